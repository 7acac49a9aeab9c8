"""Writing plain values into messages, in place: making a message costs more than filling it."""

import math
from typing import Any

from kalman_localization.localization.results import Estimate, PoseCovariance

_LAST_NS = 2**31 * 10**9 - 1
"""The latest time that a stamp can hold."""


def fill_stamp(stamp: Any, nanoseconds: int) -> None:
    stamp.sec, stamp.nanosec = divmod(min(nanoseconds, _LAST_NS), 10**9)


def fill_planar(position: Any, orientation: Any, x: float, y: float, yaw: float) -> None:
    position.x, position.y = float(x), float(y)
    orientation.z, orientation.w = math.sin(yaw / 2), math.cos(yaw / 2)


def fill_estimate(pose_with_covariance: Any, estimate: Estimate) -> None:
    pose = pose_with_covariance.pose
    fill_planar(pose.position, pose.orientation, *estimate.pose)
    fill_covariance(pose_with_covariance.covariance, estimate.covariance)


def fill_covariance(matrix: Any, covariance: PoseCovariance) -> None:
    """As in AMCL, the rows of z, roll and pitch stay zero."""
    matrix[0], xy, x_yaw, matrix[7], y_yaw, matrix[35] = covariance
    matrix[1] = matrix[6] = xy
    matrix[5] = matrix[30] = x_yaw
    matrix[11] = matrix[31] = y_yaw
