"""From the recent data to a sample of observations whose beacons are known."""

import math
from bisect import bisect_left
from collections import defaultdict
from collections.abc import Generator
from typing import NamedTuple

import numpy as np

from kalman_localization.arrays import Array, Indices, Mask, Points
from kalman_localization.localization.fitting.window import Logged, Recent
from kalman_localization.localization.integrity.explanations.naming import name_by_shape
from kalman_localization.localization.models.measurement import Polar
from kalman_localization.localization.models.observations import UNNAMED
from kalman_localization.localization.models.system import System
from kalman_localization.localization.scan import ROUND
from kalman_localization.localization.tracking.belief import Belief

_SEGMENT, _SEGMENT_WITHOUT_ODOMETRY = 7.0, 0.25
"""Seconds. That is long enough to hold a turn, and short enough for the odometry not to drift."""
_MOST_SEGMENTS, _SEGMENT_SIZE, _FEWEST_IN_SEGMENT = 12, 40, 4
_SCANS_NAMED = 8
"""In each segment. These four bound the work, and leave a pose overdetermined."""
_SEGMENT_OF_RANGES, _SIZE_OF_RANGES = 14.0, 90
"""Ranges show no heading, so only the shape of a path with several turns tells of a mistake."""
_NEWEST_UNUSED = 1.0
"""Seconds. If their clock is behind, the odometry has yet to reach these observations."""
_WORK_FOR_A_SCAN = 150
_CONFIRMED = 0.9
"""The share of the ids. Shapes that look alike get a few wrong."""


class Sample(NamedTuple):
    """Observations of known beacons, shaped (segments, observations).

    Over a segment the odometry is taken as rigid, and each segment has a pose of its own.
    """

    used: Mask
    """False where a segment is only padded."""
    sensors: Indices
    times: Array
    mounts: Points
    mount_yaws: Array
    heights: Array
    polar: Polar
    """With the trusted calibration taken out."""
    beacons: Indices
    places: Points
    """Of position fixes, and NaN for the others."""


def _spread_evenly(count: int, wanted: int) -> list[int]:
    """Rows all over a list. The golden ratio never falls into step with anchors taking turns."""
    if count <= wanted:
        return list(range(count))
    golden = (math.sqrt(5) - 1) / 2
    return sorted(set((np.arange(wanted) * golden % 1 * count).astype(int).tolist()))


def sample(
    data: Recent,
    known: Belief,
    system: System,
    trust_ids: bool = True,
    is_long: bool = False,
    skip_slips: bool = False,
) -> Generator[int, None, Sample | None]:
    """Yields the work done, a little at a time. Without ids, scans are named by their shapes.

    Without `trust_ids` all are, and there is no sample if the shapes only confirm the ids.
    `is_long` asks for the segments that bare ranges need to show a lesser mistake. With
    `skip_slips`, no segment spans a slip, as the odometry is not rigid across one.
    """
    length, size = _SEGMENT, _SEGMENT_SIZE
    if not system.options.has_odometry:
        length = _SEGMENT_WITHOUT_ODOMETRY
    elif is_long:
        length, size = _SEGMENT_OF_RANGES, _SIZE_OF_RANGES
    end = data.stamps[-1] - _NEWEST_UNUSED
    scans = [each for each in data.scans if data.stamps[0] <= each.seen.scan.stamp <= end]
    scans.sort(key=lambda each: each.seen.scan.stamp)
    segments, tables = _segments(scans, end, length, skip_slips), []
    confirmed: list[bool] = []
    for number in _spread_evenly(len(segments), _MOST_SEGMENTS):
        segment = segments[number]
        chosen = [segment[row] for row in _spread_evenly(len(segment), size)]
        own = [_table(each, known) for each in chosen]
        yield _WORK_FOR_A_SCAN * len(chosen)
        if not trust_ids or all(UNNAMED in each.seen.beacons for each in chosen):
            renamed = [own[row].copy() for row in _spread_evenly(len(own), _SCANS_NAMED)]
            for table in renamed:
                names, work = name_by_shape(Polar(*table.T[_POLAR]), system.beacons)
                confirmed += (names == table[:, _BEACON])[names != UNNAMED].tolist()
                table[:, _BEACON] = names
                yield work
            # A shape that tells knows better than a tracker that is in doubt.
            named = sum((table[:, _BEACON] != UNNAMED).sum() for table in renamed)
            own = renamed if named >= _SEGMENT_SIZE / 2 or not trust_ids else own
        tables.append(np.vstack(own))
    if not trust_ids and sum(confirmed) >= _CONFIRMED * len(confirmed):
        return None
    return _packed(tables, size)


def _segments(
    scans: list[Logged], end: float, length: float, skip_slips: bool
) -> list[list[Logged]]:
    """A slip shows late, so the scans just before it are left out too."""
    slips = [each.seen.scan.stamp for each in scans if skip_slips and each.is_slipping]
    segments = defaultdict(list)
    for each in scans:
        stamp = each.seen.scan.stamp
        if (before := bisect_left(slips, stamp)) == bisect_left(slips, stamp + ROUND):
            segments[(end - stamp) // length, before].append(each)
    return list(segments.values())


def suit_long_segments(data: Recent) -> bool:
    """Whether the data are bare ranges to three anchors or more, for about three long segments."""
    anchors = {beacon for each in data.scans for beacon in each.seen.beacons}
    is_enough = len(anchors) >= 3 and data.stamps[-1] - data.stamps[0] > 2.5 * _SEGMENT_OF_RANGES
    return is_enough and all(each.seen.model.has_anchor_offsets for each in data.scans)


_POLAR, _BEACON = slice(6, 10), 10


def _table(logged: Logged, known: Belief) -> Array:
    """A row for each observation, in the order of the fields of `Sample`."""
    seen, scan = logged.seen, logged.seen.scan
    polar = seen.model.locate(seen.sensor.calibration(known.mean), seen.measured)
    height = np.nan if seen.model.locates_on_level else seen.height
    shared = (seen.sensor.number, scan.stamp, *scan.sensor_in_base, height)
    place = scan.fix[:2] if scan.fix else (np.nan, np.nan)
    return np.column_stack(np.broadcast_arrays(*shared, *polar, logged.beacons, *place))


def _packed(segments: list[Array], size: int) -> Sample | None:
    # What gives neither a range nor a bearing, such as a time difference, cannot be fitted here.
    usable = [
        rows[(rows[:, _BEACON] != UNNAMED) & np.isfinite(rows[:, _POLAR]).any(axis=1)]
        for rows in segments
    ]
    usable = [
        rows[_spread_evenly(len(rows), size)] for rows in usable if len(rows) >= _FEWEST_IN_SEGMENT
    ]
    if not usable:
        return None
    slots = np.arange(max(map(len, usable)))
    used = np.array([slots < len(rows) for rows in usable])
    table = np.array([rows[slots % len(rows)] for rows in usable])
    sensors, times, x, y, yaws, heights, *polar, beacons, fix_x, fix_y = np.moveaxis(table, 2, 0)
    return Sample(
        used,
        sensors.astype(np.intp),
        times,
        x + 1j * y,
        yaws,
        heights,
        Polar(*polar),
        beacons.astype(np.intp),
        fix_x + 1j * fix_y,
    )
