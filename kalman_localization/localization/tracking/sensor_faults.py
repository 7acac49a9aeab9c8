"""Telling a passing fault of a sensor from a wrong pose, by what a robot cannot do.

Either gets a run of observations gated. But obstacles only lengthen ranges, while a wrong pose also
shortens some. And no robot moves in an instant, while a reflected signal makes position fixes jump.
"""

import math
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from kalman_localization.localization.models.observations import Observations
from kalman_localization.localization.scan import ROUND, Scan
from kalman_localization.localization.se2 import Pose

if TYPE_CHECKING:
    from kalman_localization.localization.tracking.belief import Belief
    from kalman_localization.localization.tracking.update import Outcome

_PUSHED = 1.0
"""m/s by which a robot may be moved beyond what its wheels report."""
_NOISE_OF_A_STEP = 4.0
"""Standard deviations of one fix, by which two in a row may differ."""
LONGEST_BURST = 5.0
"""Seconds for which gated fixes are blamed. After that, the earlier ones may be the wrong ones."""


class SensorFault(NamedTuple):
    """What one sensor's latest scans have shown."""

    too_short: float = -math.inf
    """When a range was last gated for being short."""
    accepted: float = -math.inf
    """When a fix was last accepted."""
    is_burst: bool = False
    """Whether fixes are being gated, in a run that began soon after an accepted one."""
    has_jumped: bool = False
    """Whether a fix of that run has moved further than the robot can."""
    miss: complex = 0j
    stamp: float = -math.inf
    odometry: Pose = Pose()
    """These three are of the last fix."""

    def after_ranges(self, outcome: "Outcome", stamp: float) -> "SensorFault":
        """With one more scan of ranges to anchors."""
        gated = outcome.innovations[np.logical_not(outcome.accepted), 0]
        return self._replace(too_short=stamp) if (gated < 0).any() else self

    def after_fix(self, is_gated: bool, scan: Scan, std: float, prior: "Belief") -> "SensorFault":
        """With one more fix, of this stated noise."""
        assert scan.fix is not None
        antenna, odometry = prior.pose.compose(scan.sensor_in_base), prior.odometry
        miss = complex(*scan.fix[:2]) - complex(*antenna[:2])
        if not is_gated:
            return SensorFault(accepted=scan.stamp, miss=miss, stamp=scan.stamp, odometry=odometry)
        moved = math.dist(odometry[:2], self.odometry[:2]) + _PUSHED * (scan.stamp - self.stamp)
        has_jumped = self.has_jumped or abs(miss - self.miss) > moved + _NOISE_OF_A_STEP * std
        is_burst = self.is_burst or scan.stamp - self.accepted < LONGEST_BURST
        return self._replace(
            is_burst=is_burst, has_jumped=has_jumped, miss=miss, stamp=scan.stamp, odometry=odometry
        )

    def may_explain(self, seen: Observations) -> bool:
        """Whether all that was gated lately may be the sensor's fault."""
        if seen.model.has_anchor_offsets:
            return seen.scan.stamp - self.too_short > ROUND
        return self.is_burst and self.stamp - self.accepted < LONGEST_BURST

    def rules_out_slip(self, seen: Observations, has_wheels: bool) -> bool:
        """Whether only a fault explains the gating. It takes wheels to tell a jump from motion."""
        is_no_motion = seen.model.has_anchor_offsets or (self.has_jumped and has_wheels)
        return is_no_motion and self.may_explain(seen)

    @property
    def doubt(self) -> float:
        """The metres by which the pose is off, should the gated fixes be right after all."""
        return abs(self.miss) if self.is_burst else 0.0
