import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from support.messages import OPTICAL, cloud, link, odometry, tf
from support.rig import Bench, places, sensor
from transforms3d.euler import euler2mat

from kalman_localization.inputs.frames.tree import MAX_FRAMES
from kalman_localization.inputs.sensors.sensor_input import MAX_WAITING
from kalman_localization.localization.se2 import Pose

OFFSET = np.array([0.4, -0.2, 1.0])
angles = st.floats(-math.pi, math.pi)


def seen_from(rotation, beacon, frame="sensor"):
    x, y, z = rotation.T @ (np.array(beacon) - OFFSET)
    return cloud(100, frame, x=[x], y=[y], z=[z])


def mounted(roll, pitch, yaw):
    values = dict(
        zip(
            ["x", "y", "z", "roll", "pitch", "yaw"],
            [*OFFSET.tolist(), roll, pitch, yaw],
            strict=True,
        )
    )
    return Bench(sensor(**{f"mount__{key}": value for key, value in values.items()}))


@given(angles, angles, angles)
@settings(derandomize=True, deadline=None, max_examples=40)
def test_any_mount_puts_a_point_where_it_is_from_parameters_and_tf_alike(roll, pitch, yaw):
    from_tf = Bench()
    from_tf.send(tf(link("base_link", "sensor", OFFSET, (roll, pitch, yaw))), "/tf_static")
    for bench in (from_tf, mounted(roll, pitch, yaw)):
        [scan] = bench.send(seen_from(euler2mat(roll, pitch, yaw), (3, 2, 1.5)))
        assert_allclose(places(scan), [[3, 2]], atol=1e-9)
        assert scan.height == pytest.approx(1.0)


@pytest.mark.parametrize("pitch", [0.0, 0.4, -0.9])
@pytest.mark.parametrize(
    ("frame", "roll"), [("camera", 0.0), ("camera", math.pi), ("camera_optical", math.pi / 2)]
)
def test_the_levelled_x_axis_is_where_a_camera_looks(frame, roll, pitch):
    bench = Bench()
    body = link("base_link", "body", OFFSET, (roll, pitch, 0.7))
    bench.send(tf(body, link("body", frame, angles=OPTICAL)), "/tf_static")
    [scan] = bench.send(cloud(100, frame, x=[0], y=[0], z=[3]))
    assert (scan.sensor_in_base.yaw, scan.bearings[0]) == pytest.approx((0.7, 0))


@pytest.mark.parametrize("mount", [(math.pi, 0, 0.5), (0, math.pi, 0), (0, 0.5, 1), (0.3, 0.2, 2)])
def test_bearings_of_an_upside_down_or_tilted_sensor(mount):
    x, y, z = euler2mat(*mount).T @ (np.array([3, 2, 1]) - OFFSET)
    message = cloud(100, range=[math.hypot(x, y, z)], bearing=[math.atan2(y, x)])
    assert_allclose(places(mounted(*mount).send(message)[0]), [[3, 2]])


def test_a_bearing_in_an_optical_frame_is_about_the_viewing_axis():
    [scan] = mounted(*OPTICAL).send(cloud(100, bearing=[0.3]))
    assert (scan.sensor_in_base.yaw, scan.bearings[0]) == pytest.approx((0, 0.3))


def test_a_tag_nearly_overhead_has_a_vague_bearing():
    [scan] = Bench().send(cloud(100, x=[0.05, 3], y=[0, 0], z=[3, 0]))
    assert_allclose(scan.bearing_stds, [0.02 * 3 / 0.05, 0], rtol=0.01)
    assert_allclose(scan.range_stds, [0.02 * 3, 0], rtol=0.01)


def ahead(stamp=100.0, frame="sensor"):
    return cloud(stamp, frame, range=[2], bearing=[0])


def test_one_mount_key_replaces_tf_and_the_others_are_zero():
    bench = Bench(sensor(mount__y=0.0))
    bench.send(tf(link("base_link", "sensor", OFFSET)), "/tf_static")
    assert bench.send(ahead())[0].sensor_in_base == Pose()
    assert not bench.pipeline.needs_tf


def test_the_base_need_not_be_the_sensors_ancestor():
    bench = Bench()
    links = link("chassis", "base_link", (1, 0, 0)), link("chassis", "sensor", (1, 2, 0))
    bench.send(tf(*links), "/tf_static")
    assert_allclose(places(bench.send(ahead())[0]), [[2, 2]])


