"""Tags with a gyro, fixes without a map, and no odometry, through a node process over DDS."""

import math

import pytest

pytest.importorskip("tf2_msgs")

from geometry_msgs.msg import PoseStamped, TransformStamped
from nav_msgs.msg import Odometry
from sensor_msgs.msg import Imu
from support.robot import LATCHED, MOUNTED, PERIOD, START, planar
from tf2_msgs.msg import TFMessage
from transforms3d.euler import euler2mat
from visualization_msgs.msg import MarkerArray

from benchmarks.wire.messages import cloud, nanoseconds, stamp_of
from kalman_localization.inputs.map_file import write_map
from kalman_localization.localization.beacons import BeaconMap
from kalman_localization.localization.se2 import Pose
from kalman_localization.ros.common.fill import fill_planar, fill_stamp


def stamped(message, stamp, frame):
    fill_stamp(message.header.stamp, nanoseconds(stamp))
    message.header.frame_id = frame
    return message


def upside_down(stamp, parent, child, pose, height=0.0):
    """A transform that is rolled by half a turn."""
    message = stamped(TransformStamped(child_frame_id=child), stamp, parent)
    translation, rotation = message.transform.translation, message.transform.rotation
    translation.x, translation.y, translation.z = pose.x, pose.y, height
    rotation.w, rotation.x, rotation.y = 0.0, math.cos(pose.yaw / 2), math.sin(pose.yaw / 2)
    return message


def test_one_ceiling_tag_gives_the_pose_and_the_gyro_keeps_it(robot, wire):
    tag = Pose(START.x + 0.8, START.y + 0.6, 1.0)
    facing_down = [euler2mat(math.pi, 0.0, tag.yaw)]
    write_map(robot.map_file, BeaconMap(["7"], [tag[:2]], [2.0], orientations=facing_down))
    tags, imu = robot.publisher(TFMessage, "tf"), robot.publisher(Imu, "imu")
    static = robot.publisher(TFMessage, "tf_static", LATCHED)
    static.publish(TFMessage(transforms=[upside_down(0.0, "base_link", "imu", Pose())]))
    camera = {"beacons.type": "tf2_msgs/msg/TFMessage", "beacons.mount.z": 0.0}
    robot.launch(camera | {"imu_topic": "imu"})
    robot.connect(tags, imu, static)

    def step(turn_rate, seeing):
        """The wheels miss every turn."""
        robot.move(Pose(0.01))
        robot.truth = robot.truth.compose(Pose(yaw=turn_rate * PERIOD))
        sample = stamped(Imu(), robot.stamp, "imu")
        sample.angular_velocity.z, sample.orientation_covariance[0] = -turn_rate, -1.0
        imu.publish(sample)
        if seeing:
            seen = upside_down(robot.stamp, "camera", "tag36h11:7", robot.truth.between(tag), 2.0)
            tags.publish(TFMessage(transforms=[seen]))
        robot.send_odometry()
        wire.spin(PERIOD)

    wire.wait(lambda: step(0.0, True) or robot.is_localized())
    for _ in range(5):  # A step that began before the first gyro sample is left to the wheels.
        step(0.0, True)
    for turn_rate in [2.0] * 10 + [0.0] * 2:
        step(turn_rate, False)
    pose = robot.answer().pose.pose
    # Of a turn of one radian, at most one period's worth is in doubt.
    assert abs(robot.truth.between(planar(pose.position, pose.orientation)).yaw) < 2.0 * PERIOD
    assert robot.values("imu")["frame"] == "imu"


def test_fixes_need_no_map(robot, wire):
    kit = robot.publisher(PoseStamped, "kit")
    pictures = wire.listen(MarkerArray, "markers")
    sensor = {"kit.type": "geometry_msgs/msg/PoseStamped", "kit.use_heading": True}
    robot.launch({"map_file": "", "sensors": ["kit"], "kit.mount.x": 0.3} | sensor)
    robot.connect(kit)

    def send(frame="map"):
        fix = stamped(PoseStamped(), robot.stamp, frame)
        fill_planar(fix.pose.position, fix.pose.orientation, *robot.truth.compose(Pose(0.3)))
        kit.publish(fix)

    def is_drawn():
        return any(marker.ns == "matches" for each in pictures for marker in each.markers)

    robot.drive_until(lambda: send() or (robot.is_localized() and is_drawn()), seeing=False)
    send("uwb_world")
    assert robot.check("sensor kit", "in frame uwb_world, not map")


def test_without_odometry_each_scan_gives_a_pose_a_velocity_and_map_to_base(robot, wire):
    filtered, tf = wire.listen(Odometry, "odometry/filtered"), wire.listen(TFMessage, "/tf")
    robot.launch(MOUNTED | {"motion_source": "none"})
    wire.wait(robot.beacons.get_subscription_count)

    def step():
        robot.move()
        robot.beacons.publish(cloud(robot.scan()))

    wire.wait(lambda: step() or wire.spin(PERIOD) or (filtered and tf))
    for _ in range(40):
        step()
        robot.answer()
    wire.wait(lambda: stamp_of(filtered[-1]) == nanoseconds(robot.stamp))
    twist = filtered[-1].twist
    assert robot.error() < 0.05
    assert (twist.twist.linear.x, twist.twist.angular.z) == pytest.approx((0.4, 0.1), abs=0.05)
    assert min(twist.covariance[[0, 7, 35]]) > 0
    wire.wait(
        lambda: tf[-1].transforms[0].transform.translation.x == filtered[-1].pose.pose.position.x
    )
    (transform,) = tf[-1].transforms
    assert (transform.header.frame_id, transform.child_frame_id) == ("map", "base_link")
    assert not robot.odom.get_subscription_count()
    assert robot.check("localization", "Tracking") and not robot.status("odometry")
