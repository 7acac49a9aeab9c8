"""How much of the odometry's motion is noise, measured from the odometry alone."""

import math
from typing import NamedTuple

from kalman_localization.localization.se2 import Twist


class Jitter(NamedTuple):
    """White noise in the reported distance and turn, after one second."""

    linear: float
    angular: float


FIRST_JITTER = Jitter(0.02, 0.02)
"""Metres and radians. It starts high, so that nothing is learned before it is measured."""
_RISE, _FALL = 1.15, 1 / 1.04
"""Factors by which the estimate steps towards each sample."""
_USUAL_BEND = 1.23 * math.sqrt(6)
"""The quantile of unit white noise's second difference at which those two steps balance."""
_FAINTEST = 1e-4
"""Metres or radians. From zero the estimate could never rise."""

# A glitch is a step that differs from the last by more than a robot can accelerate.
_GLITCH, _ACCELERATION = 0.03, 5.0
_TURN_GLITCH, _TURN_ACCELERATION = 0.05, 30.0
_AFTER_A_GLITCH = 1.2
"""Seconds for which a glitch is in the velocity windows, so that no motion is to be trusted."""


class JitterMeter:
    """Tracks a quantile of the velocity's second difference, in which real motion hardly shows."""

    def __init__(self) -> None:
        self.velocity: Twist = (0.0, 0.0, 0.0)
        self._earlier: Twist | None = None
        self._linear, self._angular = FIRST_JITTER
        self._distrust = 0.0

    def add(self, now: Twist, span: float) -> Jitter:
        """Take the velocity of a step that lasted `span`, and return the jitter."""
        last, before = self.velocity, self._earlier
        self.velocity, self._earlier = now, last
        self._distrust -= span
        if before is not None and (now[0] or now[2]):
            scale = math.sqrt(span) / _USUAL_BEND
            self._linear = _towards(self._linear, scale * abs(now[0] - 2 * last[0] + before[0]))
            self._angular = _towards(self._angular, scale * abs(now[2] - 2 * last[2] + before[2]))
            change = math.hypot(now[0] - last[0], now[1] - last[1]) - _ACCELERATION * span
            turn_change = abs(now[2] - last[2]) - _TURN_ACCELERATION * span
            if change * span > _GLITCH or turn_change * span > _TURN_GLITCH:
                self._distrust = _AFTER_A_GLITCH
        return Jitter(
            *((math.inf, math.inf) if self._distrust > 0 else (self._linear, self._angular))
        )


def _towards(quantile: float, sample: float) -> float:
    return quantile * _RISE if sample > quantile else max(quantile * _FALL, _FAINTEST)
