"""Telling a jump in time from one bad stamp."""

import math
from enum import Enum

RESOLUTION = 1.5e-6
"""Stamps closer than this are the same instant, also once written to a microsecond."""

_SHORTEST_GAP = 1.0
_GAP_IN_PERIODS = 5.0
"""A step is a gap if it is longer than both these seconds and these periods."""
_SHORTEST_JUMP_BACK = 1.0
"""Seconds. A shorter step back is a message out of order."""


class Verdict(Enum):
    """What to do with a stamp. The values of the refusals are the causes that get reported."""

    ACCEPT = "accept"
    RESTART = "restart"
    DUPLICATE = "duplicate"
    OUT_OF_ORDER = "out of order"
    STRAY = "stray stamp"


class StampGuard:
    """Lets through strictly increasing stamps. A jump counts once the next stamp follows on."""

    def __init__(self) -> None:
        self.period: float | None = None
        self._latest: float | None = None
        self._stray: float | None = None
        self._last_step = 0.0
        self._arrival = math.nan

    def judge(self, stamp: float, arrival: float | None = None) -> Verdict:
        """Classify the next stamp. A gap that the arrivals share needs no second stamp."""
        waited = math.nan if arrival is None else arrival - self._arrival
        self._arrival = math.nan if arrival is None else arrival
        latest, stray, self._stray = self._latest, self._stray, None
        if latest is None:
            self._latest = stamp
            return Verdict.ACCEPT
        step = stamp - latest
        if abs(step) < RESOLUTION:
            self._stray = stray
            return Verdict.DUPLICATE
        if -max(_SHORTEST_JUMP_BACK, self._last_step) < step < 0:
            return Verdict.OUT_OF_ORDER
        longest = max(_SHORTEST_GAP, _GAP_IN_PERIODS * (self.period or 1.0))
        if step >= longest and abs(step - waited) < _SHORTEST_GAP / 2:
            self._latest = stamp
            return Verdict.ACCEPT
        if not 0 < step < longest:
            if stray is None or not RESOLUTION < stamp - stray < max(longest, abs(step) / 1.9):
                self._stray = stamp
                return Verdict.STRAY
            self._latest = stamp
            self._learn_period(stamp - stray)
            return Verdict.ACCEPT if step > 0 else Verdict.RESTART
        self._latest, self._last_step = stamp, step
        self._learn_period(step)
        return Verdict.ACCEPT

    def _learn_period(self, step: float) -> None:
        self.period = step if self.period is None else self.period + 0.1 * (step - self.period)
