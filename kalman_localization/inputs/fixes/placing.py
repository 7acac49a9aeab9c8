"""A fix from its own frame into the global one, with the checks that all fixes get."""

import math
from typing import Any

import numpy as np
from transforms3d.quaternions import mat2quat, qmult

from kalman_localization.arrays import Array
from kalman_localization.inputs.common import drops
from kalman_localization.inputs.common.axes import AxesWatch
from kalman_localization.inputs.common.findings import Finding
from kalman_localization.inputs.frames.transform import MAX_LENGTH, Point
from kalman_localization.inputs.odometry.initial_pose import PLACEHOLDER_VARIANCE
from kalman_localization.inputs.readings.reading import Quaternion, Reading, Source
from kalman_localization.localization.scan import Fix

_UNSTATED = np.zeros((3, 3))


class Placer:
    """Fills in the fix of a reading, or counts why it has none."""

    def __init__(self, source: Source) -> None:
        self._source, self._axes = source, AxesWatch()

    def place(
        self,
        reading: Reading,
        frame: str,
        point: Point,
        orientation: Quaternion | None = None,
        covariance: Array = _UNSTATED,
        var_yaw: float = 0.0,
    ) -> list[Reading]:
        """The values are in `frame`. The orientation is given only if it is to be used."""
        source = self._source
        if not math.hypot(*point[:2]) < MAX_LENGTH:
            source.dropped[drops.BAD_VALUE] += 1
            return [reading]
        point = *point[:2], point[2] if abs(point[2]) < MAX_LENGTH else 0.0
        if frame not in ("", source.global_frame):
            found = source.world.lookup(frame, source.global_frame, reading.stamp, hold=True)
            if found is None:
                source.dropped[drops.FIX_IN_WRONG_FRAME] += 1
                source.wrong_frame = frame
                return [reading]
            rotation, (x, y, z, _) = found.matrix[:3, :3], (found.matrix @ [*point, 1.0]).tolist()
            point, covariance = (x, y, z), rotation @ covariance @ rotation.T
            orientation = orientation and tuple(qmult(mat2quat(rotation), orientation))
        self._axes.sample(point)
        source.causes[Finding.WRONG_AXES] = self._axes.cause(frame or source.global_frame)
        reading.fix = Fix(*point[:2], math.nan, *independent(covariance), given(var_yaw))
        reading.orientations = [orientation]
        return [reading]


def stated_covariance(values: Any, source: Source) -> Array:
    """A message's matrix, with zero for each entry that is a placeholder or not finite."""
    matrix = np.array(values, float).reshape(-1, math.isqrt(len(values)))
    if not np.isfinite(matrix).all():
        source.dropped[drops.BAD_VALUE] += 1
    matrix[~(np.abs(matrix) < PLACEHOLDER_VARIANCE)] = 0.0
    np.fill_diagonal(matrix, np.maximum(matrix.diagonal(), 0.0))
    return matrix


def independent(covariance: Array) -> tuple[float, float]:
    """Variances of x and y whose ellipse holds the stated one, or zero for what is not given."""
    (xx, xy), (_, yy) = covariance[:2, :2].tolist()
    return given(xx) and xx + abs(xy), given(yy) and yy + abs(xy)


def given(variance: float) -> float:
    """Zero for a placeholder."""
    return variance if 1e-18 < variance < PLACEHOLDER_VARIANCE else 0.0
