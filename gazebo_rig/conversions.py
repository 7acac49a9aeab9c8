"""Gazebo's messages to ROS's and back, field for field as ros_gz_bridge converts them."""

from array import array
from collections.abc import Callable
from typing import Any

from geometry_msgs.msg import TransformStamped

from gazebo_rig.transport import without_zero_byte

Conversion = Callable[[Any, Any], None]
"""Fills its second message from its first."""

_ENCODINGS = {1: ("mono8", 1), 2: ("mono16", 2), 3: ("rgb8", 3), 4: ("rgba8", 4), 8: ("bgr8", 3)}
"""The name and the bytes of a pixel, by gz.msgs.PixelFormatType."""
_DISTORTIONS = ("plumb_bob", "rational_polynomial", "equidistant")
_SMALLEST_SPEED = 1e-4


def _frame(name: str) -> str:
    return name.replace("::", "/")


def _named_frame(header: Any, key: str) -> str:
    return next(
        (_frame(each.value[0]) for each in header.data if each.key == key and each.value), ""
    )


def _header(gz: Any, ros: Any) -> None:
    ros.stamp.sec, ros.stamp.nanosec = gz.stamp.sec, gz.stamp.nsec
    ros.frame_id = _named_frame(gz, "frame_id")


def _vector(gz: Any, ros: Any) -> None:
    ros.x, ros.y, ros.z = gz.x, gz.y, gz.z


def _quaternion(gz: Any, ros: Any) -> None:
    ros.x, ros.y, ros.z, ros.w = gz.x, gz.y, gz.z, gz.w


def _clock(gz: Any, ros: Any) -> None:
    ros.clock.sec, ros.clock.nanosec = gz.sim.sec, gz.sim.nsec


def _odometry(gz: Any, ros: Any) -> None:
    _header(gz.header, ros.header)
    ros.child_frame_id = _named_frame(gz.header, "child_frame_id")
    _vector(gz.pose.position, ros.pose.pose.position)
    _quaternion(gz.pose.orientation, ros.pose.pose.orientation)
    _vector(gz.twist.linear, ros.twist.twist.linear)
    _vector(gz.twist.angular, ros.twist.twist.angular)


def _transforms(gz: Any, ros: Any) -> None:
    for pose in gz.pose:
        stamped = TransformStamped(child_frame_id=_named_frame(pose.header, "child_frame_id"))
        _header(pose.header, stamped.header)
        _vector(pose.position, stamped.transform.translation)
        _quaternion(pose.orientation, stamped.transform.rotation)
        ros.transforms.append(stamped)


def _scan(gz: Any, ros: Any) -> None:
    """Of several rows, the middle one. The times stay zero, as all beams are of one instant."""
    _header(gz.header, ros.header)
    ros.header.frame_id = _frame(gz.frame)
    ros.angle_min, ros.angle_max, ros.angle_increment = gz.angle_min, gz.angle_max, gz.angle_step
    ros.range_min, ros.range_max = gz.range_min, gz.range_max
    start = gz.vertical_count // 2 * gz.count
    ros.ranges = array("f", gz.ranges[start : start + gz.count])
    ros.intensities = array("f", gz.intensities[start : start + gz.count])


def _imu(gz: Any, ros: Any) -> None:
    _header(gz.header, ros.header)
    _quaternion(gz.orientation, ros.orientation)
    _vector(gz.angular_velocity, ros.angular_velocity)
    _vector(gz.linear_acceleration, ros.linear_acceleration)
    for part in ("orientation", "angular_velocity", "linear_acceleration"):
        if len(covariance := getattr(gz, f"{part}_covariance").data) == 9:
            setattr(ros, f"{part}_covariance", list(covariance))


def _fix(gz: Any, ros: Any) -> None:
    """A plain fix, whose covariance is unknown."""
    _header(gz.header, ros.header)
    ros.header.frame_id, ros.status.status = _frame(gz.frame_id), 0
    ros.latitude, ros.longitude, ros.altitude = gz.latitude_deg, gz.longitude_deg, gz.altitude


def _image(gz: Any, ros: Any) -> None:
    _header(gz.header, ros.header)
    ros.height, ros.width = gz.height, gz.width
    if gz.pixel_format_type not in _ENCODINGS:
        raise ValueError(f"this bridge does not convert the pixel format {gz.pixel_format_type}")
    ros.encoding, pixel_size = _ENCODINGS[gz.pixel_format_type]
    ros.step, ros.data = gz.width * pixel_size, array("B", gz.data)


def _camera_info(gz: Any, ros: Any) -> None:
    _header(gz.header, ros.header)
    ros.height, ros.width = gz.height, gz.width
    if gz.HasField("distortion"):
        ros.distortion_model, ros.d = _DISTORTIONS[gz.distortion.model], list(gz.distortion.k)
    matrices = (gz.intrinsics.k, ros.k), (gz.projection.p, ros.p), (gz.rectification_matrix, ros.r)
    for source, target in matrices:
        target[: len(source)] = list(source)


def _twist(ros: Any, gz: Any) -> None:
    """A field that is left out reads as zero, and has no bytes."""
    for part in ("linear", "angular"):
        for axis in "xyz":
            if abs(speed := getattr(getattr(ros, part), axis)) >= _SMALLEST_SPEED:
                setattr(getattr(gz, part), axis, without_zero_byte(speed))


CONVERSIONS: dict[tuple[str, str], Conversion] = {
    ("gz.msgs.Clock", "rosgraph_msgs/msg/Clock"): _clock,
    ("gz.msgs.Odometry", "nav_msgs/msg/Odometry"): _odometry,
    ("gz.msgs.Pose_V", "tf2_msgs/msg/TFMessage"): _transforms,
    ("gz.msgs.LaserScan", "sensor_msgs/msg/LaserScan"): _scan,
    ("gz.msgs.IMU", "sensor_msgs/msg/Imu"): _imu,
    ("gz.msgs.NavSat", "sensor_msgs/msg/NavSatFix"): _fix,
    ("gz.msgs.Image", "sensor_msgs/msg/Image"): _image,
    ("gz.msgs.CameraInfo", "sensor_msgs/msg/CameraInfo"): _camera_info,
    ("geometry_msgs/msg/Twist", "gz.msgs.Twist"): _twist,
}
"""By the type that is read and the type that is written."""
