import math

import numpy as np
import pytest
from numpy.testing import assert_allclose
from support.messages import build, header, link, odometry, tf
from support.rig import Bench, places, sensor

from kalman_localization.inputs.parameters.schema import settings_from
from kalman_localization.localization import se2
from kalman_localization.localization.se2 import Pose

LASER = "sensor_msgs/msg/LaserScan"
RADIUS = 0.05
SWEEP = 0.1


def sweep(posts, twist=(0, 0, 0), x=0.0, flip=1, first=-math.pi, span=math.tau, radius=RADIUS):
    """Casts 1440 rays from a lidar `x` ahead of a base that leaves the origin at 100 s."""
    ranges, intensities, step = np.full(1440, 20.0), np.full(1440, 100.0), span / 1440
    for beam in range(1440):
        at = se2.exp(*np.multiply(twist, beam * SWEEP / 1440)).compose(Pose(x))
        ray = Pose(at.x, at.y, at.yaw + flip * (first + beam * step))
        for post in posts:
            along, across, _ = ray.between(Pose(*post))
            if along > 0 and abs(across) < radius:
                hit = along - math.sqrt(radius**2 - across**2)
                ranges[beam], intensities[beam] = min(hit, ranges[beam]), 1800
    values = {
        "header": header(100, "lidar"),
        "angle_min": first,
        "angle_increment": step,
        "time_increment": SWEEP / 1440 if any(twist) else 0.0,
        "range_max": 30.0,
        "ranges": ranges,
        "intensities": intensities,
    }
    return build(LASER, values)


def lidar(**changes):
    return Bench(sensor(**{"type": LASER, "mount__x": 0.0, "reflectors__radius": RADIUS} | changes))


def assert_found(found, posts, tolerance=0.01):
    assert_allclose(sorted(found.tolist()), sorted(posts), atol=tolerance)


@pytest.mark.parametrize("direction", [1, -1])
def test_posts_are_found_at_their_centres_also_across_the_seam(direction):
    posts = [(-2, 0.01), (1, 1), (3, -2)]
    [scan] = lidar().send(sweep(posts, first=-direction * math.pi, span=direction * math.tau))
    assert_found(places(scan), posts)
    assert (scan.ids, scan.slant, scan.stamp) == (None, False, 100)


def test_with_no_radius_the_surface_is_reported():
    [scan] = lidar(reflectors__radius=0.0).send(sweep([(2, 0)]))
    assert 2 - RADIUS < scan.ranges[0] < 2 - RADIUS / 2


def test_the_ends_of_a_partial_scan_are_not_joined():
    posts = [(0, -2), (0, 2)]
    assert len(lidar().send(sweep(posts, first=-math.pi / 2, span=math.pi))[0].ranges) == 2


def test_a_post_half_behind_another_is_a_second_reflector():
    [scan] = lidar().send(sweep([(2, 0), (4, 0.13)]))
    assert_allclose(sorted(scan.ranges), [2, 4], atol=0.02)


def test_something_bright_and_wide_is_no_post():
    bench = lidar()
    assert not bench.send(sweep([(3, 0)], radius=0.3))
    assert bench.check().values["dropped: not a post"] == "1"


def test_a_glint_is_ignored_when_more_beams_are_asked_for():
    message = sweep([(1, 1)])
    message.intensities[5] = 2000
    assert len(lidar().send(message)[0].ranges) == 2
    assert len(lidar(reflectors__min_beams=2).send(message)[0].ranges) == 1


def test_bright_beams_with_no_return_are_ignored():
    message = sweep([])
    message.ranges[:4], message.intensities[:4] = [math.inf, math.nan, 0, 31], 2000
    assert not lidar().send(message)


@pytest.mark.parametrize("flip", [1, -1], ids=["upright", "upside down"])
def test_motion_during_the_sweep_is_taken_out(flip):
    posts, twist = [(-3, -1), (4, 0.5), (-2, 2)], (2.0, 0.0, 1.5)
    bench = Bench(sensor(type=LASER, reflectors__radius=RADIUS))
    roll = 0 if flip == 1 else math.pi
    bench.send(tf(link("base_link", "lidar", (0.3, 0, 0), (roll, 0, 0))), "/tf_static")
    message = sweep(posts, twist, x=0.3, flip=flip)
    assert not bench.send(message)
    for lapse in (0.04, 0.08, 0.12):
        bench.send(odometry(100 + lapse, se2.exp(*np.multiply(twist, lapse))), "odom")
    [scan] = bench.scans
    base = se2.exp(*np.multiply(twist, scan.stamp - 100))
    assert_found(np.array([base.compose(Pose(*at))[:2] for at in places(scan)]), posts, 0.015)
    [again] = bench.send(message)
    assert again.ranges.tobytes() == scan.ranges.tobytes()  # So it is known for a duplicate.


def test_a_threshold_too_high_shows_in_diagnostics_and_can_be_changed_live():
    parameters = sensor(type=LASER, mount__x=0.0, reflectors__min_intensity=5000.0)
    bench, message = Bench(parameters), sweep([(1, 1)])
    bench.tick(104.0)
    assert not bench.send(message)
    assert "hold no beacons" in bench.check().message
    assert bench.check().values["brightest beam"].startswith("1800 ")
    bench.pipeline.configure(settings_from(parameters | sensor(reflectors__min_intensity=900.0)))
    assert bench.send(message)
    assert bench.check().level == 0


def test_a_scan_without_intensities_is_reported():
    bench, message = lidar(), sweep([])
    message.intensities = message.intensities[:0]
    bench.send(message)
    assert "1440 ranges and 0 intensities" in bench.check().message
