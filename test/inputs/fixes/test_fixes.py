"""Position fixes, from each of their message types."""

import math

import numpy as np
import pytest
from support import messages
from support.rig import Bench, Robot, sensor

from kalman_localization.errors import InputError
from kalman_localization.inputs.fixes.positions import FIX_TYPES
from kalman_localization.localization.beacons import BeaconMap
from kalman_localization.localization.se2 import Pose

POINT, POSE, WITH_COVARIANCE, ODOMETRY = FIX_TYPES
AT = Pose(3.0, 4.0, 0.5)


@pytest.mark.parametrize("kind", FIX_TYPES)
@pytest.mark.parametrize("frame", ["/map", ""])
def test_each_type_gives_a_position_and_no_heading(kind, frame):
    bench = Bench(sensor(type=kind, mount__x=0.3))
    (scan,) = bench.send(messages.fix(kind, 100.0, AT, frame))
    assert scan.fix == pytest.approx((3, 4, math.nan, 0, 0, 0, 0), nan_ok=True)
    assert scan.sensor_in_base == Pose(0.3)


@pytest.mark.parametrize("angles", [(0, 0, 0), (math.pi, 0, 1.0), messages.OPTICAL])
def test_the_child_frame_is_found_by_tf_and_its_heading_leads_to_the_bases(angles):
    bench = Bench(sensor(type=ODOMETRY, use_heading=True))
    bench.send(messages.tf(messages.link("base_link", "kit", (0.4, 0.1), angles)), "/tf_static")
    message = messages.fix(ODOMETRY, 100.0, AT, child="kit")
    turned = messages.quaternion(*angles[:2], angles[2] + 0.5)
    message.pose.pose.orientation = messages.build("geometry_msgs/msg/Quaternion", turned)
    (scan,) = bench.send(message)
    assert scan.sensor_in_base[:2] == pytest.approx((0.4, 0.1))
    assert scan.fix.yaw - scan.sensor_in_base.yaw == pytest.approx(0.5)


@pytest.mark.parametrize(
    ("stated", "expected"),
    [
        ((0.04, -0.01, 0.09, 0.02), (0.05, 0.10, 0.02)),
        ((-1.0, 0.0, 1e6, 99999.0), (0, 0, 0)),
        ((math.nan, math.inf, 0.09, 0.0), (0, 0.09, 0)),
    ],
)
def test_stated_noise_is_used_and_placeholders_are_not(stated, expected):
    covariance = np.zeros(36)
    covariance[[0, 1, 7, 35]] = stated
    message = messages.fix(WITH_COVARIANCE, 100.0, AT, covariance=covariance)
    assert Bench(sensor(type=WITH_COVARIANCE)).send(message)[0].fix[3:6] == pytest.approx(expected)


def test_the_origin_is_a_fix_unless_the_pose_was_never_filled_in():
    bench = Bench(sensor(type=POSE, mount__x=0.0))
    message = messages.fix(POSE, 100.0, Pose())
    assert bench.send(message)
    message.pose.orientation.w = 0.0
    assert not bench.send(message) and "zero quaternion" in bench.check().message


def test_another_frame_and_nan_are_dropped_and_named():
    bench = Bench(sensor(type=POSE))
    assert not bench.send(messages.fix(POSE, 100.0, AT, "uwb_world"))
    assert not bench.send(messages.fix(POSE, 100.0, Pose(math.nan)))
    check = bench.check()
    assert "Dropped position fixes in frame uwb_world, not map" in check.message
    assert check.values["dropped"] == "2"


def test_field_paths_make_the_same_type_a_beacon_sensor():
    bench = Bench(sensor(type=POSE, fields__position="pose"))
    (scan,) = bench.send(messages.fix(POSE, 100.0, AT, "base_link"))
    assert scan.fix is None
    assert scan.ranges == pytest.approx([5.0])


@pytest.mark.parametrize(
    ("parameters", "cause"),
    [
        (sensor(type=POINT, use_heading=True), "has no heading"),
        (sensor(type=ODOMETRY, topic="odom"), "both the odometry and a sensor"),
    ],
)
def test_a_contradiction_in_the_parameters_is_named(parameters, cause):
    with pytest.raises(InputError, match=cause):
        Bench(parameters)


def test_a_robot_finds_itself_without_a_map():
    parameters = sensor(type=POINT, mount__x=0.3, position_std=0.05) | {"set_initial_pose": False}
    robot = Robot(parameters, beacons=BeaconMap([], []))
    robot.drive(8, lambda: messages.fix(POINT, robot.time, robot.truth.compose(Pose(0.3))))
    assert robot.error < 0.05
    assert not robot.faults()
