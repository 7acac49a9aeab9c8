"""Which part of the reported motion excites the calibration.

Calibration is learned by regression on the motion. Jitter in the motion is also error in the
prediction, so it would pass for a scale below one or for a time offset: the errors-in-variables
bias. Only motion that jitter cannot explain may teach.
"""

import math
from typing import NamedTuple

from kalman_localization.localization.learning.jitter import Jitter
from kalman_localization.localization.models.motion import Increment
from kalman_localization.localization.se2 import Twist

TREND_WINDOW = 1.0
VELOCITY_WINDOW = 0.15
"""Seconds over which the odometry is averaged, for the steady and for the present velocity."""
_EXCITING_MOTION = 4.0
_EXCITING_CHANGE = 8.0
"""Multiples of the jitter's standard deviation."""


class Excitation(NamedTuple):
    """The motion just before a stamp."""

    trend: Twist
    """The mean velocity over `TREND_WINDOW`."""
    true_trend: Twist
    """The same with the stated scales."""
    jitter: Jitter

    def exciting_part(self, increment: Increment) -> Increment:
        """Along each axis: the step if it is clear of the jitter, else the trend, else nothing."""
        forward, left, turn, duration, *rest = increment
        linear, angular = (_EXCITING_MOTION * each for each in self.jitter)
        trend_forward, trend_left, trend_turn = self.trend
        root = math.sqrt(max(duration, 1e-30))
        if math.hypot(forward, left) < linear * root:
            steady = math.hypot(trend_forward, trend_left) > linear / TREND_WINDOW**0.5
            forward, left = steady * duration * trend_forward, steady * duration * trend_left
        if abs(turn) < angular * root:
            turn = (abs(trend_turn) > angular / TREND_WINDOW**0.5) * duration * trend_turn
        return Increment(forward, left, turn, duration, *rest)

    def unexciting_change(self, before: Twist, now: Twist) -> Twist:
        """The change of velocity along the axes on which no manoeuvre is under way."""
        trend, scale = self.true_trend, _EXCITING_CHANGE / VELOCITY_WINDOW**0.5
        linear = math.hypot(now[0] - trend[0], now[1] - trend[1]) < scale * self.jitter.linear
        angular = abs(now[2] - trend[2]) < scale * self.jitter.angular
        return (
            linear * (now[0] - before[0]),
            linear * (now[1] - before[1]),
            angular * (now[2] - before[2]),
        )


UNEXCITED = Excitation((0.0, 0.0, 0.0), (0.0, 0.0, 0.0), Jitter(math.inf, math.inf))
"""For motion from which nothing is to be learned."""
