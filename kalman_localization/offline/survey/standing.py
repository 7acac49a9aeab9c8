"""Which things without an id are beacons, by the rules of live mapping and the best poses."""

import numpy as np

from kalman_localization.arrays import Mask
from kalman_localization.localization.beacons import BeaconMap
from kalman_localization.localization.fitting.locating import FITS
from kalman_localization.localization.mapping.presence import Lookout, Presence
from kalman_localization.localization.models.view import View
from kalman_localization.offline.batch.problem import Batch
from kalman_localization.offline.batch.sightings import Sightings

_PERIOD = 0.2
"""Seconds between looks for what should be in view."""


def standing(batch: Batch) -> Mask:
    """For each row of the map: whether it has settled, and has not gone missing for good."""
    stands = np.zeros(len(batch.unknowns.points), dtype=bool)
    for table in batch.sightings:
        if table.model.locates_point and len((used := table.take(table.beacons >= 0)).stamps):
            records = _records(batch, used.take(batch.misfits(used) < FITS))
            stands[[row for row, record in records.items() if record.is_settled]] = True
    return stands


def _records(batch: Batch, table: Sightings) -> dict[int, Presence]:
    points, records = batch.unknowns.points.tolist(), dict[int, Presence]()
    beacons = BeaconMap([""] * len(points), batch.unknowns.points.view(float))
    views = np.column_stack(np.broadcast_arrays(*batch.terms.looks(table).view[:3]))
    stamps, starts = np.unique(table.stamps, return_index=True)
    lookout, due = Lookout(0), -np.inf
    for stamp, start, scan in zip(stamps, starts, np.split(table.beacons, starts)[1:], strict=True):
        view, rows = View(*views[start].tolist()), scan.tolist()
        for row in rows:
            record = records.get(row) or records.setdefault(
                row, Presence(stamp, view.position, False)
            )
            record.is_settled |= record.note(stamp, 0, view.position, points[row])
        if stamp >= due:
            due = stamp + _PERIOD
            lookout.note(view, [points[row] - view.position for row in rows])
            expected = lookout.expected(view, beacons, records)
            for row in lookout.glance(stamp, view, expected, records):
                del records[row]
    return records
