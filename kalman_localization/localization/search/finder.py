"""Running searches on what has been gathered, a slice at a time."""

from collections.abc import Generator

import numpy as np

from kalman_localization.localization.models.observations import UNNAMED
from kalman_localization.localization.results import State
from kalman_localization.localization.se2 import Pose
from kalman_localization.localization.search.evidence import Evidence, evidence_in
from kalman_localization.localization.search.fitting import refine
from kalman_localization.localization.search.search import search
from kalman_localization.localization.search.verdict import Finding
from kalman_localization.localization.search.window import SightingWindow

# Work is counted in look-ups and not in seconds, so that the node and a replay agree.
_WORK_RATE = 400_000
"""For each second of the robot's time. A look-up takes about a microsecond."""
_LARGEST_SLICE = 25_000
"""Look-ups between two odometry messages, so that the output does not stall."""
_FIRST_PAUSE = 0.1
_LONGEST_PAUSE = 2.0
"""Seconds between searches. One that has failed often is likely to fail again."""


class Finder:
    """Searches again whenever the window has changed, less and less often."""

    def __init__(self, window: SightingWindow) -> None:
        self.window = window
        self.state = State.SEARCHING
        self._beacons = window.system.beacons
        self._search: Generator[int, None, Finding] | None = None
        self._searched = 0
        self._pause = _FIRST_PAUSE
        self._resume = self._stamp = -np.inf
        self._allowance = 0.0

    def work(self, stamp: float) -> Finding | None:
        """Do the work that the time since the last call allows. Returns a finding with a place."""
        elapsed, self._stamp = stamp - self._stamp, stamp
        self._allowance = min(self._allowance + _WORK_RATE * elapsed, _LARGEST_SLICE)
        if self._search is None:
            if stamp < self._resume or self.window.scans == self._searched:
                return None
            self._searched = self.window.scans
            evidence = evidence_in(self.window)
            if not len(self._beacons) and UNNAMED in evidence.beacons:
                return None
            self._search = search(evidence, self._beacons)
        try:
            while self._allowance > 0:
                self._allowance -= next(self._search)
        except StopIteration as end:
            finding: Finding = end.value
            self._search, self.state = None, finding.state
            self._resume = stamp + self._pause
            self._pause = min(1.3 * self._pause, _LONGEST_PAUSE)
            return finding if finding.beacons else None
        return None

    def score_of(self, pose: Pose, evidence: Evidence) -> float:
        """How well `pose` explains the evidence as it stands."""
        position, heading = np.array([complex(pose.x, pose.y)]), np.array([pose.yaw])
        return float(refine(position, heading, evidence, self._beacons, []).scores[0])
