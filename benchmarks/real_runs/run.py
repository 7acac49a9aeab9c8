"""A robot's run as plain arrays, and what its loaders share."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from scipy.io import loadmat

from kalman_localization.arrays import Array
from kalman_localization.localization.beacons import BeaconMap
from kalman_localization.localization.se2 import Pose, exp, wrap

NO_ID = -1
NO_ODOMETRY = np.empty((0, 6))


@dataclass(frozen=True)
class Run:
    """One robot's recording, and what its user would know beforehand."""

    beacons: BeaconMap
    odometry: Array
    """Rows of t, then x, y, yaw integrated from zero, then speed and turn rate."""
    sightings: Array
    """Rows of t, id, range, bearing in order of time. The bearing is NaN from a radio."""
    truth: Array
    """Rows of t, x, y, yaw."""
    range_std: float
    bearing_std: float | None
    sensor_ahead: float = 0.0
    has_fixes: bool = False
    """The sightings are position fixes, with x and y in place of the range and the bearing."""

    @property
    def start(self) -> Pose:
        """The truth at the first odometry stamp or, without any, at the first sighting."""
        first = self.odometry if len(self.odometry) else self.sightings
        return Pose(*poses_at(self.truth, first[:1, 0])[0].tolist())

    def scans(self) -> list[Array]:
        """The sightings, split into one array for each stamp."""
        firsts = np.unique(self.sightings[:, 0], return_index=True)[1]
        return np.split(self.sightings, firsts)[1:]


def poses_at(track: Array, stamps: Array) -> Array:
    """Rows of x, y, yaw, interpolated in a track whose rows start with t, x, y, yaw."""
    times, x, y, yaw = track[:, :4].T
    x, y, yaw = (np.interp(stamps, times, values) for values in (x, y, np.unwrap(yaw)))
    return np.column_stack([x, y, wrap(yaw)])


def read_matlab(path: Path) -> dict[str, Any]:
    """The file's arrays by name."""
    with path.open("rb") as file:
        return loadmat(file)


def by_time(rows: Array) -> Array:
    """Sorted by their first column."""
    return rows[np.argsort(rows[:, 0], kind="stable")]


def first_of_each_stamp(rows: Array) -> Array:
    """Sorted by their first column, without its repeats."""
    return rows[np.unique(rows[:, 0], return_index=True)[1]]


def integrated(t: Array, distances: Array, turns: Array, speed: Array, turn_rate: Array) -> Array:
    """Rows of odometry, from the arcs between the stamps."""
    poses = [Pose()]
    for distance, turn in zip(distances.tolist(), turns.tolist(), strict=True):
        poses.append(poses[-1].compose(exp(distance, 0.0, turn)))
    return np.column_stack([t, poses, speed, turn_rate])
