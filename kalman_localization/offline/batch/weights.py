"""How much each sighting counts: by its noise, by how much it repeats others, and by its misfit."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from kalman_localization.arrays import Array
from kalman_localization.localization.fitting.solver import cauchy
from kalman_localization.localization.learning.beacon_states import fading
from kalman_localization.localization.learning.sensor_noise import SensorNoise
from kalman_localization.localization.models.measurement import Sight
from kalman_localization.localization.models.observations import UNNAMED
from kalman_localization.localization.models.system import System
from kalman_localization.offline.batch import paths
from kalman_localization.offline.batch.factors import Factors
from kalman_localization.offline.batch.sightings import Sightings
from kalman_localization.offline.batch.terms import Terms

_MOST_REPEATS = 50.0
"""Sightings from one spot that count as one."""
_SIGHTINGS_AT_ONCE = 50_000
"""It bounds the memory."""
_LONG_SHARE = 1 / 3
"""Of the loss's width, for a range alone that reads long, as a blocked path always does."""


class Weighed(NamedTuple):
    """Sightings and their noise."""

    sightings: Sightings
    variances: Array
    effective_variances: Array
    """Larger, so that a slow error counts only once."""

    def robust(self, term: Factors, width: float) -> Factors:
        """Their term, whitened, under a Cauchy loss of this width in variances."""
        misfits = (term.residuals**2 / self.variances).sum(axis=1, keepdims=True)
        if [row.channel for row in self.sightings.model.rows] == ["range_std"]:
            misfits[term.residuals > 0] /= _LONG_SHARE
        return term.scaled(np.sqrt(cauchy(width)(misfits) / self.effective_variances))


def variances_of(
    sightings: Sightings, sight: Sight, noise: SensorNoise, system: System
) -> tuple[Array, Array]:
    """The white and the slow variances."""
    model, stated = sightings.model, sightings.measured.variances
    levels = noise.levels(sightings.sensor, model)
    of_map = model.map_variances(system.beacons, sightings.beacons, model.jacobian(sight))
    return stated * levels.white, (stated * levels.slow + of_map) * system.options.correlated_errors


def weighed(table: Sightings, terms: Terms, noise: SensorNoise) -> Iterator[Weighed]:
    """Sightings whose errors correlate by r with the last are worth (1 - r) / (1 + r) each."""
    chain, travel = terms.chain, paths.travel(terms.unknowns.nodes)
    used = table.take((table.beacons != UNNAMED) & chain.covers(table.stamps))
    used = used.take(np.lexsort((used.stamps, used.beacons)))
    for first in range(0, len(used.stamps), _SIGHTINGS_AT_ONCE):
        some = used.take(slice(first, first + _SIGHTINGS_AT_ONCE))
        sight = terms.sight(some, terms.looks(some))
        travelled = paths.sample(chain.stamps[chain.nodes], travel, some.stamps)
        driven, turned = np.abs(np.diff(travelled, axis=0)).T
        reaches = some.model.error_reaches(some.model.reaches(sight))
        kept = np.exp(-fading(driven, turned, reaches[1:]))
        kept = np.append(0.0, kept * (np.diff(some.beacons) == 0))
        repeats = np.minimum((1 + kept) / (1 - kept + 1e-9), _MOST_REPEATS)
        white, slow = variances_of(some, sight, noise, terms.system)
        yield Weighed(some, white + slow, white + slow * repeats[:, None])
