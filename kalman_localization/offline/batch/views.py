"""The measurement model for many sightings at once."""

import numpy as np

from kalman_localization.arrays import Array, Points
from kalman_localization.localization.beacon_model import measure, off_axis
from kalman_localization.localization.layout import TIME_OFFSET
from kalman_localization.localization.se2 import wrap
from kalman_localization.offline.batch import paths


def views_from(bases: Array, mounts: Array, states: Array) -> list[Array]:
    """Each sighting's view, from the base's pose and its sensor's states."""
    mounts = mounts + np.pad(states[:, TIME_OFFSET + 1 :], ((0, 0), (0, 1)))
    return [*paths.compose(bases, mounts).T, *states[:, :TIME_OFFSET].T]


def misfits(view: list[Array], points: Points, rises: Array, measured: Array) -> Array:
    """Measured minus predicted range and bearing, and zero where unmeasured."""
    ranges, bearings = measure(view, points, rises, off_axis(measured[..., 1]))
    with np.errstate(invalid="ignore"):
        misfit = np.stack([measured[..., 0] - ranges, wrap(measured[..., 1] - bearings)], axis=-1)
    return np.nan_to_num(misfit)
