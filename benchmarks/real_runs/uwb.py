"""Two UWB runs without odometry. The base is the antenna, and its heading is not scored."""

from datetime import datetime
from pathlib import Path

import numpy as np
from scipy.spatial.transform import Rotation

from benchmarks.real_runs.run import NO_ODOMETRY, Run, by_time, first_of_each_stamp
from kalman_localization.arrays import Array
from kalman_localization.localization.beacons import BeaconMap

_RANGE_STD = 0.1
"""Metres, as UWB data sheets state it."""
_CUHK_ANCHORS = (
    *((-3.4203, 3.0053), (0.0016, 3.0110), (3.6056, 2.9795), (3.6011, -0.0008)),
    *((3.5674, -3.0087), (-0.0072, -2.9652), (-3.4673, -2.9587), (-3.4858, -0.0098)),
)
_CUHK_ANTENNAS = 3
_CUHK_ARM = complex(-0.0689, -0.1423)
"""Metres from the body that the motion capture tracks to the first antenna."""
_HANYANG_ANCHORS = (3, 5, 9, 12)
_HANYANG_ANTENNA_HEIGHT = 1.04
"""Metres."""


def load_cuhk(folder: Path) -> Run:
    """The fast run, by its first antenna. A row has each anchor's range to each antenna."""
    rows = _dated_rows(folder / "UWB_dynamic_exp_fast.csv")
    ranges = rows[:, 1::_CUHK_ANTENNAS]
    scan, anchor = np.nonzero(np.isfinite(ranges))
    body = _dated_rows(folder / "motion_capture_dynamic_exp_fast.csv")
    body = first_of_each_stamp(body[np.isfinite(body).all(axis=1)])
    yaw = Rotation.from_quat(np.roll(body[:, 4:8], -1, axis=1)).as_euler("ZYX")[:, 0]
    antenna = body[:, 1] + 1j * body[:, 2] + _CUHK_ARM * np.exp(1j * yaw)
    return Run(
        BeaconMap([str(number) for number in range(len(_CUHK_ANCHORS))], _CUHK_ANCHORS),
        NO_ODOMETRY,
        _sightings(rows[scan, 0], anchor, ranges[scan, anchor]),
        np.column_stack([body[:, 0], antenna.real, antenna.imag, yaw]),
        _RANGE_STD,
        bearing_std=None,
    )


def load_hanyang(folder: Path) -> Run:
    """A run in line of sight. Each anchor has a file, whose rows repeat its place."""

    def table(name: str) -> Array:
        return np.loadtxt(folder / f"{name}.csv", delimiter=",", skiprows=1, ndmin=2)

    anchors, track = [table(f"A{number}") for number in _HANYANG_ANCHORS], table("trajectory")
    places = np.array([rows[0, 3:6] for rows in anchors])
    nanoseconds, ids, ranges = np.vstack(anchors)[:, [1, 2, 6]].T
    heights = places[:, 2] - _HANYANG_ANTENNA_HEIGHT
    return Run(
        BeaconMap([str(number) for number in _HANYANG_ANCHORS], places[:, :2], heights),
        NO_ODOMETRY,
        _sightings(nanoseconds / 1e9, ids, ranges),
        np.column_stack([track[:, 0] / 1e9, track[:, 1:3], np.zeros(len(track))]),
        _RANGE_STD,
        bearing_std=None,
    )


def _sightings(stamps: Array, ids: Array, ranges: Array) -> Array:
    return by_time(np.column_stack([stamps, ids, ranges, np.full(len(ids), np.nan)]))


def _dated_rows(path: Path) -> Array:
    """Rows that start with a date, which becomes seconds. An empty cell is NaN."""
    lines = [line for line in path.read_text().splitlines() if line[:1].isdigit()]
    dates = (datetime.strptime(line.split(",")[0], "%Y-%m-%d %H:%M:%S.%f") for line in lines)
    rows = np.atleast_2d(np.genfromtxt(lines, delimiter=","))
    rows[:, 0] = [(date - datetime(1970, 1, 1)).total_seconds() for date in dates]
    return rows
