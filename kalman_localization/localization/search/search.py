"""Solving for the pose with no prior, and saying so when the evidence does not settle it."""

import math
from collections.abc import Generator, Iterator
from typing import NamedTuple

import numpy as np

from kalman_localization.arrays import Array
from kalman_localization.localization.beacons import BeaconMap
from kalman_localization.localization.results import State
from kalman_localization.localization.se2 import Pose, wrap
from kalman_localization.localization.search import seeds
from kalman_localization.localization.search.evidence import Evidence
from kalman_localization.localization.search.fitting import Fits, refine
from kalman_localization.localization.tracking.gating import SMALL_MAP

_FINALISTS = 48
"""Poses that are refined in full: the best, and room for its rivals."""
_AT_ONCE = 1500
"""Pairs of a pose and a sighting that are fitted in one go."""
_BATCHES_KEPT = 16
"""Before they are cut down to the finalists, which bounds the memory."""
_NEARLY_ALL = 0.85
"""A pose that explains this share of the sightings ends the search of a large map."""
_LEAD = 7.0
"""Log likelihood by which the best pose must beat any other place."""
_OVER_CHANCE = 4.0
"""Log likelihood by which it must beat what luck gives the best of so many poses."""
_SAME_PLACE = 16.0
"""Squared Mahalanobis distance within which two fits are one place."""
_WORST_HEADING = 0.25
"""Radians of standard deviation from which the tracker can still linearize."""
_WORST_POSITION = 0.25
"""As a share of the distance to the beacons."""
_SMALLEST_EXPLAINED = 0.3
"""The share of the sightings that must be beacons. The rest may be clutter."""


class Finding(NamedTuple):
    """The end of a search. There is a pose if `state` is TRACKING.

    Ranges with ids from one spot are DEGENERATE, but give a position and so have `beacons`.
    """

    state: State
    evidence: Evidence
    pose: Pose = Pose()
    covariance: Array = np.zeros((3, 3))
    score: float = 0.0
    beacons: int = 0
    """How many different beacons support the pose."""
    reach: float = 0.0
    """How far away they typically are."""


def search(evidence: Evidence, beacons: BeaconMap) -> Generator[int, None, Finding]:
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
    return _judge(best.take(np.argsort(-best.scores)), evidence, beacons)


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
    return bool(np.mean(fits.matches[fits.scores.argmax()] >= 0) > _NEARLY_ALL)


def _leading(found: list[Fits]) -> Fits:
    """The best fits, without near copies, which would crowd out a rival place."""
    fits = Fits.joined(found)
    order = np.argsort(-fits.scores, kind="stable")[: 5 * _FINALISTS]
    fits = fits.take(order)
    copies = np.triu(_distances(fits, len(order)) < 1.0, 1).any(axis=0)
    return fits.take(np.flatnonzero(~copies)[:_FINALISTS])


def _distances(fits: Fits, count: int) -> Array:
    """Squared Mahalanobis distances from each of the first `count` fits to all."""
    apart = fits.positions - fits.positions[:count, None]
    steps = np.stack([apart.real, apart.imag, wrap(fits.headings - fits.headings[:count, None])], 2)
    return ((steps @ fits.information[:count]) * steps).sum(axis=2)


def _judge(fits: Fits, evidence: Evidence, beacons: BeaconMap) -> Finding:
    matches, score = fits.matches[0], float(fits.scores[0])
    supported, trust = matches >= 0, evidence.trust
    if not supported.any() or trust[supported].sum() < _SMALLEST_EXPLAINED * trust.sum():
        return Finding(State.SEARCHING, evidence)
    covariance = np.linalg.inv(fits.information[0] + 1e-9 * np.eye(3))
    reach = float(np.median(np.abs(beacons.points[matches[supported]] - fits.positions[0])))
    position_std = math.sqrt(abs(np.linalg.eigvalsh(covariance[:2, :2])[1]))
    rivals = (fits.scores[_distances(fits, 1)[0] > _SAME_PLACE] > score - _LEAD).any()
    placed, oriented = (
        position_std < _WORST_POSITION * reach,
        0 < covariance[2, 2] < _WORST_HEADING**2,
    )
    position = complex(fits.positions[0])
    pose = Pose(position.real, position.imag, float(fits.headings[0]))
    found = Finding(
        State.TRACKING, evidence, pose, covariance, score, len(set(matches[supported])), reach
    )
    if (
        placed
        and not (oriented or rivals or np.isfinite(evidence.polar.bearings).any())
        and evidence.beacons.min() >= 0
    ):
        return found._replace(state=State.DEGENERATE)
    if not (placed and oriented):
        return Finding(State.DEGENERATE, evidence)
    if rivals:
        return Finding(State.AMBIGUOUS, evidence)
    if score < _chance(covariance, reach, beacons) + _OVER_CHANCE:
        return Finding(State.SEARCHING, evidence)
    return found


def _chance(covariance: Array, reach: float, beacons: BeaconMap) -> float:
    """Log of the number of distinguishable poses: what the best of them scores by luck."""
    area = min(
        float(np.prod(np.ptp(beacons.xy, axis=0) + reach)), len(beacons) * math.pi * reach**2
    )
    return math.log(area * math.tau) - 0.5 * float(np.linalg.slogdet(math.tau * covariance)[1])
