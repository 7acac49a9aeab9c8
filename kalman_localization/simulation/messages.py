"""Tags, fixes and the gyro as messages, of rclpy's classes or of rosbags'."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from transforms3d.euler import euler2mat, euler2quat
from transforms3d.quaternions import mat2quat

from kalman_localization.localization.scan import Scan
from kalman_localization.simulation import wiring
from kalman_localization.simulation.camera import optical_angles
from kalman_localization.simulation.scenario import CameraModel, Scenario
from kalman_localization.simulation.simulator import GyroEvent, ScanEvent

_NOT_MEASURED = np.array([-1.0] + [0.0] * 8)
"""The covariance of what an IMU lacks."""


class Messages:
    """`make` takes a type such as "std_msgs/msg/Header" and every field by name."""

    def __init__(self, scenario: Scenario, make: Callable[..., Any]) -> None:
        self._make = make
        self._cameras = {camera.name: camera for camera in scenario.cameras}

    def of(self, event: GyroEvent | ScanEvent) -> tuple[str, Any] | None:
        """The topic and the message; None for a scan of ranges and bearings."""
        if isinstance(event, GyroEvent):
            return wiring.IMU_TOPIC, self._imu(event)
        if event.scan.fix is not None:
            return event.scan.sensor, self._fix(event.scan)
        return ("/tf", self._tags(event.scan)) if event.scan.tags is not None else None

    def camera_mount(self, stamp: float, camera: CameraModel) -> Any:
        """The `TransformStamped` of the optical frame, without the mount's error."""
        x, y, z, *angles = wiring.camera_mount(camera).values()
        header, child = self._header(stamp, wiring.BASE_FRAME), wiring.camera_frame(camera.name)
        return self._transform(header, child, (x, y, z), euler2quat(*angles))

    def _imu(self, event: GyroEvent) -> Any:
        return self._make(
            "sensor_msgs/msg/Imu",
            header=self._header(event.stamp, wiring.BASE_FRAME),
            orientation=self._quaternion((1.0, 0.0, 0.0, 0.0)),
            orientation_covariance=_NOT_MEASURED,
            angular_velocity=self._xyz("Vector3", (0.0, 0.0, event.turn_rate)),
            angular_velocity_covariance=np.zeros(9),
            linear_acceleration=self._xyz("Vector3", (0.0, 0.0, 0.0)),
            linear_acceleration_covariance=_NOT_MEASURED,
        )

    def _fix(self, scan: Scan) -> Any:
        """Without a heading it has the identity, as real kits send."""
        assert scan.fix is not None
        x, y, yaw = scan.fix[:3]
        pose = self._make(
            "geometry_msgs/msg/Pose",
            position=self._xyz("Point", (x, y, 0.0)),
            orientation=self._quaternion(euler2quat(0.0, 0.0, 0.0 if math.isnan(yaw) else yaw)),
        )
        header = self._header(scan.stamp, wiring.MAP_FRAME)
        return self._make(wiring.FIX_TYPE, header=header, pose=pose)

    def _tags(self, scan: Scan) -> Any:
        """As apriltag_ros sends them: children of the optical frame."""
        assert scan.tags is not None and scan.ids is not None
        into_optical = euler2mat(*optical_angles(self._cameras[scan.sensor])).T
        header = self._header(scan.stamp, wiring.camera_frame(scan.sensor))
        transforms = [
            self._transform(
                header, f"{wiring.TAG_PREFIX}{name}", into_optical @ at, mat2quat(into_optical @ to)
            )
            for name, at, to in zip(scan.ids, *scan.tags[:2], strict=True)
        ]
        return self._make(wiring.TAGS_TYPE, transforms=transforms)

    def _header(self, stamp: float, frame: str) -> Any:
        sec, microseconds = divmod(round(stamp * 1e6), 10**6)
        time = self._make("builtin_interfaces/msg/Time", sec=sec, nanosec=microseconds * 1000)
        return self._make("std_msgs/msg/Header", stamp=time, frame_id=frame)

    def _transform(self, header: Any, child: str, position: Any, quaternion: Any) -> Any:
        transform = self._make(
            "geometry_msgs/msg/Transform",
            translation=self._xyz("Vector3", position),
            rotation=self._quaternion(quaternion),
        )
        kind = "geometry_msgs/msg/TransformStamped"
        return self._make(kind, header=header, child_frame_id=child, transform=transform)

    def _xyz(self, kind: str, values: Sequence[float]) -> Any:
        x, y, z = map(float, values)
        return self._make(f"geometry_msgs/msg/{kind}", x=x, y=y, z=z)

    def _quaternion(self, values: Sequence[float]) -> Any:
        w, x, y, z = map(float, values)
        return self._make("geometry_msgs/msg/Quaternion", x=x, y=y, z=z, w=w)
