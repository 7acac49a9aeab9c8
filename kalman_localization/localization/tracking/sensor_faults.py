"""Telling a passing fault of a sensor from a wrong pose, by what a robot cannot do.

Either gets a run of observations gated. But obstacles only lengthen ranges, while a wrong pose also
shortens some. And no robot moves in an instant, while a reflected signal makes position fixes jump.
"""

import math
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from kalman_localization.localization.models.observations import Observations
from kalman_localization.localization.se2 import Pose

if TYPE_CHECKING:
    from kalman_localization.localization.tracking.update import Outcome

_ROUND = 1.5
"""Seconds in which every anchor has had its turn."""
_PUSHED = 1.0
"""m/s by which a robot may be moved beyond what its wheels report."""
_NOISE_OF_A_STEP = 4.0
"""Standard deviations of one fix, by which two in a row may differ."""
_LONGEST_BURST = 5.0
"""Seconds after which fixes that have jumped are believed. Those before may have been wrong."""


class SensorFault(NamedTuple):
    """What one sensor's latest scans have shown."""

    too_short: float = -math.inf
    """When a range was last gated for being short."""
    jumped: float = -math.inf
    """When the fixes jumped away, if none has been accepted since."""
    miss: complex = 0j
    stamp: float = -math.inf
    odometry: Pose = Pose()
    """These three are of the last fix."""

    def after(self, outcome: "Outcome", seen: Observations, odometry: Pose | None) -> "SensorFault":
        """With one more scan. Without `odometry` to judge it by, no jump is blamed on the fixes."""
        stamp, is_gated = seen.scan.stamp, not all(outcome.accepted)
        if seen.model.has_anchor_offsets and is_gated:
            is_short = (outcome.innovations[np.logical_not(outcome.accepted), 0] < 0).any()
            return self._replace(too_short=stamp) if is_short else self
        if seen.model.uses_map or not outcome.nis:
            return self
        if odometry is None:
            return SensorFault()
        miss, jumped = complex(*outcome.innovations[0, :2]), -math.inf
        if is_gated:
            possible = math.dist(odometry[:2], self.odometry[:2]) + _PUSHED * (stamp - self.stamp)
            noise = _NOISE_OF_A_STEP * math.sqrt(seen.measured.variances.item(0))
            jumped = stamp if abs(miss - self.miss) > possible + noise else self.jumped
        return SensorFault(self.too_short, jumped, miss, stamp, odometry)

    def explains(self, seen: Observations) -> bool:
        """Whether all that was gated lately may be the sensor's fault."""
        if seen.model.has_anchor_offsets:
            return seen.scan.stamp - self.too_short > _ROUND
        return seen.scan.stamp - self.jumped < _LONGEST_BURST

    @property
    def doubt(self) -> float:
        """The metres by which the pose is off, should fixes that have jumped be right after all."""
        return abs(self.miss) if self.jumped > -math.inf else 0.0
