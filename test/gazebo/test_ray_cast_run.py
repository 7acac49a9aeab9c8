"""The real node, with the shipped files, on scans ray-cast from the Gazebo world."""

import math

import numpy as np
import pytest

pytest.importorskip("rclpy")

from geometry_msgs.msg import PoseWithCovarianceStamped
from nav_msgs.msg import Odometry
from rosgraph_msgs.msg import Clock
from sensor_msgs.msg import LaserScan
from support import gazebo_world as world
from support.gazebo_world import DRIVE, FOLDER, LIDAR, number
from support.robot import position

from benchmarks.wire.domain import NODE
from benchmarks.wire.messages import nanoseconds, odometry, stamp_of
from kalman_localization.simulation.scenario import OdometryModel, Scenario
from kalman_localization.simulation.simulator import Simulation

FREE_FLOOR = 6.0
"""The side of the empty square in the middle of the room."""


def laser_scan(stamp, base, rng):
    ranges, retro = world.cast(base)
    message = LaserScan(
        angle_min=float(world.BEAMS[0]),
        angle_max=float(world.BEAMS[-1]),
        angle_increment=float(world.BEAMS[1] - world.BEAMS[0]),
        range_min=number(LIDAR, ".//range/min"),
        range_max=number(LIDAR, ".//range/max"),
        ranges=rng.normal(ranges, number(LIDAR, ".//noise/stddev")).tolist(),
        intensities=(retro * rng.uniform(0.9, 1.1, len(retro))).tolist(),
    )
    message.header.stamp, message.header.frame_id = stamp, LIDAR.findtext("gz_frame_id")
    return message


def test_the_node_finds_itself_among_the_posts_and_tracks(wire):
    parameters = ["--params-file", FOLDER / "parameters.yaml", "-p", "use_sim_time:=true"]
    wire.start(NODE, "--ros-args", *parameters)
    clock = wire.node.create_publisher(Clock, "/clock", 10)
    odom = wire.node.create_publisher(Odometry, DRIVE.findtext("odom_topic"), 100)
    scan = wire.node.create_publisher(LaserScan, LIDAR.findtext("topic"), 100)
    poses = wire.listen(PoseWithCovarianceStamped, "pose")
    wire.wait(lambda: all(each.get_subscription_count() for each in (clock, odom, scan)))

    rate, rng = number(DRIVE, "odom_publish_frequency"), np.random.default_rng(0)
    scenario = Scenario(
        duration=12, start_stamp=1, arena=FREE_FLOOR, odometry=OdometryModel(rate), sensors=()
    )
    errors = []
    for count, event in enumerate(Simulation(scenario).events()):
        message = odometry(event.stamp, event.pose)
        message.header.frame_id = DRIVE.findtext("frame_id")
        message.child_frame_id = DRIVE.findtext("child_frame_id")
        clock.publish(Clock(clock=message.header.stamp))
        if count % round(rate / number(LIDAR, "update_rate")) == 0:
            scan.publish(laser_scan(message.header.stamp, event.truth, rng))
        odom.publish(message)
        if poses:
            wire.wait(lambda stamp=event.stamp: stamp_of(poses[-1]) == nanoseconds(stamp))
            errors.append(math.dist(position(poses[-1]), event.truth[:2]))
        else:
            wire.spin(1 / rate)

    assert len(errors) > rate * scenario.duration / 2
    assert math.sqrt(np.mean(np.square(errors))) < 0.02
