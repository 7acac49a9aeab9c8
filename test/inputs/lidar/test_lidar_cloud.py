"""Reflectors in a lidar's whole cloud."""

import array
import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support.lidar import POSTS, RADIUS, START, Drive, lidar_cloud, lidar_points
from support.messages import cloud, link, tf
from support.rig import Bench, sensor
from transforms3d.euler import euler2mat

PARKED = Drive([(1, 0, 0)])
TOLERANCE = 0.025
"""Metres: half a column at the farthest post is 0.016, and fitting the depth adds to it."""
XYZ = [(axis, "<f4") for axis in "xyz"]


def lidar(**changes):
    return Bench(sensor(**{"mount__x": 0.0, "reflectors__radius": RADIUS} | changes))


def assert_posts(scans, posts=POSTS, drive=PARKED):
    [scan] = scans
    assert (len(scan.ranges), scan.ids, scan.slant) == (len(posts), None, False)
    assert drive.error(scan, np.array(posts)) < TOLERANCE


def test_the_largest_cloud_gives_each_post_once():
    assert_posts(lidar().send(lidar_cloud(lidar_points(rings=128, columns=2048), rings=128)))


@pytest.mark.parametrize("kind", ["u1", "<i2", "<u2", "<u4", "<f4", "<f8"])
@pytest.mark.parametrize("name", ["intensity", "reflectivity"])
def test_brightness_of_any_type(name, kind):
    points = lidar_points()
    points[name] = points.pop("intensity") / 20
    message = lidar_cloud(points, dtype=[*XYZ, (name, kind)])
    bench = lidar(reflectors__min_intensity=50.0)
    assert_posts(bench.send(message))
    assert bench.check().values["brightest beam"] == "100 (a reflector: 50)"


def test_big_endian_with_padding_in_points_and_rows():
    dtype = {"names": ["intensity", "x", "y", "z"], "formats": [">u2", ">f4", ">f8", ">f4"]}
    message = lidar_cloud(lidar_points(), dtype=dtype | {"offsets": [1, 4, 9, 20], "itemsize": 32})
    rows = np.pad(message.data.reshape(16, -1), ((0, 0), (0, 7)), constant_values=70)
    message.data, message.row_step = array.array("B", rows.tobytes()), rows.shape[1]
    assert_posts(lidar().send(message))


def test_unorganised_and_shuffled_with_points_that_are_no_return():
    order = np.random.default_rng(0).permutation(16 * 1024)
    points = {name: column[order] for name, column in lidar_points().items()}
    for row, value in enumerate([math.nan, math.inf, 0.0]):
        points["x"][row] = points["y"][row] = points["z"][row] = value
        points["intensity"][row] = 5000
    assert_posts(lidar().send(lidar_cloud(points, rings=1)))


def test_a_range_field_does_not_hide_a_lidar_and_the_brightness_can_be_named():
    points = lidar_points()
    points |= {"reflectivity": points["intensity"], "intensity": 0, "range": 5000}
    assert_posts(lidar(reflectors__intensity_field="reflectivity").send(lidar_cloud(points)))


@pytest.mark.parametrize("angles", [(0, 0.4, 0), (0.3, -0.2, 1.0), (math.pi, 0, 0)])
def test_posts_are_upright_however_the_lidar_is_tilted(angles):
    bench = Bench(sensor(reflectors__radius=RADIUS))
    bench.send(tf(link("base_link", "lidar", (0.3, 0, 1), angles)), "/tf_static")
    assert_posts(bench.send(lidar_cloud(lidar_points(0.3, rotation=euler2mat(*angles)))))


def test_posts_across_the_seam_side_by_side_and_behind_each_other():
    posts = [-2, 2 + 0.15j, 2 - 0.15j, 4, 3j, 0.13 + 5j]
    assert_posts(lidar().send(lidar_cloud(lidar_points(posts=posts))), posts)


def test_something_bright_and_wide_is_no_post():
    bench = lidar()
    assert not bench.send(lidar_cloud(lidar_points(posts=[3], radius=0.3)))
    assert bench.check().values["dropped: not a post"] == "1"


