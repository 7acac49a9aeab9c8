"""The safeguard against counting one coincidence many times.

An object seen in a hundred scans is one coincidence and not a hundred. Counted in full, a parked
trolley near a beacon's place would outvote the hypothesis that it is no beacon.
"""

from typing import NamedTuple

import numpy as np

from kalman_localization.arrays import Array, Points
from kalman_localization.localization.models.measurement import Polar
from kalman_localization.localization.se2 import Pose

_RENEWAL = 10.0
"""Seconds out of sight after which the same object counts in full again."""
_REPEAT_WEIGHT = 0.02
_UNLOCATED_WEIGHT = 0.5
"""For a range or a bearing alone, of which it cannot be told whether it is a repeat."""
_SAME_OBJECT = 2.0
"""Standard deviations."""
_MOST_REMEMBERED = 200
"""Objects that are out of sight, which bounds the cost in clutter."""


class RepeatDiscount(NamedTuple):
    """Places in the odometry frame where something was seen, and when last."""

    points: Points = np.zeros(0, dtype=complex)
    stamps: Array = np.zeros(0)

    def weigh(
        self, polar: Polar, sensor_in_odometry: Pose, stamp: float
    ) -> tuple[Array, "RepeatDiscount"]:
        """The weight of each observation's evidence, and what is remembered after this scan."""
        x, y, yaw = sensor_in_odometry
        points = polar.points(complex(x, y), yaw)
        if np.isnan(points).any():
            return np.full(len(points), _UNLOCATED_WEIGHT), self
        kept = self.stamps > stamp - _RENEWAL
        known, seen_at = self.points[kept], self.stamps[kept]
        repeated = np.zeros(len(points), dtype=bool)
        if len(known):
            gaps = np.abs(points[:, None] - known)
            repeated = gaps.min(axis=1) < _SAME_OBJECT * np.sqrt(polar.point_variances)
            replaced = gaps.argmin(axis=1)[repeated]
            known, seen_at = np.delete(known, replaced), np.delete(seen_at, replaced)
        return np.where(repeated, _REPEAT_WEIGHT, 1.0), RepeatDiscount(
            np.append(points, known[:_MOST_REMEMBERED]),
            np.append(np.full(len(points), stamp), seen_at[:_MOST_REMEMBERED]),
        )
