"""Simulated time, overload, and robots that share a network."""

import numpy as np
import pytest

pytest.importorskip("rclpy")

from rosgraph_msgs.msg import Clock
from support.robot import KNOWN_START, MOUNTED, START, Robot

from benchmarks.wire.messages import cloud, nanoseconds, stamp_of
from kalman_localization.localization.scan import Scan
from kalman_localization.localization.se2 import Pose
from kalman_localization.ros.common.fill import fill_stamp


def follows_clock(robot, publisher):
    message = Clock()
    fill_stamp(message.clock, nanoseconds(robot.stamp))
    publisher.publish(message)
    robot.check("odometry")
    return stamp_of(robot.diagnostics[-1]) == pytest.approx(nanoseconds(robot.stamp), abs=1000)


def test_simulated_stamps_ask_for_use_sim_time_until_it_is_set(robot, wire):
    clock = robot.publisher(Clock, "clock")
    robot.stamp = 3600.0
    robot.start().drive(3)
    robot.check("odometry", "use_sim_time")

    assert robot.set("use_sim_time", True).successful
    wire.wait(lambda: follows_clock(robot, clock))
    robot.drive(3)
    robot.check("odometry", "Receiving")  # And diagnostics go on while /clock stands still.

    assert robot.set("use_sim_time", False).successful
    robot.drive(3)
    robot.check("odometry", "use_sim_time")


def test_a_looping_bag_starts_over(robot, wire):
    clock = robot.publisher(Clock, "clock")
    robot.launch(KNOWN_START | MOUNTED | {"use_sim_time": True})
    robot.connect(robot.beacons, clock)
    for start in (200.0, 160.0):
        robot.stamp, robot.truth, robot.in_odom = start, START, Pose()
        wire.wait(lambda: follows_clock(robot, clock))
        for _ in range(20):
            robot.step()
        robot.answer()
        assert robot.error() < 0.1
    assert robot.values("odometry")["restarts"] == "1"


def test_an_overloaded_node_sheds_old_scans_says_so_and_keeps_publishing(robot):
    robot.start(KNOWN_START | MOUNTED | {"beacons.use_ids": False}).drive(5)
    random = np.random.default_rng(0)

    def flooded():
        """Sends crowded scans, which are far cheaper to send than to match."""
        for count in range(20):
            ranges, bearings = random.uniform([1, -3], [8, 3], (1000, 2)).T
            stamp = robot.stamp - count * 1e-3
            robot.beacons.publish(cloud(Scan("beacons", stamp, ranges, bearings, [0] * 1000)))
        return robot.says("sensor beacons", "Overloaded")

    robot.drive_until(flooded)
    robot.answer()
    assert (
        len(robot.poses) == round((stamp_of(robot.poses[-1]) - stamp_of(robot.poses[0])) / 5e7) + 1
    )


def test_robots_in_namespaces_do_not_hear_each_other(wire, tmp_path):
    robots = []
    for number in range(3):
        (folder := tmp_path / str(number)).mkdir()
        robot = Robot(wire, folder, f"/robot{number}")
        robot.truth = Pose(1.0 + number, 2.0, 0.5)
        robot.launch(KNOWN_START | MOUNTED | {"initial_pose.x": robot.truth.x})
        robots.append(robot)
    for robot in robots:
        robot.connect()
    for number, robot in enumerate(robots):
        assert robot.drive(5 + number) < 0.02
    for number, robot in enumerate(robots):
        assert len(robot.poses) == 5 + number
        assert robot.values("sensor beacons")["accepted"] == str(4 * (5 + number))