def test_a_frame_parameter_replaces_the_one_in_the_messages():
    bench = Bench(sensor(frame_id="real"))
    bench.send(tf(link("base_link", "real", (1, 0, 0))), "/tf_static")
    assert_allclose(places(bench.send(ahead())[0]), [[3, 0]])


def test_a_late_static_transform_is_waited_for_and_ends_the_need_for_tf():
    bench = Bench()
    assert not bench.send(ahead())
    assert bench.pipeline.needs_tf
    bench.tick(100.5)
    [scan] = bench.send(tf(link("base_link", "sensor", (1, 0, 0))), "/tf_static")
    assert (scan.stamp, scan.sensor_in_base.x) == (100, 1)
    assert not bench.pipeline.needs_tf


def test_a_static_transform_may_be_replaced():
    bench = Bench()
    for x in (1.0, 2.0):
        bench.send(tf(link("base_link", "sensor", (x, 0, 0))), "/tf_static")
        assert bench.send(ahead())[0].sensor_in_base.x == x


def pan(bench, stamp, yaw):
    return bench.send(tf(link("base_link", "sensor", angles=(0, 0, yaw), stamp=stamp)), "/tf")


def test_a_moving_joint_is_taken_at_the_observations_stamp():
    bench = Bench()
    pan(bench, 99.0, 3.0)
    assert not bench.send(ahead(99.25))
    [scan] = pan(bench, 100.0, 4.0)
    assert scan.sensor_in_base.yaw == pytest.approx(3.25 - math.tau)
    pan(bench, 99.5, 3.0)  # Out of order.
    assert bench.send(ahead(99.25))[0].sensor_in_base.yaw == pytest.approx(3.0)
    assert bench.pipeline.needs_tf


@pytest.mark.parametrize(("last_yaw", "scans"), [(0.5, 1), (0.6, 0)])
def test_when_tf_stops_only_a_joint_that_never_moved_is_trusted(last_yaw, scans):
    bench = Bench()
    pan(bench, 98.0, 0.5)
    pan(bench, 99.0, last_yaw)
    bench.send(ahead())
    bench.tick(101.5)
    assert len(bench.scans) == scans


def test_the_queue_for_transforms_is_bounded():
    bench = Bench()
    for _ in range(MAX_WAITING + 7):
        bench.send(ahead())
    assert bench.check().values["dropped"] == "7"


def test_a_flood_of_frames_does_not_push_out_the_mount():
    bench = Bench()
    pan(bench, 100.0, 0.5)
    bench.send(ahead())
    bench.send(tf(*(link("odom", f"box{n}", stamp=100) for n in range(MAX_FRAMES + 10))), "/tf")
    assert bench.send(ahead())
    assert not bench.send(ahead(frame="box0"))


def test_our_own_output_is_never_a_mount_and_a_loop_is_no_path():
    bench = Bench()
    links = [("map", "odom"), ("odom", "base_link"), ("a", "b"), ("b", "a")]
    bench.send(tf(*(link(*pair, stamp=100) for pair in links)), "/tf")
    assert not bench.send(ahead(frame="map"))
    assert not bench.send(ahead(frame="a"))


def test_after_time_jumps_back_joints_start_over_and_static_transforms_stay():
    bench = Bench()
    bench.send(tf(link("base_link", "fixed", (1, 0, 0))), "/tf_static")
    pan(bench, 60.0, 0.5)
    pan(bench, 61.0, 0.5)
    bench.send(ahead(100.0))
    bench.send(odometry(60.0, Pose()), "odom")
    bench.send(odometry(60.05, Pose()), "odom")
    assert not pan(bench, 100.0, 0.5)
    assert bench.send(ahead(60.05, "fixed"))
    assert not bench.send(ahead(60.05))


def test_points_in_the_odometry_frame_are_taken_as_seen_from_the_base():
    bench = Bench()
    bench.send(tf(link("odom", "base_link", (50, 0, 0), (0, 0, math.pi / 2), stamp=100)), "/tf")
    [scan] = bench.send(cloud(100, "odom", x=[50], y=[2], z=[0]))
    assert scan.sensor_in_base == Pose()
    assert_allclose(places(scan), [[2, 0]], atol=1e-9)
