"""The simulated robot's topics."""

from collections.abc import Sequence

from geometry_msgs.msg import PoseStamped, TransformStamped
from nav_msgs.msg import Odometry
from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile
from sensor_msgs.msg import PointCloud2, PointField
from std_msgs.msg import Header

from kalman_localization.localization.scan import Scan
from kalman_localization.localization.se2 import Pose
from kalman_localization.ros.common.fill import fill_planar, fill_stamp
from kalman_localization.ros.localization.outputs import DEPTH, HAS_TF, TFMessage
from kalman_localization.simulation import wiring
from kalman_localization.simulation.scenario import SensorModel
from kalman_localization.simulation.simulator import Event, OdometryEvent


class SimulatorOutputs:
    """Odometry, scans and the truth; and TF, where tf2_msgs can be imported."""

    def __init__(self, node: Node, sensors: Sequence[SensorModel]) -> None:
        self._odometry = node.create_publisher(Odometry, wiring.ODOMETRY_TOPIC, DEPTH)
        self._truth = node.create_publisher(PoseStamped, wiring.TRUTH_TOPIC, DEPTH)
        self._scans = {s.name: node.create_publisher(PointCloud2, s.name, DEPTH) for s in sensors}
        if HAS_TF:
            self._tf = node.create_publisher(TFMessage, "/tf", DEPTH)
            latched = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
            mounts = TFMessage(transforms=[_mount(sensor) for sensor in sensors])
            node.create_publisher(TFMessage, "/tf_static", latched).publish(mounts)

    def publish(self, event: Event) -> None:
        """Send the event's messages."""
        if not isinstance(event, OdometryEvent):
            self._scans[event.scan.sensor].publish(_cloud(event.scan))
            return
        odometry = _odometry(event)
        self._odometry.publish(odometry)
        self._truth.publish(_truth(event))
        if HAS_TF:
            base_in_odom = _transform(odometry.header, wiring.BASE_FRAME, event.pose)
            self._tf.publish(TFMessage(transforms=[base_in_odom]))


def _header(stamp: float, frame: str) -> Header:
    header = Header(frame_id=frame)
    fill_stamp(header.stamp, round(stamp * 1e6) * 1000)
    return header


def _odometry(event: OdometryEvent) -> Odometry:
    header = _header(event.stamp, wiring.ODOM_FRAME)
    message = Odometry(header=header, child_frame_id=wiring.BASE_FRAME)
    pose, twist = message.pose.pose, message.twist.twist
    fill_planar(pose.position, pose.orientation, *event.pose)
    twist.linear.x, twist.linear.y, twist.angular.z = event.twist
    return message


def _truth(event: OdometryEvent) -> PoseStamped:
    message = PoseStamped(header=_header(event.stamp, wiring.MAP_FRAME))
    fill_planar(message.pose.position, message.pose.orientation, *event.truth)
    return message


def _cloud(scan: Scan) -> PointCloud2:
    header = _header(scan.stamp, wiring.sensor_frame(scan.sensor))
    return PointCloud2(header=header, **wiring.cloud_layout(scan, PointField))


def _transform(header: Header, child: str, pose: Pose) -> TransformStamped:
    message = TransformStamped(header=header, child_frame_id=child)
    fill_planar(message.transform.translation, message.transform.rotation, *pose)
    return message


def _mount(sensor: SensorModel) -> TransformStamped:
    base = Header(frame_id=wiring.BASE_FRAME)
    message = _transform(base, wiring.sensor_frame(sensor.name), sensor.mount)
    message.transform.translation.z = sensor.height
    return message
