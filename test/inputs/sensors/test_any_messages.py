"""Whatever arrives, in whatever order."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from rosbags.interfaces import Nodetype
from support import messages
from support.rig import Bench, Robot, sensor
from support.third_party import FIX_LAYOUTS, GPS_FIX, LAYOUTS, POZYX

from kalman_localization.inputs.sensors.catalog import BUILT_IN
from kalman_localization.localization.se2 import Pose

SEEDED = settings(derandomize=True, deadline=None, database=None, max_examples=15)
numbers = st.floats(-10, 10, width=32) | st.floats(width=32)
_TEXT = st.sampled_from(["", "base_link", "1", "tag:2", "/x", "-1"])
_STORES = dict.fromkeys([*BUILT_IN, "geometry_msgs/msg/PoseArray"], messages.STORE)
_STORES |= {
    layout.type: layout.store
    for layout in (*LAYOUTS.values(), *FIX_LAYOUTS.values(), GPS_FIX, POZYX)
}


def contents(kind, store):
    """Any values for a message of this type."""

    def field(form):
        node, detail = form
        if node == Nodetype.NAME:
            return contents(detail, store)
        if node == Nodetype.BASE:
            return (
                _TEXT
                if detail[0] == "string"
                else numbers
                if "float" in detail[0]
                else st.integers(0, 9)
            )
        return st.none() if node == Nodetype.ARRAY else st.lists(field(detail[0]), max_size=3)

    return st.fixed_dictionaries({name: field(form) for name, form in store.fielddefs[kind][1]})


def assert_usable(scans):
    for scan in scans:
        count = len(scan.ranges)
        assert count == len(scan.bearings) == len(scan.ids or scan.ranges) > 0
        assert ((scan.ranges > 0) | np.isnan(scan.ranges)).all()
        if scan.fix is None:
            assert (np.isfinite(scan.ranges) | np.isfinite(scan.bearings)).all()
        else:
            assert np.isfinite(scan.fix[3:]).all() and not np.isinf(scan.fix).any()
            assert np.isfinite(scan.fix[:2]).all() or math.isfinite(scan.fix.yaw)
        assert not np.isinf([scan.ranges, scan.bearings]).any()
        for stds in (scan.range_stds, scan.bearing_stds):
            assert stds is None or (len(stds) == count and np.isfinite(stds).all())
        assert math.isfinite(scan.stamp)


@pytest.mark.parametrize("kind", _STORES)
@given(data=st.data())
@SEEDED
def test_any_message_gives_usable_scans_or_none(kind, data):
    bench = Bench(sensor(type=kind, topics=["beacons"], mount__pitch=0.3))
    bench.send(messages.build(kind, data.draw(contents(kind, _STORES[kind])), _STORES[kind]))
    bench.tick(102.0)
    assert_usable(bench.scans)
    assert bench.check().level in (0, 1, 2)


@given(
    st.lists(
        st.sampled_from(["range", "bearing", "elevation", "x", "y", "z", "id", "range_std"]),
        min_size=1,
        unique=True,
    ),
    st.lists(
        st.lists(st.floats(-10, 10) | st.floats(), min_size=8, max_size=8), min_size=1, max_size=4
    ),
)
@settings(SEEDED, max_examples=200)
def test_any_numbers_in_a_cloud_are_used_or_counted(names, rows):
    bench = Bench(sensor(mount__roll=0.2))
    columns = dict(zip(names, zip(*rows, strict=True), strict=False))
    scans = bench.send(messages.cloud(100, **columns))
    assert_usable(scans)
    values = bench.check().values
    if {"range", "bearing"} & set(names) or {"x", "y"} <= set(names):
        assert "dropped: unreadable" not in values
        assert sum(len(scan.ranges) for scan in scans) + int(values["dropped"]) >= len(rows)


@given(st.lists(st.tuples(numbers, st.sampled_from([0.0, 2000.0])), max_size=12), numbers, numbers)
@settings(SEEDED, max_examples=100)
def test_any_beams_give_usable_scans_or_none(beams, step, delay):
    kind = "sensor_msgs/msg/LaserScan"
    bench = Bench(sensor(type=kind, reflectors__radius=0.05))
    values = {"ranges": [r for r, _ in beams], "intensities": [i for _, i in beams]}
    bench.send(messages.build(kind, values | {"angle_increment": step, "time_increment": delay}))
    bench.tick(102.0)
    assert_usable(bench.scans)


def _recording():
    robot = Robot()
    recording = [
        ("/tf_static", messages.tf(messages.link("head", "lidar"))),
        ("initialpose", messages.initial_pose(Pose(1.0, -1.0, 0.3))),
        ("odom", messages.odometry(5000.0, Pose(25.0, 0.0, 0.0))),
        ("odom", messages.odometry(0.0, Pose(math.nan, 0.0, 0.0))),
    ]
    for _ in range(12):
        recording.append(("odom", robot.move(step=0.25)))
        recording.append(("/tf", messages.tf(messages.link("base_link", "head", stamp=robot.time))))
        recording.append(("beacons", robot.scan("lidar")))
    return recording


@given(st.lists(st.sampled_from(_recording()), max_size=80), st.booleans(), st.booleans())
@settings(SEEDED, max_examples=60)
def test_any_order_of_messages_gives_sound_poses(arrivals, known_start, twist):
    parameters = {"set_initial_pose": known_start, "odom_use_twist": twist}
    robot = Robot(parameters | {"correction_limit.linear": 0.1})
    published = []
    for topic, message in arrivals:
        robot.time += 0.05
        if output := robot.send(topic, message):
            assert np.isfinite([output.estimate.pose, output.odom_in_map]).all()
            assert np.linalg.eigvalsh(output.estimate.covariance.rows())[0] > 0
            published.append((robot.pipeline.localizer.status.restarts, output.stamp_ns))
    assert published == sorted(set(published))
    assert len(robot.checks()) == 4
