"""The tracker: a timeline whose long revisions are spread over several odometry messages."""

import math
from bisect import insort
from contextlib import suppress

import numpy as np

from kalman_localization.localization.models.observations import Observations
from kalman_localization.localization.models.system import System
from kalman_localization.localization.tracking.belief import Belief
from kalman_localization.localization.tracking.odometry_path import OdometryPath
from kalman_localization.localization.tracking.timeline import Timeline
from kalman_localization.localization.tracking.update import Outcome

_AT_ONCE = 6
"""Steps that are redone in one call."""
_USUAL_DELAY = 0.35
"""Seconds. What is no later than this takes effect at once, however many steps that redoes."""
_REST = 1 / 3
"""Of the time that a copy goes back. Late data then wait for up to half their delay."""


class Tracker(Timeline):
    """Data that are very late go into a copy, which takes over once it has caught up."""

    def __init__(self, beliefs: list[Belief], path: OdometryPath, system: System) -> None:
        super().__init__(beliefs, path, system)
        self._late: list[Observations] = []
        self._outdated = math.inf
        """These two are for the next copy: its new scans, and the stamp at which it must start."""
        self._copy: Timeline | None = None
        self._to_redo: list[Observations] = []
        self._allowance = 0
        self._rested = -math.inf
        """No copy starts before this stamp. One after another would redo each step many times."""

    @property
    def unsettled_since(self) -> float:
        """The path from this stamp on has yet to be followed again."""
        return min(self._outdated, self._copy.beliefs[0].stamp if self._copy else math.inf)

    def apply(self, seen: Observations) -> tuple[Belief, Outcome]:
        """The belief just after the scan, and how the scan fared."""
        if self._is_long_ago(*_order(seen)):
            result = self._fork(*_order(seen))[0].apply(seen)
            self._late.append(seen)
            self._outdated = min(self._outdated, seen.scan.stamp)
            return result
        result = super().apply(seen)
        if self._copy is not None:
            insort(self._to_redo, seen, key=_order)
            self._allowance += 1
        return result

    def revise(self, since: float) -> None:
        if self._copy is not None or self._is_long_ago(since, len(self._system.sensors)):
            self._outdated = min(self._outdated, since)
        else:
            super().revise(since)

    def work(self) -> None:
        """Call for each odometry message."""
        now = self._path.stamps[-1]
        if self._copy is None and self._outdated < math.inf and now >= self._rested:
            self._rested = now + (now - self._outdated) * _REST
            self._copy, later = self._fork(self._outdated, -1)
            self._to_redo = sorted(later + self._late, key=_order)
            self._late, self._outdated = [], math.inf
        if (copy := self._copy) is not None:
            count, self._allowance = self._allowance + _AT_ONCE, 0
            due, self._to_redo = self._to_redo[:count], self._to_redo[count:]
            for seen in due:
                with suppress(ArithmeticError, np.linalg.LinAlgError):  # The scan is left out.
                    copy.apply(seen)
            if not self._to_redo:
                self._history, self._followed, self._copy = copy._history, copy._followed, None
        self.catch_up()

    def _is_long_ago(self, stamp: float, rank: int) -> bool:
        if stamp > self._history[-1].stamp - _USUAL_DELAY:
            return False
        return len(self._history) - self._count_up_to(stamp, rank) > _AT_ONCE


def _order(seen: Observations) -> tuple[float, int]:
    return seen.scan.stamp, seen.sensor.number
