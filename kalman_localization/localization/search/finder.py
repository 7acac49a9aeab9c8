"""Solving for the pose with no prior, and saying so when the evidence does not settle it."""

from collections.abc import Generator, Iterator

import numpy as np

from kalman_localization.localization.beacons import BeaconMap
from kalman_localization.localization.fitting.slices import Slices
from kalman_localization.localization.models.observations import UNNAMED
from kalman_localization.localization.results import State
from kalman_localization.localization.se2 import Pose
from kalman_localization.localization.search import seeds
from kalman_localization.localization.search.evidence import Evidence, evidence_in
from kalman_localization.localization.search.scoring import Fits, refine
from kalman_localization.localization.search.sightings import DistinctSightings
from kalman_localization.localization.search.verdict import Finding, judge
from kalman_localization.localization.tracking.gating import SMALL_MAP

_WORK_RATE = 400_000
"""Look-ups a second."""
_FINALISTS = 48
"""Poses that are refined in full: the best, and room for its rivals."""
_AT_ONCE = 1500
"""Pairs of a pose and a sighting that are fitted in one go."""
_BATCHES_KEPT = 16
"""Before they are cut down to the finalists, which bounds the memory."""
_NEARLY_ALL = 0.85
"""A pose that explains this share of the sightings ends the search of a large map."""
_FIRST_PAUSE, _LONGEST_PAUSE = 0.1, 2.0
"""Seconds between searches. One that has failed often is likely to fail again."""


class Finder:
    """Searches again whenever there are new sightings, less and less often."""

    def __init__(self, sightings: DistinctSightings) -> None:
        self.sightings = sightings
        self.state = State.SEARCHING
        self._beacons = sightings.system.beacons
        self._search: Slices[Finding] = Slices(_WORK_RATE)
        self._searched = 0
        self._resume, self._pause = -np.inf, _FIRST_PAUSE

    def work(self, stamp: float) -> Finding | None:
        """Do the work that the time since the last call allows. Returns a finding with a place."""
        if (
            not self._search.is_running
            and stamp >= self._resume
            and self.sightings.scans > self._searched
        ):
            self._searched, evidence = self.sightings.scans, evidence_in(self.sightings)
            self._search.start(_search(evidence, self._beacons))
        if (finding := self._search.work(stamp)) is None:
            return None
        self.state, self._resume = finding.state, stamp + self._pause
        self._pause = min(1.3 * self._pause, _LONGEST_PAUSE)
        return finding if finding.beacons else None

    def score_of(self, pose: Pose, evidence: Evidence) -> float:
        """How well `pose` explains the evidence as it stands."""
        position, heading = np.array([complex(pose.x, pose.y)]), np.array([pose.yaw])
        return float(refine(position, heading, evidence, self._beacons, []).scores[0])


def _search(evidence: Evidence, beacons: BeaconMap) -> Generator[int, None, Finding]:
    """Try seeds, refine the best, and judge them. Yields the work done, a little at a time."""
    paired = seeds.can_pair(evidence)
    widths = ([30.0] * (len(beacons) > SMALL_MAP)) if paired else [300.0, 100.0, 30.0, 10.0]
    size = max(_AT_ONCE // len(evidence.beacons), 1)
    found: list[Fits] = []
    for group in (seeds.from_pairs if paired else seeds.from_grids)(evidence, beacons):
        for positions, headings, work in _in_batches(group, size):
            if len(positions):
                found.append(refine(positions, headings, evidence, beacons, widths))
                work += found[-1].matches.size * (1 + len(widths))
            if len(found) > _BATCHES_KEPT:
                found = [_leading(found)]
            yield work
        # A rival that fitted as well would have come from the same pair.
        if paired and len(beacons) > SMALL_MAP and any(map(_explains_nearly_all, found)):
            break
    if not found:
        return Finding(State.SEARCHING, evidence)
    best = _leading(found)
    for widths in ([30.0, 10.0], [10.0, 6.0, 6.0]):
        best = refine(best.positions, best.headings, evidence, beacons, widths)
        yield best.matches.size * (1 + len(widths))
    return judge(best.take(np.argsort(-best.scores)), evidence, beacons)


def _in_batches(group: Iterator[seeds.Seeds], size: int) -> Iterator[seeds.Seeds]:
    """The same seeds, `size` at a time. Empty batches carry the work of gathering them."""
    positions, headings = np.zeros(0, dtype=complex), np.zeros(0)
    for batch in group:
        positions = np.append(positions, batch.positions)
        headings = np.append(headings, batch.headings)
        yield seeds.Seeds(positions[:0], headings[:0], batch.work)
        while len(positions) >= size:
            yield seeds.Seeds(positions[:size], headings[:size], 0)
            positions, headings = positions[size:], headings[size:]
    yield seeds.Seeds(positions, headings, 0)


def _explains_nearly_all(fits: Fits) -> bool:
    return bool(np.mean(fits.matches[fits.scores.argmax()] != UNNAMED) > _NEARLY_ALL)


def _leading(found: list[Fits]) -> Fits:
    """The best fits, without near copies, which would crowd out a rival place."""
    fits = Fits.joined(found)
    order = np.argsort(-fits.scores, kind="stable")[: 5 * _FINALISTS]
    fits = fits.take(order)
    copies = np.triu(fits.distances(len(order)) < 1.0, 1).any(axis=0)
    return fits.take(np.flatnonzero(~copies)[:_FINALISTS])
