"""Satellite fixes, a heading, time differences, a kit's fixes and a bare twist, over DDS."""

import math
import time

import numpy as np
import pytest

from kalman_localization.simulation.wiring import cloud_layout

pytest.importorskip("gps_msgs")

from geometry_msgs.msg import TwistStamped
from gps_msgs.msg import GPSFix
from marvelmind_ros2_msgs.msg import HedgePosition
from sensor_msgs.msg import Imu, NavSatFix, PointCloud2, PointField
from support.outdoors import DATUM, on_globe
from support.robot import KNOWN_START, MOUNTED, PERIOD, START, STEP, planar
from tf2_msgs.msg import TFMessage

from benchmarks.wire.messages import nanoseconds
from kalman_localization.localization.se2 import Pose
from kalman_localization.ros.common.fill import fill_stamp


def stamped(message, robot):
    fill_stamp(message.header.stamp, nanoseconds(robot.stamp))
    message.header.frame_id = "base_link"
    return message


@pytest.mark.parametrize("kind", [NavSatFix, GPSFix])
def test_a_receiver_and_its_heading_localize_a_parked_robot(robot, wire, kind):
    fixes, headings = robot.publisher(kind, "gnss"), robot.publisher(Imu, "heading")
    filtered = wire.listen(NavSatFix, "gps/filtered")
    types = {
        "gnss.type": f"{kind.__module__.partition('.')[0]}/msg/{kind.__name__}",
        "heading.type": "sensor_msgs/msg/Imu",
    }
    robot.launch(
        {"map_file": "", "sensors": ["gnss", "heading"], "gnss.mount.x": 0.5} | types | DATUM
    )
    robot.connect(fixes, headings)

    def send(status=2):
        fix, heading = stamped(kind(), robot), stamped(Imu(), robot)
        fix.latitude, fix.longitude = on_globe(*robot.truth.compose(Pose(0.5))[:2])
        fix.status.status, fix.position_covariance = status, np.eye(3).ravel() * 0.02**2
        heading.orientation.z, heading.orientation.w = (
            math.sin(START.yaw / 2),
            math.cos(START.yaw / 2),
        )
        fixes.publish(fix)
        headings.publish(heading)

    robot.drive_until(lambda: send() or (robot.is_localized() and filtered), False, Pose())
    count = len(filtered)
    robot.drive_until(lambda: send() or len(filtered) > count + 3, False, Pose())
    pose, place = robot.poses[-1].pose.pose, filtered[-1]
    assert planar(pose.position, pose.orientation).yaw == pytest.approx(START.yaw, abs=0.05)
    assert (place.latitude, place.longitude) == pytest.approx(on_globe(*START[:2]), abs=5e-7)
    assert place.position_covariance[0] > 0
    send(status=-1)
    assert robot.check("sensor gnss", "no solution")


def test_time_differences_find_the_robot(robot):
    robot.start(MOUNTED)

    def send():
        scan = robot.scan()
        differences = {"ranges": scan.ranges - scan.ranges[0], "are_differences": True}
        layout = cloud_layout(scan._replace(**differences), PointField)
        robot.beacons.publish(stamped(PointCloud2(**layout), robot))

    robot.drive_until(lambda: send() or robot.is_localized(), seeing=False)
    assert int(robot.values("sensor beacons")["accepted"]) > 0


def test_a_hedgehogs_position_has_no_header(robot):
    kit, kind = robot.publisher(HedgePosition, "beacons2"), "marvelmind_ros2_msgs/msg/HedgePosition"
    robot.launch({"map_file": "", "beacons.type": kind, "beacons.topic": "beacons2"} | MOUNTED)
    robot.connect(kit)

    def send():
        robot.stamp = time.time()
        kit.publish(HedgePosition(x_m=START.x, y_m=START.y, flags=2))

    robot.drive_until(lambda: send() or (robot.poses and robot.error() < 0.05), False, Pose())
    kit.publish(HedgePosition(x_m=50.0, flags=3))
    assert robot.check("sensor beacons", "no solution") and robot.error() < 0.05


def test_a_twist_alone_moves_the_base_in_the_map(robot, wire):
    twists, tf = robot.publisher(TwistStamped, "speed"), wire.listen(TFMessage, "/tf")
    motion = {"odom_topic": "speed", "odom_type": "geometry_msgs/msg/TwistStamped"}
    robot.launch(KNOWN_START | MOUNTED | motion)
    robot.odom = twists
    robot.connect()

    def step():
        robot.move()
        message = stamped(TwistStamped(), robot)
        message.twist.linear.x, message.twist.angular.z = STEP.x / PERIOD, STEP.yaw / PERIOD
        twists.publish(message)
        robot.answer()

    for _ in range(30):
        step()
    wire.wait(lambda: step() or wire.spin(PERIOD) or tf)
    assert robot.error() < 0.05 and tf[-1].transforms[0].child_frame_id == "base_link"
