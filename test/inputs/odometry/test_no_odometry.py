"""`motion_source: none`: the sensors' stamps drive the outputs."""

import math

import numpy as np
import pytest
from support import messages
from support.rig import Robot, sensor

from kalman_localization.localization.se2 import Pose

NONE = {"motion_source": "none"}
UNPLACED = NONE | {"set_initial_pose": False}


def glide(robot, seconds, **changes):
    for _ in range(round(seconds / 0.1)):
        robot.move(step=0.1)
        robot.send("beacons", robot.scan(**changes))
    return robot


def test_each_new_stamp_gives_one_output_from_the_map_to_the_base():
    robot = glide(Robot(NONE | {"base_frame_id": "cart"}), 4, frame="cart")
    assert not robot.send("beacons", robot.scan("cart"))
    assert [each.stamp_ns for each in robot.outputs] == [(1001 + n) * 10**8 for n in range(40)]
    output = robot.outputs[-1]
    assert output[2:] == (output.estimate.pose, "cart", "cart")
    assert robot.error < 0.1
    assert "odom" not in dict(robot.pipeline.subscriptions)
    assert "odometry" not in robot.checks()
    assert not robot.faults()


def test_readings_that_waited_for_their_transform_each_give_an_output():
    robot = glide(Robot(NONE), 0.3, frame="lidar")
    assert robot.faults()["localization"] == "Waiting for the first observation"
    mount = messages.tf(messages.link("base_link", "lidar"))
    assert len(robot.pipeline.outputs_for("/tf_static", mount, robot.time)) == 3


def test_an_unknown_heading_is_published_wide_and_is_no_warning():
    robot = glide(Robot(UNPLACED), 4, bearing=[math.nan] * 4)
    assert robot.estimate.covariance.var_yaw > 3
    assert not robot.faults()


def test_a_sweep_does_not_wait_for_odometry():
    kind = "sensor_msgs/msg/LaserScan"
    robot = Robot(NONE | sensor(type=kind))
    values = {"header": messages.header(99.8, "base_link"), "range_max": 20.0}
    values |= {"ranges": [5.0] * 3, "intensities": [0.0, 2000.0, 0.0]}
    message = messages.build(kind, values | {"angle_increment": 0.01, "time_increment": 0.01})
    assert robot.send("beacons", message)


def test_an_initial_pose_is_kept_until_the_first_scan():
    robot = Robot(UNPLACED)
    robot.send("initialpose", messages.initial_pose(Pose(1.0, -1.0, 0.3)))
    assert robot.send("beacons", messages.cloud(robot.time, range=[math.hypot(5, 2)], id=[1]))
    assert robot.estimate.pose == pytest.approx((1.0, -1.0, 0.3), abs=1e-3)


def test_a_saved_state_is_restored_once_the_beacons_agree():
    before, robot = glide(Robot(NONE), 2), Robot(UNPLACED)
    robot.truth = before.truth
    robot.pipeline.restore(before.pipeline.saved_state())
    assert glide(robot, 2).error < 0.1
    assert not robot.pipeline.localizer.status.recoveries


def test_a_looping_bag_starts_over_and_says_so():
    robot = glide(Robot(UNPLACED), 3)
    robot.time -= 40.0
    glide(robot, 2)
    assert np.isclose(robot.estimate.stamp, robot.time) and robot.error < 0.1
    assert robot.faults()["localization"] == "Time jumped back, so localization started over"
