"""What goes out with each estimate: the pose, its protection level, filtered odometry and TF."""

import math
from typing import Any

import numpy as np
from geometry_msgs.msg import PoseWithCovarianceStamped, TwistWithCovariance, Vector3Stamped
from nav_msgs.msg import Odometry
from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile
from sensor_msgs.msg import NavSatFix
from std_msgs.msg import Bool
from transforms3d.euler import euler2mat
from visualization_msgs.msg import MarkerArray

from kalman_localization.inputs.common.checks import Check, check
from kalman_localization.inputs.common.datum import Datum
from kalman_localization.inputs.common.findings import Finding
from kalman_localization.inputs.pipeline import Output, Pipeline
from kalman_localization.ros.common.fill import fill_covariance, fill_estimate, fill_stamp
from kalman_localization.ros.localization.broadcaster import DEPTH, HAS_TF, Broadcaster
from kalman_localization.ros.localization.markers import Markers
from kalman_localization.ros.localization.output_topics import OutputTopics


class Outputs:
    """The pose is always published, and kept for latecomers. Filtered odometry only if wanted."""

    def __init__(self, node: Node, pipeline: Pipeline) -> None:
        self._pipeline = pipeline
        self._topics = topics = OutputTopics(node, pipeline)
        # A deeper history would give a latecomer old poses before the latest.
        latest = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
        self._pose = PoseWithCovarianceStamped()
        self._pose_publisher = topics.open("pose_topic", PoseWithCovarianceStamped, latest)
        self._odometry = Odometry(header=self._pose.header, pose=self._pose.pose)
        self._odometry_publisher = topics.open("filtered_odom_topic", Odometry, DEPTH)
        self._level = Vector3Stamped(header=self._pose.header)
        self._level_publisher = topics.open("protection_level_topic", Vector3Stamped, DEPTH)
        self._localized = Bool()
        self._localized_publisher = topics.open("localized_topic", Bool, latest)
        self._fix, self._fix_publisher = NavSatFix(), None
        if pipeline.expects_datum:
            self._fix_publisher = topics.open("filtered_fix_topic", NavSatFix, DEPTH)
        self.markers = Markers(topics.open("markers_topic", MarkerArray, 1))
        self.broadcaster = Broadcaster(node) if HAS_TF and pipeline.settings.tf_broadcast else None

    def publish(self, output: Output, cause: Any) -> None:
        """Publish the answer to `cause`: the odometry's message or, without odometry, any input."""
        header, settings = self._pose.header, self._pipeline.settings
        header.frame_id = settings.global_frame_id.lstrip("/")
        fill_stamp(header.stamp, output.stamp_ns)
        fill_estimate(self._pose.pose, output.estimate)
        assurance = self._pipeline.assurance
        if assurance.localized != self._localized.data:  # First, so that a robot stops in time.
            self.publish_localized(assurance.localized)
        if self._pose_publisher:
            self._pose_publisher.publish(self._pose)
        if self.broadcaster:
            tolerance, awaits_tf = settings.transform_tolerance, self._pipeline.awaits_tf
            self.broadcaster.publish(
                output, header.frame_id, tolerance, awaits_tf, self._pipeline.levelling
            )
        if self._level_publisher and self._level_publisher.get_subscription_count():
            self._level.vector.x, self._level.vector.z = assurance.protection
            self._level_publisher.publish(self._level)
        if self._odometry_publisher and self._odometry_publisher.get_subscription_count():
            self._odometry.child_frame_id = output.base_frame
            self._odometry.twist = self._twist(cause)
            self._odometry_publisher.publish(self._odometry)

        datum = self._pipeline.datum
        if datum and self._fix_publisher and self._fix_publisher.get_subscription_count():
            _fill_fix(self._fix, output, datum, assurance.localized)
            self._fix_publisher.publish(self._fix)

    def publish_localized(self, localized: bool) -> None:
        """Say whether the pose may be driven on."""
        self._localized.data = localized
        if self._localized_publisher:
            self._localized_publisher.publish(self._localized)

    def check(self) -> Check:
        """Whether the node has its outputs to itself."""
        rival = self.broadcaster.cause() if self.broadcaster else None
        causes = [*self._topics.causes(), *filter(None, [rival])]
        return check("outputs", [Finding.PUBLISHING], dict(self._topics.notes), causes)

    def close(self) -> None:
        """Destroy the publishers."""
        self.publish_localized(False)
        self._topics.close()
        if self.broadcaster:
            self.broadcaster.close()

    def _twist(self, cause: Any) -> TwistWithCovariance:
        """Along the axes of the base: as reported, as TF's poses imply, or as estimated."""
        source = self._pipeline.settings.motion_source
        if source == "odometry" and not self._pipeline.settings.has_only_twists:
            return _finite(cause.twist)
        message = TwistWithCovariance()
        twist = message.twist
        if source != "none":
            twist.linear.x, twist.linear.y, twist.angular.z = self._pipeline.odometry_velocity
        elif (velocity := self._pipeline.localizer.velocity) is not None:
            twist.linear.x, twist.linear.y, twist.angular.z = velocity[0]
            fill_covariance(message.covariance, velocity[1])
        return message


def _fill_fix(message: NavSatFix, output: Output, datum: Datum, localized: bool) -> None:
    """The base's place, with its covariance along east and north."""
    _, pose, covariance = output.estimate
    fill_stamp(message.header.stamp, output.stamp_ns)
    message.header.frame_id = output.base_frame
    message.status.status = message.status.STATUS_FIX if localized else message.status.STATUS_NO_FIX
    message.latitude, message.longitude = datum.to_globe(pose.x, pose.y)
    message.altitude = math.nan
    into_globe = euler2mat(0.0, 0.0, datum.yaw)[:, :2]
    matrix = into_globe @ np.array(covariance.rows())[:2, :2] @ into_globe.T
    message.position_covariance = matrix.ravel()
    message.position_covariance_type = message.COVARIANCE_TYPE_KNOWN


def _finite(twist: TwistWithCovariance) -> TwistWithCovariance:
    """The twist, without a velocity or a covariance that has NaN or infinity in it."""
    linear, angular = twist.twist.linear, twist.twist.angular
    if not math.isfinite(linear.x + linear.y + linear.z + angular.x + angular.y + angular.z):
        return TwistWithCovariance()
    if not math.isfinite(sum(twist.covariance.tolist())):
        return TwistWithCovariance(twist=twist.twist)
    return twist
