"""Rigid transforms in space."""

import math
from typing import Any, NamedTuple

import numpy as np
from transforms3d.quaternions import mat2quat, qmult, quat2mat

from kalman_localization.arrays import Array
from kalman_localization.localization.se2 import Pose

Point = tuple[float, float, float]

MAX_LENGTH = 1e9
"""Metres. Anything longer is garbage, and its square could overflow."""


class Quaternion(NamedTuple):
    """A rotation with the fields of geometry_msgs/Quaternion."""

    w: float
    x: float
    y: float
    z: float


class Transform(NamedTuple):
    """A frame within its parent. The quaternion is (w, x, y, z), of unit length."""

    translation: Point
    quaternion: tuple[float, float, float, float]

    @classmethod
    def of_matrix(cls, matrix: Array) -> "Transform":
        """The inverse of `matrix`."""
        (x, y, z), (w, qx, qy, qz) = matrix[:3, 3].tolist(), mat2quat(matrix[:3, :3]).tolist()
        return cls((x, y, z), (w, qx, qy, qz))

    @classmethod
    def of_planar(cls, pose: Pose) -> "Transform":
        """On the floor, and level."""
        half = pose.yaw / 2
        return cls((pose.x, pose.y, 0.0), (math.cos(half), 0.0, 0.0, math.sin(half)))

    def matrix(self) -> Array:
        """The homogeneous 4 x 4 matrix."""
        matrix = np.eye(4)
        matrix[:3, :3] = quat2mat(self.quaternion)
        matrix[:3, 3] = self.translation
        return matrix

    def planar(self) -> Pose:
        """As seen from above."""
        w, x, y, z = self.quaternion
        yaw = math.atan2(2 * (w * z + x * y), w * w + x * x - y * y - z * z)
        return Pose(self.translation[0], self.translation[1], yaw)

    def compose(self, child: "Transform") -> "Transform":
        """`child`, which is given in this frame, in this frame's parent."""
        x, y, z = (quat2mat(self.quaternion) @ child.translation + self.translation).tolist()
        w, qx, qy, qz = qmult(self.quaternion, child.quaternion).tolist()
        return Transform((x, y, z), (w, qx, qy, qz))

    def towards(self, other: "Transform", share: float) -> "Transform":
        """`share` of the way to `other`, at a constant speed and turn rate."""
        start, end = np.array(self.quaternion), np.array(other.quaternion)
        cosine = float(start @ end)
        angle = max(math.acos(min(abs(cosine), 1.0)), 1e-9)
        blend = math.sin((1 - share) * angle) * start
        blend += math.copysign(math.sin(share * angle), cosine) * end
        w, qx, qy, qz = blend / math.sin(angle)
        x, y, z = (
            a + share * (b - a) for a, b in zip(self.translation, other.translation, strict=True)
        )
        return Transform((x, y, z), (w, qx, qy, qz))


IDENTITY = Transform((0.0, 0.0, 0.0), (1.0, 0.0, 0.0, 0.0))


def read_transform(position: Any, orientation: Any) -> Transform | None:
    """From the two parts of a pose or transform message; None for NaN or a zero quaternion."""
    x, y, z = position.x, position.y, position.z
    w, qx, qy, qz = orientation.w, orientation.x, orientation.y, orientation.z
    norm = math.hypot(w, qx, qy, qz)
    if not (1e-6 < norm < 1e6 and math.hypot(x, y, z) < MAX_LENGTH):
        return None
    return Transform((x, y, z), (w / norm, qx / norm, qy / norm, qz / norm))


def planar_pose(pose: Any) -> Pose | None:
    """A pose message seen from above; None for NaN, infinity or a zero quaternion."""
    position, rotation = pose.position, pose.orientation
    x, y = position.x, position.y
    w, qx, qy, qz = rotation.w, rotation.x, rotation.y, rotation.z
    # The rotated x axis, written out because every odometry message comes through here.
    ahead, left = w * w + qx * qx - qy * qy - qz * qz, 2 * (w * qz + qx * qy)
    if 1e-12 < abs(ahead) + abs(left) < 1e12 and abs(x) + abs(y) < MAX_LENGTH:
        return Pose(x, y, math.atan2(left, ahead))
    return None


def rotate(rows: list[list[float]], points: list[Point]) -> list[Point]:
    """Each point times a matrix, in plain floats: numpy costs more for so few."""
    (xx, xy, xz), (yx, yy, yz), (zx, zy, zz) = rows
    return [
        (xx * x + xy * y + xz * z, yx * x + yy * y + yz * z, zx * x + zy * y + zz * z)
        for x, y, z in points
    ]
