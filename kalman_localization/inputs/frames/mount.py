"""A sensor's 3D mount, and its levelled frame: z up, and x where the sensor looks."""

import math
from copy import copy
from dataclasses import astuple

import numpy as np
from transforms3d.euler import euler2mat, mat2euler

from kalman_localization.arrays import Array
from kalman_localization.inputs.frames.transform import Point, rotate
from kalman_localization.inputs.parameters.sensor_settings import MountSettings
from kalman_localization.localization.se2 import Pose

_BODY_IN_OPTICAL = np.array([[0.0, -1.0, 0.0], [0.0, 0.0, -1.0], [1.0, 0.0, 0.0]])


class Mount:
    """Turns what a sensor measures in its own frame into its levelled frame."""

    def __init__(self, sensor_in_base: Array, frame: str = "") -> None:
        rotation = sensor_in_base[:3, :3]
        self._sensor_in_base = sensor_in_base
        self.is_optical = _is_optical(rotation, frame)
        self._place(sensor_in_base[:3], _heading(self._body(rotation)))

    def tilted(self, levelling: Array) -> "Mount":
        """On a tilted base, which `levelling` turns level.

        The levelled frame keeps its heading: a camera that looks up would swing it at will.
        """
        tilted = copy(self)
        tilted._place(levelling @ self._sensor_in_base[:3], self.pose.yaw)
        return tilted

    def _place(self, matrix: Array, yaw: float) -> None:
        x, y, self.height = matrix[:, 3].tolist()
        self.pose = Pose(x, y, yaw)
        self.axes: Array = euler2mat(0.0, 0.0, -yaw) @ matrix[:, :3]
        """The sensor's frame in the levelled one."""
        body = self._body(self.axes)
        self._axes, self._body_axes = self.axes.tolist(), body.tolist()
        self._level = bool(np.abs(body - np.eye(3)).max() < 1e-9)

    def _body(self, rotation: Array) -> Array:
        return rotation @ _BODY_IN_OPTICAL if self.is_optical else rotation

    def __str__(self) -> str:
        x, y, yaw = self.pose
        attitude = "level" if self._level else "tilted or upside down"
        return f"x {x:.3f}, y {y:.3f}, z {self.height:.3f}, looking at {yaw:.3f} rad, {attitude}"

    def parameters(
        self, x: float = 0.0, y: float = 0.0, z: float = 0.0, yaw: float = 0.0, roll: float = 0.0
    ) -> dict[str, float]:
        """The `mount.*` values once it is shifted, turned, and rolled about where it looks."""
        rotation = euler2mat(roll, 0.0, self.pose.yaw + yaw) @ self.axes
        values = (self.pose.x + x, self.pose.y + y, self.height + z, *mat2euler(rotation))
        keys = ("x", "y", "z", "roll", "pitch", "yaw")
        return {key: round(value, 4) + 0.0 for key, value in zip(keys, values, strict=True)}

    def points(self, points: list[Point]) -> list[Point]:
        """Points given in the sensor's frame."""
        return rotate(self._axes, points)

    def in_base(self, levelled: list[Point]) -> list[Point]:
        """Levelled points in the base frame."""
        moved = ((self.pose.compose(Pose(x, y)), z) for x, y, z in levelled)
        return [(at.x, at.y, z + self.height) for at, z in moved]

    def rays(self, bearings: list[float], elevations: list[float]) -> list[Point]:
        """Unit vectors from angles about the viewing axis."""
        rays = [
            (math.cos(up) * math.cos(left), math.cos(up) * math.sin(left), math.sin(up))
            for left, up in zip(bearings, elevations, strict=True)
        ]
        return rotate(self._body_axes, rays)

    def bearings(self, bearings: list[float]) -> list[float]:
        """Bearings that come with no elevation, taking the beacons to be at the sensor's height.

        A bearing confines the beacon to a plane through the sensor. This is the level line in it.
        """
        if self._level:
            return bearings
        normals = [(-math.sin(bearing), math.cos(bearing), 0.0) for bearing in bearings]
        upright = math.copysign(1.0, self._body_axes[2][2])
        return [
            math.atan2(-upright * x, upright * y) for x, y, _ in rotate(self._body_axes, normals)
        ]


def stated_mount(settings: MountSettings) -> Mount | None:
    """The mount that the parameters give, if they give one."""
    values = astuple(settings)
    if all(value is None for value in values):
        return None
    x, y, z, roll, pitch, yaw = (value or 0.0 for value in values)
    matrix = np.eye(4)
    matrix[:3, :3] = euler2mat(roll, pitch, yaw)
    matrix[:3, 3] = x, y, z
    return Mount(matrix)


def _is_optical(rotation: Array, frame: str) -> bool:
    """Whether the sensor looks along z. Pitching keeps x level in such a frame, and y in others."""
    x_rise, y_rise, _ = np.abs(rotation[2])
    return "optical" in frame or bool(y_rise > max(x_rise, 0.5))


def _heading(body: Array) -> float:
    """Where the viewing axis points; for a sensor that looks straight up or down, its y decides."""
    if math.hypot(body[0, 0], body[1, 0]) > 0.1:
        return math.atan2(body[1, 0], body[0, 0])
    return math.atan2(-body[0, 1], body[1, 1])
