"""Motion from a twist alone, and from a sensor whose odometry frame is not level."""

import math

import numpy as np
import pytest
from support import messages
from support.rig import Robot
from transforms3d.euler import euler2mat
from transforms3d.quaternions import mat2quat

from kalman_localization.inputs.frames.transform import Transform
from kalman_localization.inputs.settings import TWIST_TYPES


def as_twist(kind, odometry):
    linear, angular = odometry.twist.twist.linear, odometry.twist.twist.angular
    values = {"linear": messages.xyz(linear.x, linear.y), "angular": messages.xyz(z=angular.z)}
    if kind.endswith("Stamped"):
        stamp = odometry.header.stamp.sec + odometry.header.stamp.nanosec / 1e9
        twist = {"twist": values} if "Covariance" in kind else values
        values = {"header": messages.header(stamp, "base_link"), "twist": twist}
    return messages.build(kind, values)


@pytest.mark.parametrize("kind", TWIST_TYPES)
def test_a_twist_alone_is_the_motion_and_the_base_hangs_from_the_map(kind):
    robot = Robot({"odom_type": kind})
    assert ("odom", kind) in robot.pipeline.subscriptions
    for _ in range(100):
        output = robot.send("odom", as_twist(kind, robot.move()))
    assert robot.error < 0.03  # The first step has no twist before it.
    assert (output.odom_frame, output.odom_in_map) == ("base_link", output.estimate.pose)


@pytest.mark.parametrize("angles", [(0, 0.5, 0), (math.pi, 0, 0), messages.OPTICAL])
@pytest.mark.parametrize("knows_gravity", [False, True])
def test_a_turned_sensors_odometry_is_levelled_and_tf_still_closes(angles, knows_gravity):
    robot, mount = Robot({"base_frame_id": "base_link"}), np.eye(4)
    mount[:3, :3], mount[:3, 3] = euler2mat(*angles), (0.3, 0.0, 0.5)
    robot.send("/tf_static", messages.tf(messages.link("base_link", "body", (0.3, 0, 0.5), angles)))
    world = np.eye(4) if knows_gravity else np.linalg.inv(mount)
    for _ in range(100):
        message = robot.move()
        base = world @ Transform.of_planar(robot.odometry).matrix()
        body, pose = base @ mount, message.pose.pose
        pose.position.x, pose.position.y, pose.position.z = body[:3, 3]
        turn = pose.orientation
        turn.w, turn.x, turn.y, turn.z = mat2quat(body[:3, :3])
        message.child_frame_id = "body"
        output = robot.send("odom", message)
    assert robot.error < 0.03
    published = Transform.of_planar(output.odom_in_map)
    if levelling := robot.pipeline.levelling:
        published = published.compose(levelling)
    on_tf = published.matrix() @ base
    assert (*on_tf[:2, 3], on_tf[2, 2]) == pytest.approx((*output.estimate.pose[:2], 1))
