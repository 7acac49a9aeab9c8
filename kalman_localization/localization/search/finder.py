"""Running searches on what has been gathered, a slice at a time."""

import numpy as np

from kalman_localization.localization.models.observations import UNNAMED
from kalman_localization.localization.results import State
from kalman_localization.localization.se2 import Pose
from kalman_localization.localization.search.evidence import Evidence, evidence_in
from kalman_localization.localization.search.fitting import refine
from kalman_localization.localization.search.search import search
from kalman_localization.localization.search.slices import Slices
from kalman_localization.localization.search.verdict import Finding
from kalman_localization.localization.search.window import SightingWindow

_FIRST_PAUSE = 0.1
_LONGEST_PAUSE = 2.0
"""Seconds between searches. One that has failed often is likely to fail again."""


class Finder:
    """Searches again whenever the window has changed, less and less often."""

    def __init__(self, window: SightingWindow) -> None:
        self.window = window
        self.state = State.SEARCHING
        self._beacons = window.system.beacons
        self._search: Slices[Finding] = Slices()
        self._searched = 0
        self._resume, self._pause = -np.inf, _FIRST_PAUSE

    def work(self, stamp: float) -> Finding | None:
        """Do the work that the time since the last call allows. Returns a finding with a place."""
        if (
            not self._search.is_running
            and stamp >= self._resume
            and self.window.scans > self._searched
        ):
            self._searched, evidence = self.window.scans, evidence_in(self.window)
            if len(self._beacons) or UNNAMED not in evidence.beacons:
                self._search.start(search(evidence, self._beacons))
        if (finding := self._search.work(stamp)) is None:
            return None
        self.state, self._resume = finding.state, stamp + self._pause
        self._pause = min(1.3 * self._pause, _LONGEST_PAUSE)
        return finding if finding.beacons else None

    def score_of(self, pose: Pose, evidence: Evidence) -> float:
        """How well `pose` explains the evidence as it stands."""
        position, heading = np.array([complex(pose.x, pose.y)]), np.array([pose.yaw])
        return float(refine(position, heading, evidence, self._beacons, []).scores[0])
