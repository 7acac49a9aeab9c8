import math

import numpy as np
import pytest
from numpy.testing import assert_allclose
from support import messages
from support.rig import START, Robot

from kalman_localization.localization.se2 import Pose


def shown(robot):
    """Where TF puts the base."""
    return robot.outputs[-1].odom_in_map.compose(robot.odometry)


@pytest.mark.parametrize(("limit", "twist"), [(0.0, False), (0.05, False), (0.05, True)])
def test_map_to_odom_absorbs_a_driver_restart(limit, twist):
    robot = Robot({"correction_limit.linear": limit, "odom_use_twist": twist})
    robot.odometry = Pose(25.0, 0.0, 1.0)
    robot.drive(2, step=0.02)
    robot.odometry = Pose()
    robot.drive(0.02, scan=False, step=0.02)
    assert robot.error < 0.05
    assert math.dist(shown(robot)[:2], robot.truth[:2]) < 0.06
    assert ("jumped" in robot.checks()["odometry"].message) != twist


def spoil_position(pose, value):
    pose.position.x = value


def spoil_rotation(pose, value):
    pose.orientation.z = pose.orientation.w = value


@pytest.mark.parametrize(
    ("spoil", "value"),
    [(spoil, v) for spoil in (spoil_position, spoil_rotation) for v in (math.nan, math.inf, 1e300)]
    + [(spoil_rotation, 0.0)],
)
def test_a_bad_odometry_pose_is_dropped_and_counted(spoil, value):
    robot = Robot().drive(1)
    message = robot.move()
    spoil(message.pose.pose, value)
    assert robot.send("odom", message) is None
    assert robot.checks()["odometry"].values["dropped: not finite"] == "1"
    assert "NaN" in robot.faults()["odometry"]
    assert robot.drive(1).error < 0.05


@pytest.mark.parametrize("value", [-1.0, 1e6, math.nan, math.inf])
def test_odometry_covariances_change_nothing(value):
    plain, odd = Robot(), Robot()
    for _ in range(5):
        plain.send("odom", plain.move())
        message = odd.move()
        message.pose.covariance[:] = message.twist.covariance[:] = value
        odd.send("odom", message)
    assert odd.outputs == plain.outputs


def test_a_quaternion_need_not_have_unit_length():
    robot = Robot().drive(1, scan=False)
    message = robot.move()
    message.pose.pose.orientation.z *= -3
    message.pose.pose.orientation.w *= -3
    assert_allclose(
        robot.send("odom", message).odom_in_map.compose(robot.odometry), robot.estimate.pose
    )


def test_a_bad_transform_is_counted_and_the_good_one_stays():
    robot = Robot()
    robot.send("/tf_static", messages.tf(messages.link("base_link", "lidar")))
    robot.send("/tf_static", messages.tf(messages.link("base_link", "lidar", (math.nan, 0, 0))))
    robot.drive(1, lambda: robot.scan("lidar"))
    assert list(robot.faults()) == ["localization"]
    assert "Dropped transforms" in robot.faults()["localization"]


def test_parked_for_ten_minutes_without_beacons_the_uncertainty_stays():
    robot = Robot().drive(2).drive(1, scan=False, speed=0.0)
    before = robot.estimate.covariance
    robot.drive(600, scan=False, speed=0.0, step=0.4)
    assert_allclose(robot.estimate.covariance, before, rtol=1e-6)


def test_parked_for_an_hour_in_sight_of_beacons_the_uncertainty_has_a_floor():
    robot = Robot().drive(60, speed=0.0, step=0.4, every=5)
    after_a_minute = robot.estimate.covariance.var_x
    robot.drive(3540, speed=0.0, step=2.0, every=1)
    assert robot.estimate.covariance.var_x > after_a_minute / 4  # White noise would give 1/60.
    assert robot.error**2 < 6 * robot.estimate.covariance.var_x


