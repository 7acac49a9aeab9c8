"""The height and orientation of surveyed tags, by a further batch pass over their corners."""

from dataclasses import replace

import numpy as np
from scipy.spatial.transform import Rotation

from kalman_localization.arrays import Array
from kalman_localization.localization.beacons import BeaconMap
from kalman_localization.localization.learning.beacon_states import Constants, Key
from kalman_localization.localization.models.catalog import TAG
from kalman_localization.localization.models.observations import UNNAMED
from kalman_localization.localization.models.system import System
from kalman_localization.localization.models.tag import MAP_ERROR_STDS
from kalman_localization.offline.batch.problem import Batch
from kalman_localization.offline.batch.sightings import Sightings
from kalman_localization.offline.survey.priors import with_model_priors

_NEAREST = 40
"""Sightings from which a tag's first orientation is chosen. Near ones flip least."""
_FREE = Constants(np.zeros(6), np.square([1e-3, 1e-3, 200.0, 100.0, 100.0, 100.0]))
"""About a metre of height and a radian of turn. The batch has unknowns of its own for x and y."""
_PASSES = 2
"""The errors are linearized, so they are folded into the map once and solved for again."""


def with_whole_tags(batch: Batch, tables: list[Sightings]) -> Batch:
    """The solved batch of `tables`, which hold corners, from the solution for the tags' centres."""
    beacons = batch.system.beacons
    z, orientations = beacons.z.copy(), beacons.orientations.copy()
    free: dict[Key, Constants] = {}
    for table in (table for table in tables if table.model is TAG):
        table.beacons[~np.isin(table.beacons, _usable(batch))] = UNNAMED
        for row in np.intersect1d(table.beacons, batch.free_beacons).tolist():
            z[row], orientations[row] = _first_guess(batch, table.take(table.beacons == row))
            free[table.sensor.number, TAG, row] = _FREE
    learned = with_model_priors(batch.learned, batch.system, tables)
    for number in range(_PASSES + 1):
        mapped = BeaconMap(beacons.ids, batch.points.view(float), z, beacons.std, orientations)
        system, state = System(batch.system.options, mapped), batch.state
        batch = replace(
            batch, sightings=tables, system=system, learned=learned, errors=free, free_errors=True
        )
        batch.state[:] = state
        if number < _PASSES:
            batch.solve("placing tags", warm=number > 0)
            for row, key in {key[2]: key for key in free}.items():
                error = batch.beacon_errors.get(key) * MAP_ERROR_STDS
                z[row] += error[2]
                orientations[row] = Rotation.from_rotvec(error[3:]).as_matrix() @ orientations[row]
    return batch


def _usable(batch: Batch) -> Array:
    """The new tags, and those of the given map that have an orientation."""
    oriented = np.flatnonzero(np.isfinite(batch.system.beacons.orientations[:, 0, 0]))
    return np.union1d(oriented, batch.free_beacons)


def _first_guess(batch: Batch, sightings: Sightings) -> tuple[float, Array]:
    """The median height, and the orientation that is closest to all the others."""
    distances = np.linalg.norm(sightings.measured.conditions["position"], axis=1)
    near = sightings.take(np.argsort(distances)[:_NEAREST])
    view, conditions = batch.looks(near).view, near.measured.conditions
    turns = Rotation.from_rotvec(np.outer(view.heading - view.bearing_offset, [0.0, 0.0, 1.0]))
    orientations = turns.as_matrix() @ conditions["orientation"]
    gaps = np.linalg.norm(orientations[:, None] - orientations, axis=(2, 3))
    height = float(np.median(near.heights + conditions["position"][:, 2]))
    return height, orientations[gaps.sum(axis=1).argmin()]
