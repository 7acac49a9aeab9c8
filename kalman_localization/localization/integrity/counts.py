"""What became of each observation, for the status and for listeners."""

import itertools

import numpy as np

from kalman_localization.localization.beacons import BeaconMap
from kalman_localization.localization.models.observations import Observations
from kalman_localization.localization.results import ScanResult, SensorStatus
from kalman_localization.localization.se2 import Pose
from kalman_localization.localization.tracking.update import Outcome

_MOST_NAMED = 50
"""Ids in a status, which bounds its size."""
_NIS_MEMORY = 100
"""Observations in the running mean."""
_LARGEST_NIS = 30.0
"""One heavy tail must not carry the mean."""
_INNOVATION_COLUMNS = {"range_std": 0, "bearing_std": 1}


def count_unknown(status: SensorStatus, ids: list[str]) -> None:
    """Count ids that are not in the map."""
    status.dropped["unknown id"] += len(ids)
    for name in ids:
        if name in status.unknown_ids or len(status.unknown_ids) < _MOST_NAMED:
            status.unknown_ids[name] += 1


def count_outcome(
    status: SensorStatus, seen: Observations, expected: int, outcome: Outcome, beacons: BeaconMap
) -> None:
    """Count a scan's accepted observations, and the gated among those that were `expected`."""
    count, accepted = len(seen.rows), sum(outcome.accepted)
    status.accepted += accepted
    status.gated += max(expected - accepted, 0)
    if accepted:
        freedom = len(seen.model.rows) * accepted
        accepted_nis = itertools.compress(outcome.nis, outcome.accepted)
        nis = sum(min(each, _LARGEST_NIS) for each in accepted_nis) / freedom
        gain = min(accepted / min(status.accepted, _NIS_MEMORY), 1.0)
        status.mean_nis = nis if gain == 1.0 else status.mean_nis + gain * (nis - status.mean_nis)
    if accepted < count or status.rejected_beacons:
        passed = set(itertools.compress(outcome.matches.beacons, outcome.accepted))
        runs = status.rejected_beacons
        for beacon in {beacon for beacon in seen.beacons if beacon >= 0}:
            name = beacons.ids[beacon]
            run = runs.pop(name, 0)
            if beacon not in passed:
                runs[name] = run + 1
        while len(runs) > _MOST_NAMED:
            del runs[next(iter(runs))]


def scan_result(parts: list[tuple[Observations, Outcome]], pose: Pose, lost: bool) -> ScanResult:
    """The outcomes of one scan, laid out by its rows."""
    scan = parts[0][0].scan
    count = len(scan.ranges)
    beacons, accepted = np.full(count, -1, dtype=np.intp), np.zeros(count, dtype=bool)
    innovations, nis = np.full((count, 2), np.nan), np.full(count, np.nan)
    for seen, outcome in parts:
        beacons[seen.rows] = seen.beacons
        if rows := [seen.rows[index] for index in outcome.matches.observations]:
            beacons[rows], accepted[rows] = outcome.matches.beacons, outcome.accepted
            nis[rows] = np.divide(outcome.nis, len(seen.model.rows))
            for row, values in zip(seen.model.rows, outcome.innovations.T, strict=True):
                if row.channel in _INNOVATION_COLUMNS:
                    innovations[rows, _INNOVATION_COLUMNS[row.channel]] = values
    return ScanResult(scan, pose, np.maximum(beacons, -1), accepted, innovations, nis, lost)


def accepted_rows(parts: list[tuple[Observations, Outcome]]) -> dict[int, int]:
    """The map's row of each observation that was accepted, by its place in the scan."""
    return {
        seen.rows[at]: row
        for seen, outcome in parts
        for at, row in itertools.compress(zip(*outcome.matches, strict=True), outcome.accepted)
        if row >= 0
    }
