"""Which things without an id are beacons, by the rules of live mapping and the best poses."""

from collections import Counter, defaultdict

import numpy as np

from kalman_localization.arrays import Mask
from kalman_localization.localization.beacons import BeaconMap
from kalman_localization.localization.fitting.locating import FITS
from kalman_localization.localization.mapping.presence import STANDING, Lookout, Presence
from kalman_localization.localization.models.view import View
from kalman_localization.offline.batch.problem import Batch
from kalman_localization.offline.batch.sightings import Sightings

_PERIOD = 0.2
"""Seconds between looks for what should be in view."""
_GAP_IN_SIGHT = 2.5
"""Scan periods between its sightings, up to which a thing counts as being in sight."""
_MISSES_A_HIT = 2
"""More show a walker who kept coming back to one spot, which live mapping retires each time."""
_RELIABLE = 0.15
"""Misses a hit of the usual beacon. A detector with more, as among trees, proves no absence."""


def standing(batch: Batch) -> Mask:
    """For each row of the map: whether it has settled, and has not gone missing for good."""
    stands = np.zeros(len(batch.unknowns.points), dtype=bool)
    for table in batch.sightings:
        if table.model.locates_point and len((used := table.take(table.beacons >= 0)).stamps):
            stands[_standing_in(batch, used.take(batch.misfits(used) < FITS))] = True
    return stands


def _standing_in(batch: Batch, table: Sightings) -> list[int]:
    points, records = batch.unknowns.points.tolist(), dict[int, Presence]()
    beacons = BeaconMap([""] * len(points), batch.unknowns.points.view(float))
    views = np.column_stack(np.broadcast_arrays(*batch.terms.looks(table).view[:3]))
    stamps, starts = np.unique(table.stamps, return_index=True)
    lookout, due, missed = Lookout(0), -np.inf, Counter[int]()
    stood = defaultdict[int, float](float)
    """Seconds in sight since it last went missing."""
    longest_gap = _GAP_IN_SIGHT * np.median(np.diff(stamps, prepend=stamps[:1]))
    for stamp, start, scan in zip(stamps, starts, np.split(table.beacons, starts)[1:], strict=True):
        view, rows = View(*views[start].tolist()), scan.tolist()
        for row in rows:
            if row not in records:
                records[row] = Presence(stamp, view.position, is_settled=False, stamp=stamp)
            record = records[row]
            missed[row] += record.misses
            gap = stamp - record.stamp
            stood[row] = (stood[row] + gap * (gap <= longest_gap)) * (not record.is_missing)
            record.is_settled |= record.note(stamp, 0, view.position, points[row])
        if stamp >= due:
            due = stamp + _PERIOD
            lookout.note(view, [points[row] - view.position for row in rows])
            lookout.glance(stamp, view, lookout.expected(view, beacons, records), records)
    odds = {row: (missed[row] + each.misses) / max(each.hits, 1) for row, each in records.items()}
    weights = [each.sightings for each in records.values()]
    gone = {row for row, each in records.items() if each.is_missing or odds[row] > _MISSES_A_HIT}
    gone |= {row for row in records if stood[row] < STANDING}
    if not records or np.median(np.repeat(list(odds.values()), weights)) > _RELIABLE:
        gone = set()
    return [row for row, each in records.items() if each.is_settled and row not in gone]