def test_map_to_odom_goes_on_through_a_beacon_outage():
    robot = Robot().drive(1).drive(10, scan=False)
    assert len(robot.outputs) == 220
    assert_allclose(shown(robot), robot.estimate.pose, atol=1e-9)


def test_leading_slashes_are_the_same_as_none():
    robot = Robot({"global_frame_id": "/map"})
    robot.send("/tf_static", messages.tf(messages.link("base_footprint", "/lidar")))
    robot.send("initialpose", messages.initial_pose(START, frame="/map"))
    output = robot.send(
        "odom", messages.odometry(100, Pose(), frame="/odom", child="/base_footprint")
    )
    robot.send("beacons", robot.scan("lidar"))
    assert (output.odom_frame, output.base_frame) == ("odom", "base_footprint")
    assert robot.sensor.values["accepted"] == "4"
    assert not robot.faults()


def test_a_missing_transform_names_the_frame_and_the_mount_until_it_comes():
    robot = Robot()
    robot.drive(5, lambda: robot.scan("lidar"))
    assert robot.sensor.level == 2
    assert "from base_link to lidar" in robot.sensor.message
    assert "beacons.mount" in robot.sensor.message
    robot.send("/tf_static", messages.tf(messages.link("base_link", "lidar")))
    assert not robot.drive(6, lambda: robot.scan("lidar")).faults()


def test_a_transform_that_takes_seconds_to_reach_a_starting_node_is_no_fault():
    robot = Robot()
    assert not robot.drive(3.5, lambda: robot.scan("lidar")).faults()
    robot.send("/tf_static", messages.tf(messages.link("base_link", "lidar")))
    assert not robot.drive(1, lambda: robot.scan("lidar")).faults()


def test_a_tag_at_the_origin_is_rejected_with_a_hint():
    robot = Robot({"beacons.mount.x": 0.3}).drive(1, scan=False)
    robot.send("beacons", messages.cloud(robot.time, x=[0], y=[0], z=[0], id=[1]))
    assert "camera calibration" in robot.sensor.message
    assert robot.sensor.values["accepted"] == robot.sensor.values["gated"] == "0"


def test_one_anchor_of_four_that_jumps_is_gated_and_named():
    robot = Robot()

    def ranges(third=None):
        values = robot.sightings()["range"]
        values[2] = third or values[2]
        return robot.scan(range=values, bearing=np.full(4, math.nan))

    robot.drive(2, ranges).drive(0.1, lambda: ranges(45.0))
    assert robot.sensor.values["gated beacons"] == "3 (1 in a row)"
    assert robot.drive(5, lambda: ranges(45.0)).faults() == {
        "sensor beacons": "Beacons are being gated: 3"
    }
    assert robot.error < 0.1
    assert not robot.drive(1, ranges).faults()


@pytest.mark.parametrize("known_start", [True, False])
def test_ids_that_are_not_in_the_map_are_listed(known_start):
    robot = Robot({"set_initial_pose": known_start})
    robot.drive(1, lambda: robot.scan(id=[11, 12, 13, 14]))
    assert robot.sensor.message == "No id in the messages is in the map: 11, 12, 13, 14"


def test_one_foreign_id_among_known_ones_is_listed_without_a_warning():
    robot = Robot()
    robot.drive(1, lambda: robot.scan(id=[1, 2, 3, 14]))
    assert (robot.sensor.level, robot.sensor.values["unknown ids"]) == (0, "14")
    robot.drive(6, lambda: robot.scan(id=[14] * 4))
    assert robot.sensor.message == "Recent messages contain only ids that are not in the map: 14"


@pytest.mark.parametrize("topic", ["odom", "beacons", "initialpose", "/tf_static", "/tf"])
def test_a_message_of_the_wrong_type_is_reported_and_not_fatal(topic):
    robot = Robot().drive(0.5, scan=False)
    assert robot.send(topic, messages.build("std_msgs/msg/String")) is None
    assert robot.faults()
    assert not robot.drive(6).faults()
