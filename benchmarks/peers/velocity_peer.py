"""The textbook constant-velocity EKF on FilterPy, for ranges without odometry."""

from typing import NamedTuple

import numpy as np
from filterpy.kalman import ExtendedKalmanFilter

from benchmarks.peers.motion import START_COVARIANCE, trajectory_row
from benchmarks.real_runs.run import Run
from kalman_localization.arrays import Array
from kalman_localization.filters.gating import chi_square_limit
from kalman_localization.localization.se2 import Pose

_GATE = chi_square_limit(0.999, 1)
_START_SPEED = 1.0
"""m/s of doubt."""


class VelocityNoise(NamedTuple):
    """The peer's settings."""

    acceleration: float = 0.5
    """Change of velocity in one second, in m/s."""
    range_factor: float = 1.0
    """Times the data sheet's figure."""


def velocity_track(run: Run, noise: VelocityNoise) -> Array:
    """From the true start, with the states x, y and their rates, and one update for each scan."""
    anchors = np.column_stack([run.beacons.xy, np.nan_to_num(run.beacons.z)])
    variance = (run.range_std * noise.range_factor) ** 2
    ekf = ExtendedKalmanFilter(dim_x=4, dim_z=1)
    ekf.x = np.array([*run.start[:2], 0.0, 0.0])
    ekf.P = np.diag([*START_COVARIANCE.diagonal()[:2], _START_SPEED**2, _START_SPEED**2])
    rows, last = [], run.sightings[0, 0]
    for scan in run.scans():
        stamp, ids, ranges = scan[0, 0], scan[:, 1].astype(int).tolist(), scan[:, 2]
        predict_freely(ekf, stamp - last, noise.acceleration**2)
        seen, last = anchors[[run.beacons.index_of(name) for name in ids]], stamp
        jacobian = _jacobian(ekf.x, seen)
        spreads = (jacobian @ ekf.P * jacobian).sum(axis=1) + variance
        if (kept := (ranges - _ranges(ekf.x, seen)) ** 2 < _GATE * spreads).any():
            covariance, seen = variance * np.eye(kept.sum()), seen[kept]
            ekf.update(ranges[kept], _jacobian, _ranges, covariance, args=seen, hx_args=seen)
        of_pose = np.eye(3)  # It has no heading.
        of_pose[:2, :2] = ekf.P[:2, :2]
        rows.append(trajectory_row(stamp, Pose(*ekf.x[:2].tolist()), of_pose))
    return np.array(rows)


def predict_freely(ekf: ExtendedKalmanFilter, time: float, density: float) -> None:
    """The second half of the state is the rates of the first, which white noise accelerates."""
    axes = np.eye(len(ekf.x) // 2)
    ekf.F = np.kron([[1.0, time], [0.0, 1.0]], axes)
    ekf.Q = density * np.kron([[time**3 / 3, time**2 / 2], [time**2 / 2, time]], axes)
    ekf.predict()


def _ranges(state: Array, anchors: Array) -> Array:
    return np.linalg.norm(anchors - [state[0], state[1], 0.0], axis=1)


def _jacobian(state: Array, anchors: Array) -> Array:
    directions = (state[:2] - anchors[:, :2]) / _ranges(state, anchors)[:, None]
    return np.hstack([directions, np.zeros_like(directions)])
