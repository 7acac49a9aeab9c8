"""How the observations fitted, by beacon and over time."""

from typing import NamedTuple

import numpy as np

from kalman_localization.arrays import Array, Indices, Mask
from kalman_localization.localization.beacons import BeaconMap
from kalman_localization.localization.results import ScanResult

_BATCH = 1000
"""Scans that are summed at once: numpy's cost is in its calls, not in these small arrays."""


class BeaconFit(NamedTuple):
    """One beacon's sightings. Innovations and NIS are over those that were accepted."""

    row: int
    """In the map."""
    accepted: int
    gated: int
    range_mean: float
    range_rms: float
    bearing_mean: float
    bearing_rms: float
    mean_nis: float


class ScanStatistics:
    """Sums of scan results. It grows by four numbers a scan, however large the scans."""

    def __init__(self, beacons: BeaconMap) -> None:
        self._beacons = beacons
        self._batch: list[tuple[float, ScanResult]] = []
        self._timeline = [np.empty((0, 4))]
        self._accepted = np.zeros(len(beacons), int)
        self._gated = np.zeros(len(beacons), int)
        self._moments = np.zeros((3, len(beacons), 3))
        """Count, sum and sum of squares; by beacon; of range, bearing and NIS."""

    def add(self, elapsed: float, result: ScanResult) -> None:
        """Count a scan that was applied `elapsed` seconds into the run."""
        self._batch.append((elapsed, result))
        if len(self._batch) >= _BATCH:
            self._sum_batch()

    def timeline(self) -> Array:
        """A row for each scan: time, accepted observations, the others, and the sum of NIS."""
        self._sum_batch()
        return np.vstack(self._timeline)

    def by_beacon(self, beacons: BeaconMap) -> list[BeaconFit]:
        """Those that were seen and are in this map, which mapping may have ordered anew."""
        self._sum_batch()
        rows = np.flatnonzero(self._accepted + self._gated)
        count, total, squares = self._moments[:, rows]
        with np.errstate(invalid="ignore"):
            mean, rms = (total / count).T, np.sqrt(squares / count).T
        counts = (rows, self._accepted[rows], self._gated[rows])
        columns = (*counts, mean[0], rms[0], mean[1], rms[1], mean[2])
        fits = (BeaconFit(*fit) for fit in zip(*(each.tolist() for each in columns), strict=True))
        kept = ((fit, beacons.index_of(self._beacons.ids[fit.row])) for fit in fits)
        return [fit._replace(row=row) for fit, row in kept if row is not None]

    def _sum_batch(self) -> None:
        if not self._batch:
            return
        times, results = zip(*self._batch, strict=True)
        self._batch = []
        beacons = np.concatenate([result.beacons for result in results]).astype(np.intp)
        accepted = np.concatenate([result.accepted for result in results]).astype(bool)
        nis = np.concatenate([result.nis for result in results])
        innovations = np.concatenate([result.innovations for result in results])
        self._sum_by_beacon(beacons, accepted, np.column_stack([innovations, nis]))
        scans = np.repeat(np.arange(len(results)), [len(result.beacons) for result in results])
        weights = (accepted, ~accepted, np.where(accepted, nis, 0.0))
        sums = [np.bincount(scans, weight, len(results)) for weight in weights]
        self._timeline.append(np.column_stack([times, *sums]))

    def _sum_by_beacon(self, beacons: Indices, accepted: Mask, values: Array) -> None:
        if (grown := int(beacons.max(initial=-1)) + 1 - len(self._gated)) > 0:  # While mapping.
            self._accepted, self._gated = (
                np.pad(e, (0, grown)) for e in (self._accepted, self._gated)
            )
            self._moments = np.pad(self._moments, ((0, 0), (0, grown), (0, 0)))
        mapped = beacons >= 0  # Clutter and position fixes are no beacon's.
        np.add.at(self._gated, beacons[~accepted & mapped], 1)
        accepted = accepted & mapped
        np.add.at(self._accepted, beacons[accepted], 1)
        measured = np.isfinite(values[accepted])
        values = np.where(measured, values[accepted], 0.0)
        for moment, terms in zip(self._moments, (measured, values, values**2), strict=True):
            np.add.at(moment, beacons[accepted], terms)
