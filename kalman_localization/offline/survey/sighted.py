"""Every matched sighting of a batch, whatever its sensor, and how it fits the solution."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from kalman_localization.arrays import Array, Indices, Mask
from kalman_localization.localization.fitting.locating import FITS
from kalman_localization.offline.batch.problem import Batch

_SHORTEST_RUN, _SMALLEST_SHARE = 10, 0.05
"""Misfits in a row, and their share of a beacon's sightings, that show it was elsewhere."""


class Sighted(NamedTuple):
    """Each array has an entry a sighting, in the order of time."""

    stamps: Array
    scans: Indices
    """Sightings of one sensor at one stamp share this number."""
    beacons: Indices
    misfits: Array
    noise: Array
    """As a variance of the beacon's position along each axis."""
    directed: Mask
    """False for a range alone, which misfits for as long as its path is blocked."""
    rows: int
    """How many the map has."""

    @classmethod
    def of(cls, batch: Batch) -> "Sighted":
        """For the solution as it stands."""
        parts = []
        for number, table in enumerate(batch.sightings):
            if not len((used := table.take(table.beacons >= 0)).stamps):
                continue
            slopes = used.model.jacobian(batch.terms.sight(used, batch.terms.looks(used)))
            noise = used.measured.variances / (np.square(slopes[..., :2]).sum(axis=2) + 1e-12)
            scans = np.unique(used.stamps, return_inverse=True)[1] * len(batch.sightings) + number
            directed, misfits = np.full(len(scans), used.model.senses_heading), batch.misfits(used)
            parts.append((used.stamps, scans, used.beacons, misfits, noise.mean(axis=1), directed))
        columns = (np.concatenate(each) for each in zip(*parts, strict=True))
        stamps, scans, beacons, misfits, noise, directed = columns
        whole = cls(stamps, scans, beacons, misfits, noise, directed, len(batch.unknowns.points))
        return whole.take(np.argsort(stamps, kind="stable"))

    def take(self, which: Mask | Indices) -> "Sighted":
        """Some of the sightings."""
        fields: list[Any] = [*(each[which] for each in self[:-1]), self.rows]
        return Sighted(*fields)

    @property
    def fits(self) -> Mask:
        """Whether each sighting fits its beacon."""
        return self.misfits < FITS

    def counts(self, which: Mask | slice = slice(None)) -> Indices:
        """How many of these sightings each row of the map has."""
        return np.bincount(self.beacons[which], minlength=self.rows)

    def blurs(self) -> Array:
        """For each row of the map, the noise of one of its better sightings, in metres."""
        information = np.bincount(self.beacons, 1 / self.noise, self.rows)
        return np.sqrt(self.counts() / np.maximum(information, 1e-12))

    def absences(self) -> Iterator[tuple[int, Indices]]:
        """A beacon and its sightings, wherever many in a row show it somewhere else."""
        order, counts, fits = np.argsort(self.beacons, kind="stable"), self.counts(), self.fits
        order = order[self.directed[order]]
        kinds = 2 * self.beacons[order] + fits[order]
        for run in np.split(order, np.flatnonzero(np.diff(kinds)) + 1):
            if len(run) >= _SHORTEST_RUN and not fits[run[0]]:
                row = int(self.beacons[run[0]])
                if len(run) >= _SMALLEST_SHARE * counts[row]:
                    yield row, run
