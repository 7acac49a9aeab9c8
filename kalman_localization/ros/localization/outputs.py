"""What goes out with each estimate: the pose, filtered odometry and TF."""

import math
from typing import Any

from geometry_msgs.msg import PoseWithCovarianceStamped, TransformStamped, TwistWithCovariance
from nav_msgs.msg import Odometry
from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile

from kalman_localization.inputs.pipeline import Output
from kalman_localization.inputs.settings import Settings
from kalman_localization.localization.localizer import Localizer
from kalman_localization.ros.common.fill import (
    fill_covariance,
    fill_estimate,
    fill_planar,
    fill_stamp,
)

try:
    from tf2_msgs.msg import TFMessage
except ImportError:
    TFMessage = None

HAS_TF = TFMessage is not None
DEPTH = 100


class Outputs:
    """Publishes each output that someone subscribes to. The pose is always kept for latecomers."""

    def __init__(self, node: Node) -> None:
        # A deeper history would give a latecomer old poses before the latest.
        latest = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
        self._pose = PoseWithCovarianceStamped()
        self._pose_publisher = node.create_publisher(PoseWithCovarianceStamped, "pose", latest)
        self._odometry = Odometry(header=self._pose.header, pose=self._pose.pose)
        self._odometry_publisher = node.create_publisher(Odometry, "odometry/filtered", DEPTH)
        self._tf = TFMessage(transforms=[TransformStamped()]) if HAS_TF else None
        self._tf_publisher = node.create_publisher(TFMessage, "/tf", DEPTH) if HAS_TF else None

    def publish(self, output: Output, cause: Any, localizer: Localizer, settings: Settings) -> None:
        """Publish the answer to `cause`: an odometry message or, without odometry, any input."""
        header = self._pose.header
        header.frame_id = settings.global_frame_id.lstrip("/")
        fill_stamp(header.stamp, output.stamp_ns)
        fill_estimate(self._pose.pose, output.estimate)
        self._pose_publisher.publish(self._pose)
        if settings.tf_broadcast:
            self._publish_transform(output, header.frame_id, settings.transform_tolerance)
        if self._odometry_publisher.get_subscription_count():
            self._odometry.child_frame_id = output.base_frame
            self._odometry.twist = (
                _finite(cause.twist) if settings.has_odometry else _estimated(localizer)
            )
            self._odometry_publisher.publish(self._odometry)

    def _publish_transform(self, output: Output, global_frame: str, tolerance: float) -> None:
        if self._tf is None or self._tf_publisher is None:
            return
        if output.odom_frame in ("", global_frame):  # tf2 would refuse it, once a message.
            return
        if self._tf_publisher.get_subscription_count():
            (stamped,) = self._tf.transforms
            stamped.header.frame_id, stamped.child_frame_id = global_frame, output.odom_frame
            fill_stamp(stamped.header.stamp, output.stamp_ns + round(tolerance * 1e9))
            transform = stamped.transform
            fill_planar(transform.translation, transform.rotation, *output.odom_in_map)
            self._tf_publisher.publish(self._tf)


def _estimated(localizer: Localizer) -> TwistWithCovariance:
    """The velocity that the localizer estimates, along the axes of the base."""
    message = TwistWithCovariance()
    if (velocity := localizer.velocity) is not None:
        twist = message.twist
        twist.linear.x, twist.linear.y, twist.angular.z = velocity[0]
        fill_covariance(message.covariance, velocity[1])
    return message


def _finite(twist: TwistWithCovariance) -> TwistWithCovariance:
    """The twist, without a velocity or a covariance that has NaN or infinity in it."""
    linear, angular = twist.twist.linear, twist.twist.angular
    if not math.isfinite(linear.x + linear.y + linear.z + angular.x + angular.y + angular.z):
        return TwistWithCovariance()
    if not math.isfinite(sum(twist.covariance.tolist())):
        return TwistWithCovariance(twist=twist.twist)
    return twist
