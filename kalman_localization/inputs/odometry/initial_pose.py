"""The pose and covariance in an `initialpose` message."""

from collections import Counter
from typing import Any

import numpy as np

from kalman_localization.inputs.common import drops
from kalman_localization.inputs.common.headers import read_header
from kalman_localization.inputs.frames.transform import planar_pose
from kalman_localization.inputs.odometry.recent_motion import RecentMotion
from kalman_localization.localization.results import PoseCovariance
from kalman_localization.localization.se2 import Pose

_PLANAR = np.ix_([0, 1, 5], [0, 1, 5])
PLACEHOLDER_VARIANCE = 9999.0
"""A variance from here up means "unknown", as do zero and -1."""


def read_initial_pose(
    message: Any,
    global_frame: str,
    default: PoseCovariance,
    motion: RecentMotion,
    dropped: Counter[str],
) -> tuple[Pose, PoseCovariance] | None:
    """The pose now, with the motion since its stamp added; None, and counted, if unusable."""
    try:
        (stamp, frame), pose = read_header(message), planar_pose(message.pose.pose)
        stated = message.pose.covariance
        covariance = stated_covariance(stated, default)
    except drops.MALFORMED:
        frame, pose = "", None
    if frame not in ("", global_frame):
        dropped[drops.POSE_IN_WRONG_FRAME] += 1
        return None
    if pose is None:
        dropped[drops.BAD_POSE] += 1
        return None
    if not np.isfinite(stated).all():
        dropped[drops.BAD_COVARIANCE] += 1
    now = pose.compose(motion.since(stamp)) if stamp else pose
    return now, covariance.moved(now.x - pose.x, now.y - pose.y)


def stated_covariance(covariance: Any, default: PoseCovariance) -> PoseCovariance:
    """The planar part of a 6 x 6 covariance, with `default` for what it does not give."""
    matrix = np.array(covariance, float).reshape(6, 6)[_PLANAR]
    variances = matrix.diagonal()
    given = (variances > 0) & (variances < PLACEHOLDER_VARIANCE)
    if given.all() and (np.abs(matrix) < PLACEHOLDER_VARIANCE).all():
        symmetric = (matrix + matrix.T) / 2
        if np.linalg.eigvalsh(symmetric)[0] > 0:
            return PoseCovariance.from_matrix(symmetric)
    return PoseCovariance.from_matrix(np.diag(np.where(given, variances, np.diag(default.rows()))))
