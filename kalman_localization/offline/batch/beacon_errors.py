"""The beacons' constant errors in the batch problem, in units of their prior spread."""

from collections.abc import Iterator, Mapping

import numpy as np

from kalman_localization.arrays import Array, Indices
from kalman_localization.localization.learning.beacon_states import Constants, Key
from kalman_localization.offline.batch.factors import FIXED, Factors
from kalman_localization.offline.batch.sightings import Sightings


class BeaconErrors:
    """Those in `priors` start there. With a `first` column they are unknowns, and else fixed."""

    def __init__(self, priors: Mapping[Key, Constants], first: int | None) -> None:
        self._starts, self.size = {}, 0
        for key, prior in priors.items():
            self._starts[key], self.size = self.size, self.size + len(prior.mean)
        self._prior = Constants(
            np.concatenate([np.zeros(0), *(each.mean for each in priors.values())]),
            np.concatenate([np.zeros(0), *(each.variances for each in priors.values())]),
        )
        self.values: Array = self._prior.mean.copy()
        self.unknowns = 0 if first is None else self.size
        self._columns = np.full(self.size, FIXED) if first is None else first + np.arange(self.size)

    def of(self, sightings: Sightings) -> tuple[Array, Indices]:
        """The errors of each sighting's beacon, and their columns."""
        kind, count = (sightings.sensor.number, sightings.model), sightings.model.beacon_errors
        beacons, rows = np.unique(sightings.beacons, return_inverse=True)
        starts = np.array([self._starts.get((*kind, each), self.size) for each in beacons.tolist()])
        entries = starts[rows, None] + np.arange(count)
        values, columns = np.pad(self.values, (0, count)), np.append(self._columns, [FIXED] * count)
        return values[entries], columns[entries].astype(np.intp)

    def get(self, key: Key) -> Array:
        """The errors of one beacon."""
        return self.values[self._starts[key] :][: key[1].beacon_errors]

    def priors(self) -> Iterator[Factors]:
        """One term, if they are unknowns."""
        if self.unknowns:
            weights = self._prior.variances[:, None] ** -0.5
            errors = (self._prior.mean - self.values)[:, None]
            yield Factors(errors * weights, weights[..., None], self._columns[:, None])
