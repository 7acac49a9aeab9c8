"""Poses worth trying, from one or two sightings. Poses are arrays of positions and headings."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from kalman_localization.arrays import Array, Indices, Points
from kalman_localization.localization.beacons import BeaconMap
from kalman_localization.localization.models.observations import UNNAMED
from kalman_localization.localization.search.evidence import Evidence
from kalman_localization.localization.tracking.gating import SMALL_MAP

_PAIRS_TRIED = 12
_PAIRS_IN_A_LARGE_MAP = 4
"""Enough pairs for one of them to be free of clutter, at a bounded cost."""
_BEACONS_AT_ONCE = 4000
"""Neighbours looked up in one batch."""
_TOLERANCE = 2.2
"""Standard deviations by which a seen distance may differ from the map's."""
_PROBES = 9
_MISSES_ALLOWED = 2
"""In a large map a seed is screened by a few further points, of which some may be clutter."""

_PIVOTS_TRIED = 2
"""Sightings that each get a grid of poses, in case one is clutter."""
_LARGEST_MAP_FOR_GRIDS = 200
"""Without ids, ranges or bearings alone are searched for only in maps up to this size."""


class Seeds(NamedTuple):
    """A batch of poses, and the number of look-ups that making it took."""

    positions: Points
    headings: Array
    work: int


def can_pair(evidence: Evidence) -> bool:
    """Whether two sightings have both range and bearing, and may be of different beacons."""
    located = evidence.beacons[evidence.located].tolist()
    return len(located) >= 2 and (UNNAMED in located or len(set(located)) >= 2)


def from_pairs(evidence: Evidence, beacons: BeaconMap) -> Iterator[Iterator[Seeds]]:
    """For each pair of seen points, the poses that lay it on two beacons as far apart."""
    spreads = evidence.polar.point_variances
    for pair in _best_pairs(evidence, spreads, beacons):
        yield _from_pair(pair, evidence, spreads, beacons)


def _from_pair(
    pair: list[int], evidence: Evidence, spreads: Array, beacons: BeaconMap
) -> Iterator[Seeds]:
    points = evidence.points
    middle, span, doubt = points[pair].mean(), np.diff(points[pair])[0], spreads[pair].sum()
    levers = np.abs(points - middle)
    reaches = _TOLERANCE * np.sqrt(spreads + doubt * (0.25 + (levers / abs(span)) ** 2) / 2)
    usable = evidence.located & (evidence.trust >= min(np.median(evidence.trust), 2))
    usable[pair] = False
    probes = [row for row in np.argsort(reaches) if usable[row]][:_PROBES]
    tolerance = _TOLERANCE * math.sqrt(doubt)
    for starts, ends in _beacon_pairs(beacons, evidence.beacons[pair], abs(span), tolerance):
        start, end = beacons.points[starts], beacons.points[ends]
        turns = np.exp(1j * np.angle((end - start) * span.conjugate()))
        positions, work = (start + end) / 2 - middle * turns, _BEACONS_AT_ONCE // 4
        misses = np.zeros(len(turns), dtype=int)
        for probe in probes if len(beacons) > SMALL_MAP else ():
            work += len(turns)
            misses += ~beacons.has_near(positions + points[probe] * turns, reaches[probe])
            kept = misses <= _MISSES_ALLOWED
            positions, turns, misses = positions[kept], turns[kept], misses[kept]
        yield Seeds(positions, np.angle(turns), work)


def _best_pairs(evidence: Evidence, spreads: Array, beacons: BeaconMap) -> list[list[int]]:
    """Pairs that fix the heading well and are unlikely to be clutter, sharing few sightings."""
    located = np.flatnonzero(evidence.located)
    first, second = (located[each] for each in np.triu_indices(len(located), 1))
    lengths = np.abs(evidence.points[first] - evidence.points[second])
    trust = evidence.trust**2 * np.where(evidence.beacons >= 0, 10.0, 1.0)
    quality = lengths / np.sqrt(spreads[first] + spreads[second]) * trust[first] * trust[second]
    large = len(beacons) > SMALL_MAP and evidence.beacons.max() < 0
    if large:  # Long pairs have too many look-alikes.
        quality /= 1 + (lengths / (1.5 * beacons.spacing)) ** 2
    pairs: list[list[int]] = []
    while len(pairs) < (_PAIRS_IN_A_LARGE_MAP if large else _PAIRS_TRIED) and quality.max() > 0:
        best = quality.argmax()
        pair = [int(first[best]), int(second[best])]
        pairs.append(pair)
        quality[np.isin(first, pair) | np.isin(second, pair)] *= 0.3
        quality[best] = 0.0
    return pairs


def _beacon_pairs(
    beacons: BeaconMap, named: Indices, length: float, tolerance: float
) -> Iterator[tuple[Indices, Indices]]:
    if named.min() >= 0:
        yield named[:1], named[1:]
        return
    starts = np.arange(len(beacons)) if named.max() < 0 else named[named >= 0]
    longest = length + tolerance
    neighbours = min(round(12 + 6 * (longest / beacons.spacing) ** 2), 512)
    ranks = list(range(1, (len(beacons) if len(beacons) <= SMALL_MAP else neighbours) + 1))
    batch = max(_BEACONS_AT_ONCE // len(ranks), 1)
    for offset in range(0, len(starts), batch):
        some = starts[offset : offset + batch]
        gaps, ends = beacons.tree.query(beacons.xy[some], ranks, distance_upper_bound=longest)
        rows, columns = (np.isfinite(gaps) & (gaps > max(length - tolerance, 0.0))).nonzero()
        pair = some[rows], ends[rows, columns]
        yield (pair[1], pair[0]) if named[1] >= 0 else pair


def from_grids(evidence: Evidence, beacons: BeaconMap) -> Iterator[Iterator[Seeds]]:
    """For a few sightings, a grid over the poses that agree with it, whichever beacon it is."""
    ranges = np.nan_to_num(evidence.polar.ranges)
    places = np.hstack(
        [[g.model.senses_position] * len(g.measured.values) for g in evidence.groups]
    )
    order = np.lexsort((-ranges, evidence.trust, evidence.beacons != UNNAMED, places))
    for pivot in order[::-1][:_PIVOTS_TRIED]:
        if evidence.beacons[pivot] != UNNAMED or len(beacons) <= _LARGEST_MAP_FOR_GRIDS:
            yield _grid_around(pivot, evidence, beacons)


def _grid_around(pivot: int, evidence: Evidence, beacons: BeaconMap) -> Iterator[Seeds]:
    named = evidence.beacons[pivot] != UNNAMED
    sides, steps = (12, 6) if named else (24, 12)
    around = np.exp(1j * np.linspace(0, math.tau, sides, endpoint=False))[:, None]
    ranges, bearings = evidence.polar.ranges[[pivot]], evidence.polar.bearings[[pivot]]
    if np.isnan(ranges).all():
        ranges = beacons.spacing * np.geomspace(0.3, 6.0, steps)
    if np.isnan(bearings).all():
        bearings = np.linspace(0, math.tau, steps, endpoint=False)
    headings = (np.angle(around) - bearings - evidence.headings[pivot]) * np.ones_like(ranges)
    offsets = -around * ranges - evidence.origins[pivot] * np.exp(1j * headings)
    for point in evidence.target(pivot, beacons) if named else beacons.points:
        yield Seeds(point + offsets.ravel(), headings.ravel(), 0)
