"""Matching a scan of many observations without ids at a bounded cost.

A few observations, the probes, settle the view. Each way to read them then names the rest of the
scan by nearest neighbour, and that tells the right way from those that fit by chance.
"""

import math

import numpy as np

from kalman_localization.arrays import Array, Mask
from kalman_localization.filters.gaussian import Gaussian
from kalman_localization.localization.models.observations import Observations
from kalman_localization.localization.models.system import System
from kalman_localization.localization.tracking.association import Association, jointly_compatible
from kalman_localization.localization.tracking.belief import Belief
from kalman_localization.localization.tracking.gating import Candidates, gate
from kalman_localization.localization.tracking.stack import Matches

_FEW, _FEW_WITHOUT_POINTS = 5, 20
"""Up to so many observations cannot vouch for each other, and every reading of them is followed.
A range or a bearing alone fits far more beacons than a point does."""
_PROBES = 10
_READINGS, _BRANCHINGS = 4, 4
"""Ways to read the probes that are followed up, and matches among them that may each be wrong."""
_NARROW = 100.0
"""A gate's determinant over that of the noise, up to which the view is settled without probes."""
_LINEAR = 10.0
"""Standard deviations of the position. An observation this far away is about linear in it, and a
further one has more beacons in its gate."""
_HOPELESS = 18
"""Beacons in a probe's gate, from which the pose is left to the search."""
_BORNE_OUT = 1 / 3
"""The share of a scan that a reading must explain, where wide gates let any find a few."""
_NOTHING = Association(0.0, Matches([], []), Gaussian(np.zeros(0), np.zeros((0, 0))))


def are_few(seen: Observations, gated: Candidates) -> bool:
    """Whether the scan is too small to be read by probes."""
    few = _FEW if seen.model.locates_point else _FEW_WITHOUT_POINTS
    return len(set(gated.observations.tolist())) <= few


def read_by_probes(
    prior: Belief,
    seen: Observations,
    gated: Candidates,
    system: System,
    odds: tuple[Array, Array],
    rivals: int,
) -> list[Association]:
    """As `jointly_compatible` with these `odds`. So many `rivals` of the prior share the work."""
    (peaks, weights), most = odds, max(_READINGS // (1 + rivals), 1)
    if _are_narrow(gated).all():
        return jointly_compatible(gated, peaks, weights, branchings=0)
    rows = _probes(prior, seen, gated)
    tried = gate(prior, seen.take(rows), system)
    if len(tried.beacons) > _HOPELESS * len(rows):
        return [_NOTHING]
    readings = jointly_compatible(tried, peaks[rows], weights[rows], most, _BRANCHINGS)
    of_the_rest = weights.copy()
    of_the_rest[rows] = 0.0
    found: list[Association] = []
    proven: set[tuple[int, int]] = set()
    for score, matches, shift in sorted(readings, key=lambda each: -each.score):
        pairs = {(rows[probe], beacon) for probe, beacon in zip(*matches, strict=True)}
        if proven and 2 * len(pairs & proven) >= len(pairs):
            continue
        rest = gate(prior, seen, system, shift)
        rest = rest.take(_are_narrow(rest))
        (whole,) = jointly_compatible(rest, peaks, of_the_rest, branchings=0)
        found.append(Association(score + whole.score, whole.matches, shift))
        if len(whole.matches.beacons) >= max(_BORNE_OUT * len(seen.rows), _FEW + 1):
            proven.update(zip(*whole.matches, strict=True))
        if len(found) == most:
            break
    if len(tried.beacons) <= 2 * len(rows):
        return found
    found = [each for each in found if len(each.matches.beacons) >= _BORNE_OUT * len(seen.rows)]
    return _as_twins(found, tried, weights.mean()) if found else [_NOTHING]


def _as_twins(found: list[Association], tried: Candidates, weight: float) -> list[Association]:
    """The residuals of so long a shift are those of its linearization, and must not decide."""

    def rough_score(reading: Association) -> float:
        step = reading.shift.mean[:3]
        distance = step @ np.linalg.solve(tried.view_covariance[:3, :3], step)
        return float(weight * len(reading.matches.beacons) - distance / 2)

    offset = max(each.score for each in found) - max(map(rough_score, found))
    return [each._replace(score=offset + rough_score(each)) for each in found]


def _are_narrow(gated: Candidates) -> Mask:
    return gated.determinants < _NARROW * gated.noise.prod(axis=1)


def _probes(prior: Belief, seen: Observations, gated: Candidates) -> list[int]:
    rows = np.unique(gated.observations)
    best = _LINEAR * math.sqrt(gated.view_covariance[:2, :2].trace() / 2)
    ranges = seen.model.locate(seen.sensor.calibration(prior.mean), seen.measured).ranges
    return sorted(rows[np.argsort(abs(ranges[rows] - best), kind="stable")[:_PROBES]].tolist())
