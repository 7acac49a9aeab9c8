"""Matching every sighting again, once the batch pass has given better poses and beacons."""

import numpy as np
from scipy.spatial import cKDTree

from kalman_localization.arrays import Array, Indices, Mask
from kalman_localization.filters.gating import chi_square_limit
from kalman_localization.localization.fitting.locating import FITS
from kalman_localization.localization.models.catalog import RANGE_BEARING
from kalman_localization.localization.models.observations import UNNAMED
from kalman_localization.offline.batch.problem import Batch
from kalman_localization.offline.batch.sightings import Sightings
from kalman_localization.offline.workspace.progress import progress

_CHOICES = 3
"""The beacons nearest to a point, of which one fits it best."""
_SAME_PASS = 3.0
"""Seconds, in which the pose cannot drift far."""
_BELIEVED = 100.0
"""The misfit up to which a lone sighting counts. Such sightings come where the pose is in doubt."""


def by_id(batch: Batch, table: Sightings, rows: Indices, witnessed: Mask) -> None:
    """Give sightings the `rows` that their ids name. One without a witness has to fit as well."""
    table.beacons[table.named] = rows[table.named]
    if len(alone := np.flatnonzero(table.named & ~witnessed & (rows != UNNAMED))):
        table.beacons[alone[batch.misfits(table.take(alone)) > _BELIEVED]] = UNNAMED


def by_place(batch: Batch, table: Sightings, rows: Indices) -> None:
    """Give each point without an id the one of these `rows` that it fits best, one to one.

    A point that fits none keeps its beacon, so that the map's check still sees the misfit.
    """
    if table.model is not RANGE_BEARING or table.named.all() or not len(rows):
        return
    again = table.take(~table.named)
    view = batch.terms.looks(again).view
    points = again.model.locate(view, again.measured).points(view.position, view.heading)
    tree = cKDTree(batch.unknowns.points[rows, None].view(float))
    ranks = list(range(1, min(_CHOICES, len(rows)) + 1))
    best, chosen = np.full(len(points), FITS), again.beacons
    nearest = rows[tree.query(points[:, None].view(float), ranks)[1].T]
    for near in progress(nearest, len(nearest), "matching again", "passes"):
        misfits = batch.misfits(again._replace(beacons=near))
        misfits[~_in_same_pass(batch, near, again.stamps)] = np.inf
        chosen, best = np.where(misfits < best, near, chosen), np.minimum(misfits, best)
    order = np.lexsort((best, chosen, again.stamps))
    repeated = (np.diff(chosen[order]) == 0) & (np.diff(again.stamps[order]) == 0)
    chosen[order[1:][repeated]] = UNNAMED
    table.beacons[~table.named] = chosen


def _in_same_pass(batch: Batch, beacons: Indices, stamps: Array) -> Mask:
    """Whether each beacon has a sighting around that time. Else a match would close a loop."""
    # Complex numbers sort by their real part first.
    seen = np.sort(np.concatenate([each.beacons + 1j * each.stamps for each in batch.sightings]))
    first, last = (beacons + 1j * (stamps + side * _SAME_PASS) for side in (-1, 1))
    return np.searchsorted(seen, last) > np.searchsorted(seen, first)


def with_real_noise(batch: Batch, table: Sightings) -> Sightings:
    """With more noise than stated, if the median misfit shows that there is more."""
    if not (matched := table.beacons >= 0).any():
        return table
    levels = np.median(batch.squared_errors(table.take(matched)), axis=0) / chi_square_limit(0.5, 1)
    variances = table.measured.variances * np.maximum(levels, 1.0)
    return table._replace(measured=table.measured._replace(variances=variances))
