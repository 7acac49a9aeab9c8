"""Writes ROS 2 bags of the messages that the localizer takes."""

import math
from pathlib import Path
from typing import Any

import numpy as np
from rosbags import interfaces
from rosbags.rosbag2 import StoragePlugin, Writer
from rosbags.typesys import Stores, get_typestore

from kalman_localization.errors import InputError
from kalman_localization.localization.scan import Scan
from kalman_localization.localization.se2 import Pose
from kalman_localization.simulation import wiring

_NO_COVARIANCE = np.zeros(36)
_NO_LIMIT = interfaces.QosTime(0, 0)
_LATCHED = interfaces.Qos(
    history=interfaces.QosHistory.KEEP_LAST,
    depth=100,
    reliability=interfaces.QosReliability.RELIABLE,
    durability=interfaces.QosDurability.TRANSIENT_LOCAL,
    deadline=_NO_LIMIT,
    lifespan=_NO_LIMIT,
    liveliness=interfaces.QosLiveliness.AUTOMATIC,
    liveliness_lease_duration=_NO_LIMIT,
    avoid_ros_namespace_conventions=False,
)


class BagWriter:
    """A new bag folder, as a context manager. `storage` is "mcap" or "sqlite3".

    Times are in seconds. A message is recorded at `arrival`, which defaults to its stamp.
    """

    def __init__(self, path: Path | str, storage: str = "mcap") -> None:
        if Path(path).exists():
            raise InputError(f"{path}: exists already, and a bag is never overwritten")
        # Version 9 changed how the metadata spells QoS, which releases before Jazzy cannot read.
        self._writer = Writer(path, version=8, storage_plugin=StoragePlugin[storage.upper()])
        self._connections: dict[str, interfaces.Connection] = {}
        self.typestore = get_typestore(Stores.ROS2_JAZZY)
        """Register other types here before writing them."""

    def __enter__(self) -> "BagWriter":
        self._writer.open()
        return self

    def __exit__(self, *failure: Any) -> None:
        self._writer.__exit__(*failure)

    def write(self, topic: str, message: Any, arrival: float) -> None:
        """Record any rosbags message."""
        data = self.typestore.serialize_cdr(message, message.__msgtype__)
        self.write_serialized(topic, message.__msgtype__, data, arrival)

    def write_serialized(self, topic: str, type_name: str, data: Any, arrival: float) -> None:
        """Record a message as it came over DDS."""
        if topic not in self._connections:
            self._connections[topic] = self._writer.add_connection(
                "/" + topic.lstrip("/"),
                type_name,
                typestore=self.typestore,
                offered_qos_profiles=[_LATCHED] if topic.endswith("tf_static") else [],
            )
        self._writer.write(self._connections[topic], _nanoseconds(arrival), data)

    def odometry(
        self,
        topic: str,
        stamp: float,
        pose: Pose,
        twist: tuple[float, float, float] = (0.0, 0.0, 0.0),
        arrival: float | None = None,
        frame: str = "odom",
        child_frame: str = "base_link",
    ) -> None:
        """Record `nav_msgs/Odometry` with zero covariance. `twist` is (forward, left, turn)."""
        forward, left, turn = twist
        velocity = self.message(
            "geometry_msgs/msg/Twist", self._vector(forward, left, 0), self._vector(0, 0, turn)
        )
        message = self.message(
            "nav_msgs/msg/Odometry",
            self.header(stamp, frame),
            child_frame,
            self.message("geometry_msgs/msg/PoseWithCovariance", self._pose(pose), _NO_COVARIANCE),
            self.message("geometry_msgs/msg/TwistWithCovariance", velocity, _NO_COVARIANCE),
        )
        self.write(topic, message, stamp if arrival is None else arrival)

    def scan(self, topic: str, frame: str, scan: Scan, arrival: float | None = None) -> None:
        """Record the default beacon message, a `PointCloud2`. Ids must be numbers."""
        cloud = wiring.cloud_layout(scan, self.typestore.types["sensor_msgs/msg/PointField"])
        cloud |= {"header": self.header(scan.stamp, frame)}
        cloud["data"] = np.frombuffer(cloud["data"], np.uint8)
        message = self.message("sensor_msgs/msg/PointCloud2", **cloud)
        self.write(topic, message, scan.stamp if arrival is None else arrival)

    def pose(self, topic: str, stamp: float, pose: Pose, frame: str = "map") -> None:
        """Record a `PoseStamped`, as for ground truth."""
        header = self.header(stamp, frame)
        message = self.message("geometry_msgs/msg/PoseStamped", header, self._pose(pose))
        self.write(topic, message, stamp)

    def static_transform(
        self, stamp: float, parent: str, child: str, child_in_parent: Pose, height: float = 0.0
    ) -> None:
        """Record a level mount on /tf_static."""
        x, y, yaw = child_in_parent
        transform = self.message(
            "geometry_msgs/msg/Transform", self._vector(x, y, height), self._quaternion(yaw)
        )
        stamped = self.message(
            "geometry_msgs/msg/TransformStamped", self.header(stamp, parent), child, transform
        )
        self.write("/tf_static", self.message("tf2_msgs/msg/TFMessage", [stamped]), stamp)

    def message(self, type_name: str, /, *fields: Any, **named_fields: Any) -> Any:
        """A message of any type in `typestore`."""
        return self.typestore.types[type_name](*fields, **named_fields)

    def header(self, stamp: float, frame: str) -> Any:
        """A `std_msgs/Header`."""
        time = self.message("builtin_interfaces/msg/Time", *divmod(_nanoseconds(stamp), 10**9))
        return self.message("std_msgs/msg/Header", time, frame)

    def _pose(self, pose: Pose) -> Any:
        position = self.message("geometry_msgs/msg/Point", pose.x, pose.y, 0.0)
        return self.message("geometry_msgs/msg/Pose", position, self._quaternion(pose.yaw))

    def _vector(self, x: float, y: float, z: float) -> Any:
        return self.message("geometry_msgs/msg/Vector3", x, y, z)

    def _quaternion(self, yaw: float) -> Any:
        z, w = math.sin(yaw / 2), math.cos(yaw / 2)
        return self.message("geometry_msgs/msg/Quaternion", 0.0, 0.0, z, w)


def _nanoseconds(seconds: float) -> int:
    whole = math.floor(seconds)  # Apart, because the product would lose digits at today's dates.
    return whole * 10**9 + round((seconds - whole) * 1e9)
