"""From the filter's tracks to beacons: solve, find the tracks that are one, and solve again."""

import itertools
from collections import defaultdict
from collections.abc import Iterable

import numpy as np

from kalman_localization.arrays import Indices
from kalman_localization.localization.models.observations import UNNAMED
from kalman_localization.offline.batch.problem import Batch
from kalman_localization.offline.batch.terms import Ties
from kalman_localization.offline.survey import jumps, loops, rematching, twins
from kalman_localization.offline.survey.sighted import Sighted
from kalman_localization.offline.survey.standing import standing
from kalman_localization.offline.survey.tracks import Tracks
from kalman_localization.offline.survey.witnesses import witnessed

_MOST_ROUNDS = 12
"""Each closed loop makes the drift smaller, so that further ones become certain."""
_FIRST_ITERATIONS, _ROUND_ITERATIONS = 6, 4
"""Matching needs no more of the solution than these give."""
_STILL_FITTING = 0.8
"""The share of the fitting sightings that must fit after a round too, or its loops were false."""
_AT_HOME = 0.9
"""The share of its sightings in one place that shows that an id's other tracks are misreads."""
_AGREEING = 0.5
"""The share of its sightings that must fit one place for something to be a beacon."""
_FEWEST_NAMED, _FEWEST_UNNAMED = 3, 15
"""Sightings that must fit: to outvote a bad one, and to tell a beacon from a passer-by."""


def refined(batch: Batch, names: Indices, ids: list[Indices]) -> Batch:
    """The problem whose free beacons are the real ones, each once, and nearly solved.

    Its map has a row for each track, whose id is in `names`. `ids` has those of the sightings.
    `names` is changed to give each id one row.
    """
    batch.solve("refining", iterations=_FIRST_ITERATIONS)
    batch.sightings[:] = [rematching.with_real_noise(batch, table) for table in batch.sightings]
    batch = _with_loops_closed(batch, names)

    row_of = _rows_of_ids(names, Sighted.of(batch).counts())
    names[~np.isin(np.arange(len(names)), list(row_of.values()))] = UNNAMED
    for table, own in zip(batch.sightings, ids, strict=True):
        rows = np.array([row_of.get(name, UNNAMED) for name in own.tolist()])
        rematching.by_id(batch, table, rows, witnessed(table._replace(beacons=own), batch.chain))
    batch = _rematched(batch, names)
    if UNNAMED in names[batch.free_beacons]:  # A stray may have kept two twins apart.
        batch = _with_loops_closed(batch, names)
    batch = _rematched(batch, names)  # A dropped track's points may be of a beacon that stays.
    if UNNAMED not in names[batch.free_beacons]:
        return batch
    real = standing(batch) | (names != UNNAMED)
    return renumbered(batch, np.where(real, np.arange(len(names)), UNNAMED))


def _rematched(batch: Batch, names: Indices) -> Batch:
    for table in batch.sightings:
        rematching.by_place(batch, table, batch.free_beacons)
    return _without_strays(batch, names)


def _rows_of_ids(names: Indices, counts: Indices) -> dict[int, int]:
    """Each id's most seen track. An id that was often seen in several other places is moving."""
    places: defaultdict[int, list[int]] = defaultdict(list)
    for row in np.argsort(-counts).tolist():
        if counts[row] and names[row] != UNNAMED:
            places[names[row]].append(row)
    return {
        name: rows[0]
        for name, rows in places.items()
        if len(rows) <= 2 or counts[rows[0]] > _AT_HOME * counts[rows].sum()
    }


def _with_loops_closed(batch: Batch, names: Indices) -> Batch:
    owners = np.arange(len(names))
    if UNNAMED not in names and len(np.unique(names)) == len(names):
        return batch
    for _ in range(_MOST_ROUNDS):
        tracks = Tracks(batch, names)
        merged = _merged(tracks, jumps.undo_first_jump(batch, tracks) or _twins(tracks, owners))
        if not len(gone := np.flatnonzero(merged != np.arange(len(names)))):
            break
        ties = Ties(np.column_stack([gone, merged[gone]]), tracks.noise(gone, merged[gone]) ** 0.5)
        tied = batch.continued(ties=ties)
        tied.solve("closing loops", warm=True, iterations=_ROUND_ITERATIONS)
        if Sighted.of(tied).fits.mean() < _STILL_FITTING * Sighted.of(batch).fits.mean():
            break
        np.maximum.at(names, merged, names.copy())
        owners = merged[owners]
        batch = renumbered(tied, merged)
        batch.solve("closing loops", warm=True, iterations=1)
    return batch


def _twins(tracks: Tracks, owners: Indices) -> list[twins.Pair]:
    """`owners` has the row that each of the filter's tracks has become."""
    sighted = owners[tracks.counts[owners] > 0]
    closed = (loop.pairs for loop in loops.find_loops(tracks, sighted) if loop.certain)
    return [*twins.by_id(tracks), *twins.by_place(tracks), *itertools.chain(*closed)]


def _merged(tracks: Tracks, pairs: Iterable[twins.Pair]) -> Indices:
    """The row that each row becomes. A chain of pairs never joins two that are known to differ."""
    merged = np.arange(len(tracks.points))
    members = {row: [row] for row in tracks.rows.tolist()}
    for pair in pairs:
        kept, gone = sorted(merged[list(pair)].tolist())
        if kept == gone:
            continue
        if not tracks.differ(np.array(members[kept])[:, None], np.array(members[gone])).any():
            merged[members[gone]] = kept
            members[kept] += members.pop(gone)
    return merged


def renumbered(batch: Batch, rows: Indices) -> Batch:
    """With the sightings of each row given to the one in `rows`, which may be `UNNAMED`."""
    for table in batch.sightings:
        matched = table.beacons >= 0
        table.beacons[matched] = rows[table.beacons[matched]]
    free = batch.free_beacons
    return batch.continued(free_beacons=free[rows[free] == free], ties=None)


def _without_strays(batch: Batch, names: Indices) -> Batch:
    """Without what moved more than once, or was seen too seldom."""
    if not any((table.beacons >= 0).any() for table in batch.sightings):
        return renumbered(batch, np.full(len(names), UNNAMED))
    sighted = Sighted.of(batch)
    fitting = sighted.counts(sighted.fits)
    fewest = np.where(names == UNNAMED, _FEWEST_UNNAMED, _FEWEST_NAMED)
    real = (fitting > _AGREEING * sighted.counts()) & (fitting >= fewest)
    absent = np.array([row for row, _ in sighted.absences()], dtype=np.intp)
    real &= np.bincount(absent, minlength=len(names)) <= 1
    return renumbered(batch, np.where(real, np.arange(len(names)), UNNAMED))