def test_heights_keep_out_a_sign_above_the_posts():
    points = lidar_points()
    points["intensity"][points["z"] > 3] = 2000
    message = lidar_cloud(points)
    assert_posts(lidar(mount__z=1.0, reflectors__max_height=3.0).send(message))
    assert not lidar(mount__z=1.0, reflectors__min_height=9.0).send(message)


@pytest.mark.parametrize(
    ("name", "kind", "unit", "zero", "stamp"),
    [
        ("time", "<f4", 1, START + 1, START + 1),
        ("time", "<f4", 1, START + 1.1, START + 1.1),
        ("t", "<u4", 1e-9, START + 1, START + 1),
        ("timestamp", "<f8", 1, 0, START + 1.1),
        ("timestamp", "<f8", 1e-9, 0, START + 1),
        ("timestamp", "<f8", 1e-3, -5000, START + 1),
    ],
    ids=["seconds", "before the stamp", "nanoseconds", "epoch", "epoch in ns", "own clock"],
)
@pytest.mark.parametrize("spins", [True, False])
def test_the_points_own_times_take_out_the_motion(name, kind, unit, zero, stamp, spins):
    drive, bench = Drive([(2, 1.0, 1.0)]), lidar()
    shares = np.tile(np.linspace(0, 1, 1024), (16, 1))
    times = START + 1 + 0.1 * (shares if spins else (shares + np.arange(16)[:, None] / 16) % 1)
    points = lidar_points(*drive.at(times)) | {name: (times.ravel() - zero) / unit}
    for bench.now in START + np.arange(0.9, 1.16, 0.05):
        bench.send(drive.odometry(bench.now), "odom")
    dtype = [*XYZ, ("intensity", "<f4"), (name, kind)]
    assert_posts(bench.send(lidar_cloud(points, stamp, dtype)), drive=drive)


@pytest.mark.parametrize(("count", "more"), [(3, {}), (999, {}), (2000, {"id": 1})])
def test_observations_with_an_intensity_stay_observations(count, more):
    message = cloud(START, x=np.arange(1, count + 1), y=1, z=0, intensity=5, **more)
    assert len(lidar().send(message)[0].ranges) == count


def test_a_lidars_cloud_may_shrink():
    bench, points = lidar(), lidar_points()
    bench.send(lidar_cloud(points))
    few = {name: column[:900] for name, column in points.items()}
    assert len(bench.send(lidar_cloud(few, rings=1))[0].ranges) <= len(POSTS)


def cut_short():
    message = lidar_cloud(lidar_points())
    message.data = message.data[:100]
    return message


@pytest.mark.parametrize(
    ("message", "changes", "reason"),
    [
        (cut_short, {}, "bytes of data, not 100"),
        (lambda: lidar_cloud(lidar_points()), {"reflectors__intensity_field": "e"}, "no field e"),
        (lambda: cloud(START, x=np.ones(20_000), y=1), {}, "a lidar's cloud needs intensities"),
        (lambda: cloud(START, x=np.ones(70_000), y=1, i=2000), {}, "raise beacons.reflectors.min_"),
    ],
)
def test_an_unusable_cloud_is_reported_with_the_reason(message, changes, reason):
    bench = lidar(**changes)
    assert not bench.send(message())
    assert reason in bench.check().message


@given(st.lists(st.tuples(*[st.floats(-1, 1) | st.floats()] * 5), min_size=1, max_size=6))
@settings(derandomize=True, deadline=None, database=None, max_examples=150)
def test_any_numbers_give_finite_posts_or_none(rows):
    bench = lidar(mount__pitch=0.3, reflectors__min_cloud_size=1, reflectors__min_intensity=0.0)
    columns = dict(zip(["x", "y", "z", "intensity", "t"], zip(*rows, strict=True), strict=True))
    bench.send(cloud(START, **columns))
    bench.tick(START + 5)
    assert "dropped: unreadable" not in bench.check().values
    assert all(np.isfinite([*s.ranges, *s.bearings, s.stamp]).all() for s in bench.scans)
