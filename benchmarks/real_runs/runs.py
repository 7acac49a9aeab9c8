"""The public robot runs as plain arrays, from the authors' files.

The data folder holds `MRCLAM_Dataset6/`, `woods/dataset2.mat` and `plaza/Plaza2.mat`.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from scipy.io import loadmat

from kalman_localization.arrays import Array
from kalman_localization.errors import InputError
from kalman_localization.localization.beacons import BeaconMap
from kalman_localization.localization.se2 import Pose, exp, wrap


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

    @property
    def start(self) -> Pose:
        """The truth at the first odometry stamp."""
        return Pose(*poses_at(self.truth, self.odometry[:1, 0])[0].tolist())

    def scans(self) -> list[Array]:
        """The sightings, split into one array for each stamp."""
        firsts = np.unique(self.sightings[:, 0], return_index=True)[1]
        return np.split(self.sightings, firsts)[1:]


def poses_at(track: Array, stamps: Array) -> Array:
    """Rows of x, y, yaw, interpolated in a track whose rows start with t, x, y, yaw."""
    times, x, y, yaw = track[:, :4].T
    x, y, yaw = (np.interp(stamps, times, values) for values in (x, y, np.unwrap(yaw)))
    return np.column_stack([x, y, wrap(yaw)])


def load_mrclam(folder: Path, robot: int) -> Run:
    """Barcodes are the ids. Those of the other robots are not in the map, and stay as clutter."""

    def table(name: str) -> Array:
        return np.loadtxt(folder / f"{name}.dat", ndmin=2)

    barcodes = dict(table("Barcodes").astype(int).tolist())
    landmarks = table("Landmark_Groundtruth")
    t, speed, turn_rate = _first_of_each_stamp(table(f"Robot{robot}_Odometry")).T
    held = np.diff(t)  # Each row's velocity holds until the next row.
    return Run(
        BeaconMap([str(barcodes[int(subject)]) for subject in landmarks[:, 0]], landmarks[:, 1:3]),
        _odometry(t, speed[:-1] * held, turn_rate[:-1] * held, speed, turn_rate),
        _by_time(table(f"Robot{robot}_Measurement")),
        _first_of_each_stamp(table(f"Robot{robot}_Groundtruth")),
        range_std=0.15,
        bearing_std=0.02,
    )


def load_woods(path: Path) -> Run:
    """A tube's id is its column in the table of ranges, where zero is no observation."""
    data = _read_matlab(path)
    t, speed, turn_rate = (data[name].ravel() for name in ("t", "v", "om"))
    elapsed = np.diff(t)  # Each row's velocity moved the robot from the row before.
    step, tube = np.nonzero(data["r"])
    truth = np.column_stack([t, data["x_true"], data["y_true"], data["th_true"]])
    return Run(
        BeaconMap([str(number) for number in range(len(data["l"]))], data["l"]),
        _odometry(t, speed[1:] * elapsed, turn_rate[1:] * elapsed, speed, turn_rate),
        np.column_stack([t[step], tube, data["r"][step, tube], data["b"][step, tube]]),
        truth[data["true_valid"].ravel() != 0],
        range_std=0.03,
        bearing_std=0.026,
        sensor_ahead=data["d"].item(),
    )


def load_plaza(path: Path) -> Run:
    """Each odometry row is the distance and turn since the row before."""
    data = _read_matlab(path)
    t, distance, turn = data["DR"].T
    elapsed = np.diff(t, prepend=-np.inf)
    stamps, _, ids, ranges = data["TD"].T
    truth = data["GT"].copy()
    truth[:, 3] = wrap(truth[:, 3] + data["init_heading_offset"].item())
    return Run(
        BeaconMap([str(int(number)) for number in data["TL"][:, 0]], data["TL"][:, 1:]),
        _odometry(t, distance[1:], turn[1:], distance / elapsed, turn / elapsed),
        _by_time(np.column_stack([stamps, ids, ranges, np.full(len(ids), np.nan)])),
        truth,
        range_std=1.5,
        bearing_std=None,
    )


_SOURCES: dict[str, tuple[str, Callable[[Path], Run]]] = {
    **{f"mrclam{n}": ("MRCLAM_Dataset6", partial(load_mrclam, robot=n)) for n in range(1, 6)},
    "woods": ("woods/dataset2.mat", load_woods),
    "plaza": ("plaza/Plaza2.mat", load_plaza),
}
RUN_NAMES = tuple(_SOURCES)


def load(data: Path, name: str) -> Run:
    """One of `RUN_NAMES` from the data folder."""
    place, loader = _SOURCES[name]
    try:
        return loader(data / place)
    except (OSError, KeyError, ValueError) as error:
        raise InputError(f"{data / place}: cannot load the run {name}: {error}") from error


def data_set(name: str) -> str:
    """The data set that a run belongs to."""
    return name.rstrip("0123456789")


def _read_matlab(path: Path) -> dict[str, Any]:
    with path.open("rb") as file:
        return loadmat(file)


def _by_time(rows: Array) -> Array:
    return rows[np.argsort(rows[:, 0], kind="stable")]


def _first_of_each_stamp(rows: Array) -> Array:
    return rows[np.unique(rows[:, 0], return_index=True)[1]]


def _odometry(t: Array, distances: Array, turns: Array, speed: Array, turn_rate: Array) -> Array:
    poses = [Pose()]
    for distance, turn in zip(distances.tolist(), turns.tolist(), strict=True):
        poses.append(poses[-1].compose(exp(distance, 0.0, turn)))
    return np.column_stack([t, poses, speed, turn_rate])
