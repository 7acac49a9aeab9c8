"""Data association: choosing among the gated pairs, one to one."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from kalman_localization.arrays import Array, Indices, Mask
from kalman_localization.filters.gaussian import Gaussian
from kalman_localization.localization.models.measurement import Polar
from kalman_localization.localization.models.observations import UNNAMED, Observations
from kalman_localization.localization.tracking.gating import Candidates
from kalman_localization.localization.tracking.stack import Matches

_CLUTTER_BEARINGS = 0.7
"""Radians over which clutter is taken to spread for each beacon in sight."""
_ID_ODDS = 3.0
"""Log odds that an observation with a known id is what it says."""
_DECISIVE = 4.0
"""A match is worth a hypothesis of its own if it shrinks the view's uncertainty this much."""
_AMBIGUOUS = 1.5
"""Log likelihood within which a second beacon makes a match too close to call."""
_IMPLAUSIBLE = -1.0
"""Log likelihood under which a pair inside the gate is still more likely clutter."""
BEAM = 8
_PAIRS_IN_BEAM = 2000
"""A large scan gets a narrower beam: it settles the pose sooner, and each branch costs more."""
_MOST_BRANCHINGS = 8
"""After this many decisive matches the pose is settled, and nearest neighbour does the rest."""


class Association(NamedTuple):
    """Jointly compatible matches, and their log likelihood over all being clutter."""

    score: float
    matches: Matches
    shift: Gaussian
    """Of the view, by those of them that move it most."""


def nearest(candidates: Candidates) -> Matches:
    """Nearest neighbour on the NIS."""
    return _matches(candidates, np.sort(_one_to_one(candidates, np.argsort(candidates.nis))))


def is_clear(candidates: Candidates) -> bool:
    """Whether no pair has a rival, and none could pull the pose far if it were wrong."""
    count = len(candidates.beacons)
    return (
        len(set(candidates.observations.tolist())) == count
        and len(set(candidates.beacons.tolist())) == count
        and not candidates.priors.any()
        and not _decisive(candidates, candidates.determinants).any()
    )


def peak_odds(seen: Observations, polar: Polar) -> Array:
    """For each observation, the log of a unit Gaussian's peak over the clutter's density."""
    reach = seen.model.clutter_reach(seen.measured, polar)
    spans = (_CLUTTER_BEARINGS if row.is_angle else reach for row in seen.model.rows)
    peak = sum(math.log(span / math.sqrt(math.tau)) for span in spans)
    return peak + _ID_ODDS * (np.array(seen.beacons) != UNNAMED)


class _Branch(NamedTuple):
    score: float
    pairs: tuple[int, ...]
    undecided: Mask
    shift: Gaussian
    """Of the view, by those pairs."""
    nis: Array
    determinants: Array
    newest: int | None = None
    """A pair that the last three fields lack as yet. Most branches are cut before that matters."""

    def conditioned(self, candidates: Candidates) -> "_Branch":
        if self.newest is None:
            return self
        shift = candidates.shifted_by(self.newest, self.shift)
        return _Branch(*self[:3], shift, *candidates.given(shift))


def jointly_compatible(
    candidates: Candidates,
    peaks: Array,
    weights: Array,
    beam_width: int = BEAM,
    branchings: int = _MOST_BRANCHINGS,
) -> list[Association]:
    """The likeliest jointly compatible sets (Neira and Tardós), by a beam search.

    Each match that would move the pose branches, also into its being clutter, and conditions the
    gates of the rest. `weights` discount the evidence of each observation.
    """
    peaks = peaks[candidates.observations] + candidates.priors
    weights = weights[candidates.observations]
    start = Gaussian(np.zeros(len(candidates.view_covariance)), candidates.view_covariance)
    everything = np.ones(len(weights), dtype=bool)
    beam = [_Branch(0.0, (), everything, start, candidates.nis, candidates.determinants)]
    finished = []
    width = min(max(_PAIRS_IN_BEAM // max(len(weights), 1), 2), beam_width)
    for depth in range(branchings + 1):
        grown = []
        for branch in beam:
            odds = peaks - (branch.nis + np.log(branch.determinants)) / 2
            possible = branch.undecided & (branch.nis < candidates.gate)
            decisive = possible & _decisive(candidates, branch.determinants)
            if depth < branchings and decisive.any():
                best = np.where(decisive, odds, -np.inf).argmax()
                rivals = possible & (candidates.observations == candidates.observations[best])
                grown += _branches(candidates, branch, rivals, odds, weights)
            else:
                finished.append(_finish(candidates, branch, possible, odds, weights))
        grown.sort(key=lambda branch: -branch.score)
        beam = [branch.conditioned(candidates) for branch in grown[:width]]
    return finished


def _decisive(candidates: Candidates, determinants: Array) -> Mask:
    return determinants > _DECISIVE * candidates.noise.prod(axis=1)


def _branches(
    candidates: Candidates, branch: _Branch, rivals: Mask, odds: Array, weights: Array
) -> list[_Branch]:
    (pairs,) = rivals.nonzero()
    undecided = branch.undecided & (candidates.observations != candidates.observations[pairs[0]])
    branches = [branch._replace(undecided=undecided)]
    for pair in pairs[np.argsort(-odds[pairs])[:BEAM]].tolist():
        score, left = weights[pair] * odds[pair], candidates.beacons != candidates.beacons[pair]
        branches.append(
            _Branch(
                branch.score + score, (*branch.pairs, pair), undecided & left, *branch[3:6], pair
            )
        )
    return branches


def _finish(
    candidates: Candidates, branch: _Branch, possible: Mask, odds: Array, weights: Array
) -> Association:
    """Add the best remaining pairs, and defer those with a rival that is nearly as good."""
    (remaining,) = (possible & (odds > _IMPLAUSIBLE)).nonzero()
    chosen = _one_to_one(candidates, remaining[np.argsort(-odds[remaining])])
    score = branch.score + float(weights[chosen].dot(np.maximum(odds[chosen], 0.0)))
    if len(chosen) < len(remaining):
        free = remaining[~np.isin(candidates.beacons[remaining], candidates.beacons[chosen])]
        rival = np.full(candidates.observations.max() + 1, -np.inf)
        np.maximum.at(rival, candidates.observations[free], odds[free])
        chosen = chosen[odds[chosen] - rival[candidates.observations[chosen]] > _AMBIGUOUS]
    return Association(score, _matches(candidates, [*branch.pairs, *chosen.tolist()]), branch.shift)


def _one_to_one(candidates: Candidates, order: Indices) -> Indices:
    observations, beacons = candidates.observations.tolist(), candidates.beacons.tolist()
    chosen, taken_observations, taken_beacons = [], set(), set()
    for pair in order.tolist():
        if observations[pair] not in taken_observations and beacons[pair] not in taken_beacons:
            chosen.append(pair)
            taken_observations.add(observations[pair])
            taken_beacons.add(beacons[pair])
    return np.array(chosen, dtype=np.intp)


def _matches(candidates: Candidates, pairs: Sequence[int] | Indices) -> Matches:
    return Matches(candidates.observations[pairs].tolist(), candidates.beacons[pairs].tolist())
