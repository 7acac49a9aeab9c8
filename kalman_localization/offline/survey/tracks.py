"""The tracks as the batch pass has placed them, and whether two of them could be one beacon."""

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.spatial import cKDTree

from kalman_localization.arrays import Array, Indices, Mask, Points
from kalman_localization.localization.fitting.locating import FITS
from kalman_localization.localization.models.observations import UNNAMED
from kalman_localization.offline.batch.problem import Batch
from kalman_localization.offline.survey.sighted import Sighted

_DRIFT_DOUBT = 2.0
"""Times the standard deviations of least squares, which knows nothing of systematic errors."""
_TOGETHER = 0.2
"""The share of a track's scans in which another must show too, for the two to be different
beacons. A detector splits one post in two now and then, and people pass close by it."""
_NEIGHBOUR = 3
"""The rank of the neighbour whose distance tells how densely the beacons stand."""


class Gaps(NamedTuple):
    """Between tracks, if they were one beacon."""

    nis: Array
    areas: Array
    """In m², the inverse of the peak of the gap's probability density."""
    possible: Mask
    """False if the gap is too wide, if they have different ids, or if one scan saw both."""


class Tracks:
    """Arrays have an entry for each row of the batch's map. Only those in `rows` are in use."""

    def __init__(self, batch: Batch, names: Indices) -> None:
        sighted = Sighted.of(batch)
        self.names, self.points, self.counts = names, batch.unknowns.points, sighted.counts()
        self.rows = np.flatnonzero(self.counts)
        self.begins, self.ends = np.full(len(names), np.inf), np.full(len(names), -np.inf)
        np.minimum.at(self.begins, sighted.beacons[sighted.fits], sighted.stamps[sighted.fits])
        np.maximum.at(self.ends, sighted.beacons[sighted.fits], sighted.stamps[sighted.fits])
        self.blurs = sighted.blurs()
        self.doubts: Points = _DRIFT_DOUBT * batch.beacon_doubts()
        self._tree = cKDTree(self.points[self.rows, None].view(float))
        seen = sparse.csr_matrix((np.ones(len(sighted.scans)), (sighted.scans, sighted.beacons)))
        shared = (seen.T @ seen).tocoo()
        fewer = np.minimum(self.counts[shared.row], self.counts[shared.col])
        often = shared.data > np.maximum(_TOGETHER * fewer, 1.0)
        self._together = self._codes(shared.row[often].astype(np.intp), shared.col[often])
        self._together.sort()

    def _codes(self, first: Indices, second: Indices) -> Indices:
        return first * len(self.points) + second

    def nearest(self, points: Points, count: int) -> Indices:
        """The rows of the tracks nearest to each point, along a new last axis."""
        ranks = list(range(1, min(count, len(self.rows)) + 1))
        return self.rows[self._tree.query(np.stack([points.real, points.imag], -1), ranks)[1]]

    def differ(self, first: Indices, second: Indices) -> Mask:
        """Whether ids or a common scan tell that these are two beacons, wherever they lie."""
        codes, ids = self._codes(first, second), (self.names[first], self.names[second])
        together = np.searchsorted(self._together, codes, "right") > np.searchsorted(
            self._together, codes
        )
        named = (ids[0] != UNNAMED) & (ids[1] != UNNAMED) & (ids[0] != ids[1])
        return (together & (first != second)) | named

    def gaps(self, first: Indices, second: Indices) -> Gaps:
        """For rows that broadcast. A complex error's covariance is E|z|² together with E z²."""
        gaps, doubts = (
            self.points[first] - self.points[second],
            self.doubts[first] - self.doubts[second],
        )
        parts = doubts.view(float)
        variances = np.einsum("...k,...k", parts, parts) + 2 * self.noise(first, second)
        skews = np.einsum("...k,...k", doubts, doubts)
        determinants = variances**2 - np.abs(skews) ** 2
        nis = 2 * (variances * np.abs(gaps) ** 2 - (skews.conj() * gaps**2).real) / determinants
        return Gaps(nis, np.pi * np.sqrt(determinants), (nis < FITS) & ~self.differ(first, second))

    def noise(self, first: Indices, second: Indices) -> Array:
        """The variance along each axis by which two tracks of one beacon differ without drift.

        That of one sighting, as a beacon can look that different from another side.
        """
        return (self.blurs[first] ** 2 + self.blurs[second] ** 2) / 2

    def room(self, row: int, others: Indices) -> float:
        """The area in m² that a beacon has to itself here, by `others` that are not this one."""
        distances = np.sort(np.abs(self.points[others] - self.points[row]))[:_NEIGHBOUR]
        return float(np.pi * distances[-1] ** 2 / len(distances)) if len(distances) else 0.0
