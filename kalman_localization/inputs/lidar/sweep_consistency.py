"""How well each timing makes two scans of the same reflectors agree, given the odometry."""

from typing import NamedTuple

import numpy as np

from kalman_localization.arrays import Array, Indices, Points
from kalman_localization.localization.options import SensorOptions
from kalman_localization.localization.se2 import Pose, wrap

_ODOMETRY_ERROR = 0.2
"""As a share of the motion. It is not calibrated here, and a skid-steered base errs this much."""
_MIN_SHIFT_STD, _MIN_TURN_STD = 0.01, 0.005
"""Metres and radians that odometry is off even over a short way, by jitter in its stamps."""
_MATCH_GATE = 9.0
"""Three standard deviations, squared."""
_MAX_EXCESS = 9.0
"""Variances: a data sheet may understate the noise threefold."""
_MOTION_GATE = 14.2
"""Chi-square with three degrees of freedom at 99.7%."""


class View(NamedTuple):
    """One scan's reflectors in the odometry frame."""

    stamp: float
    sensor: Pose
    points: Points
    """A row for each timing, and a column for each reflector."""


def misfits(before: View, after: View, noise: SensorOptions) -> Array | None:
    """A chi-square for each timing; None if the scans share too little or no timing fits them.

    A wrong direction bends the pattern of reflectors, by an amount that changes with the robot's
    speed. A wrong stamp moves the whole pattern against the odometry. So the differences are split
    into a rigid motion, which the odometry's error may explain, and the rest, which only the
    lidar's noise may.
    """
    origin = complex(*after.sensor[:2])
    travel = abs(origin - complex(*before.sensor[:2]))
    shift_variance = (_MIN_SHIFT_STD + _ODOMETRY_ERROR * travel) ** 2
    turned = abs(wrap(after.sensor.yaw - before.sensor.yaw))
    turn_variance = (_MIN_TURN_STD + _ODOMETRY_ERROR * turned) ** 2
    ranges = abs(after.points[0] - origin)
    variances = noise.range_std**2 + (ranges * noise.bearing_std) ** 2
    spreads = variances + shift_variance + ranges**2 * turn_variance
    old, new = _match(before.points, after.points, spreads)
    if len(new) < 2:
        return None

    weights = 1 / variances[new]
    total = weights.sum()
    source, target = before.points[:, old], after.points[:, new]
    source_centre, centre = source @ weights / total, target @ weights / total
    source, target = source - source_centre[:, None], target - centre[:, None]
    turn = np.angle((source.conj() * target) @ weights)
    rotation = np.exp(1j * turn)
    bending = abs(target - rotation[:, None] * source) ** 2 @ weights

    inertia = abs(target) ** 2 @ weights + 1.0  # A turn of a radian is unlikely whatever is seen.
    shift = centre + rotation * (origin - source_centre) - origin
    motion = abs(shift) ** 2 / (shift_variance + 1 / total + abs(origin - centre) ** 2 / inertia)
    motion += turn**2 / (turn_variance + 1 / inertia)
    # Where even the best timing leaves more than the stated noise, that noise is too low.
    excess = max(1.0, bending.min() / (2 * len(new) - 3))
    costs = bending / excess + motion
    # Wrong matches, slipping wheels or a wrong clock must teach nothing.
    return costs if excess < _MAX_EXCESS and motion[costs.argmin()] < _MOTION_GATE else None


def _match(before: Points, after: Points, variances: Array) -> tuple[Indices, Indices]:
    """Mutual nearest neighbours under the timing that suits them best, so that all share them."""
    distances = abs(after[:, :, None] - before[:, None, :]) ** 2 / variances[:, None]
    best = distances[np.minimum(distances.min(axis=2), _MATCH_GATE).sum(axis=1).argmin()]
    nearest, rows = best.argmin(axis=1), np.arange(len(best))
    mutual = (best.argmin(axis=0)[nearest] == rows) & (best[rows, nearest] < _MATCH_GATE)
    return nearest[mutual], rows[mutual]
