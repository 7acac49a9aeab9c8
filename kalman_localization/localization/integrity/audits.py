"""When to fit rival explanations although the tracker is in no trouble.

At a steady speed, the odometry's noise can hide a wrong clock or mount from the filter. But fitted
again and again, some stretch of a real robot's day would accuse it by chance. So audits are few.
"""

import math
from collections.abc import Set
from typing import NamedTuple

from kalman_localization.localization.integrity.explanations.explainer import Doubt
from kalman_localization.localization.se2 import Pose

PERIOD = 1.0
"""Seconds between the monitor's looks."""
_ENOUGH_DISTANCE, _ENOUGH_TURN = 3.0, 2.0
"""Metres and radians. Many mistakes show only in driving and turning."""
_AT_FIRST, _SHORTEST = 2, 20.0
"""Stretches of driving that are audited after the start, and the fewest seconds of each."""
_FOR_AN_ODDITY = 4
"""So many follow when something odd shows. If they explain nothing, it is the robot's way."""


class Stretch(NamedTuple):
    """Seconds, metres and radians since some moment."""

    time: float = 0.0
    distance: float = 0.0
    turn: float = 0.0

    def after(self, step: Pose) -> "Stretch":
        """One look later."""
        distance = self.distance + math.hypot(step.x, step.y)
        return Stretch(self.time + PERIOD, distance, self.turn + abs(step.yaw))

    @property
    def has_moved(self) -> bool:
        """Whether a mistake has had its chance to show."""
        return self.distance >= _ENOUGH_DISTANCE and self.turn >= _ENOUGH_TURN


class Audits:
    """`left` are yet to come, and `driven` is the stretch since the last."""

    def __init__(self) -> None:
        self.left, self.driven = _AT_FIRST, Stretch()
        self._oddities: set[str] = set()

    def doubt(self, oddities: Set[str]) -> Doubt:
        """`ODD` if an audit is due, and `PASSING` while one gathers its data."""
        if not oddities <= self._oddities:
            self._oddities |= oddities
            self.left = _FOR_AN_ODDITY
        if not self.left:
            return Doubt.NONE
        if self.driven.time < _SHORTEST or not self.driven.has_moved:
            return Doubt.PASSING
        self.left, self.driven = self.left - 1, Stretch()
        return Doubt.ODD
