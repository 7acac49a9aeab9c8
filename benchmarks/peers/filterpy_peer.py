"""The textbook three-state EKF on FilterPy, with one update for each observation."""

import math

import numpy as np
from filterpy.kalman import ExtendedKalmanFilter

from benchmarks.peers.motion import START_COVARIANCE, Noise, Step, predict, trajectory_row
from benchmarks.peers.velocity_peer import predict_freely
from benchmarks.real_runs.run import Run
from kalman_localization.arrays import Array
from kalman_localization.localization.se2 import Pose, wrap

_GATE = {1: 10.83, 2: 13.82}
"""Chi-square at 99.9%, by degrees of freedom."""


def filterpy_track(run: Run, steps: list[Step], noise: Noise, use_ids: bool = True) -> Array:
    """The bare loop over `timeline(run)`. Without ids it takes the nearest neighbour."""
    sensor = _Sensor(run, noise)
    ekf = ExtendedKalmanFilter(dim_x=3, dim_z=sensor.size)
    ekf.x, ekf.P, ekf.R = np.array(run.start), START_COVARIANCE, sensor.covariance
    rows = []
    for stamp, motion, sightings in steps:
        pose, ekf.P = predict(Pose(*ekf.x.tolist()), ekf.P, motion, noise)
        ekf.x = np.array(pose)
        for named, *values in sightings:
            measured = np.array(values[: sensor.size])
            beacon = named if use_ids else sensor.nearest(ekf.x, ekf.P, measured)
            if beacon is not None:
                _gated_update(ekf, sensor, measured, beacon)
        if not sightings:
            rows.append(trajectory_row(stamp, pose, ekf.P))
    return np.array(rows)


def fixes_track(run: Run, steps: list[Step], noise: Noise) -> Array:
    """The same filter for position fixes. It has no gate, which would lock it out."""
    ekf = ExtendedKalmanFilter(dim_x=3, dim_z=2)
    ekf.x, ekf.P = np.array(run.start), START_COVARIANCE
    ekf.R, rows = np.eye(2) * (run.range_std * noise.range_factor) ** 2, []
    for stamp, motion, fixes in steps:
        pose, ekf.P = predict(Pose(*ekf.x.tolist()), ekf.P, motion, noise)
        ekf.x = np.array(pose)
        for _, *place in fixes:
            ekf.update(np.array(place), lambda _: np.eye(2, 3), lambda state: state[:2])
        if not fixes:
            rows.append(trajectory_row(stamp, pose, ekf.P))
    return np.array(rows)


def free_track(run: Run, noise: Noise, acceleration: float) -> Array:
    """The same sensor without odometry: the pose's three rates are states, and wander so fast."""
    sensor, ekf = _Sensor(run, noise), ExtendedKalmanFilter(dim_x=6, dim_z=2)
    ekf.x, ekf.R = np.array([*run.start, 0.0, 0.0, 0.0]), sensor.covariance
    ekf.P[:3, :3], rows, last = START_COVARIANCE, [], run.sightings[0, 0]
    for scan in run.scans():
        predict_freely(ekf, scan[0, 0] - last, acceleration**2)
        last = scan[0, 0]
        for _, name, *values in scan.tolist():
            if (beacon := run.beacons.index_of(int(name))) is not None:
                _gated_update(ekf, sensor, np.array(values), beacon)
        rows.append(trajectory_row(last, Pose(*ekf.x[:3].tolist()), ekf.P))
    return np.array(rows)


class _Sensor:
    """Range, and bearing if the run has it, from a sensor ahead of the base."""

    def __init__(self, run: Run, noise: Noise) -> None:
        stds = [run.range_std * noise.range_factor]
        if run.bearing_std:
            stds.append(run.bearing_std * noise.bearing_factor)
        self.size = len(stds)
        self.covariance = np.diag(stds) ** 2
        self._ahead = run.sensor_ahead
        self._beacons = run.beacons.xy.tolist()

    def expected(self, state: Array, beacon: int) -> Array:
        dx, dy, yaw = self._offset(state, beacon)
        return np.array([math.hypot(dx, dy), math.atan2(dy, dx) - yaw][: self.size])

    def jacobian(self, state: Array, beacon: int) -> Array:
        dx, dy, yaw = self._offset(state, beacon)
        ax, ay = self._ahead * math.cos(yaw), self._ahead * math.sin(yaw)
        square = dx * dx + dy * dy
        distance = math.sqrt(square)
        rows = [
            [-dx / distance, -dy / distance, (dx * ay - dy * ax) / distance],
            [dy / square, -dx / square, -(dx * ax + dy * ay) / square - 1],
        ]
        return np.array([row + [0.0] * (len(state) - 3) for row in rows[: self.size]])

    def nearest(self, state: Array, covariance: Array, measured: Array) -> int:
        """The beacon at the least Mahalanobis distance."""
        beacons = range(len(self._beacons))
        jacobians = np.array([self.jacobian(state, beacon) for beacon in beacons])
        expected = np.array([self.expected(state, beacon) for beacon in beacons])
        residuals = _residual(measured[:, None], expected.T).T
        spreads = jacobians @ covariance @ jacobians.transpose(0, 2, 1) + self.covariance
        distances = np.einsum("bi,bij,bj->b", residuals, np.linalg.inv(spreads), residuals)
        return int(distances.argmin())

    def _offset(self, state: Array, beacon: int) -> tuple[float, float, float]:
        x, y, yaw = state.tolist()[:3]
        bx, by = self._beacons[beacon]
        return bx - x - self._ahead * math.cos(yaw), by - y - self._ahead * math.sin(yaw), yaw


def _gated_update(ekf: ExtendedKalmanFilter, sensor: _Sensor, measured: Array, beacon: int) -> None:
    """FilterPy has no gate, but it leaves the innovation behind, so an outlier is undone."""
    before = ekf.x, ekf.P
    ekf.update(
        measured, sensor.jacobian, sensor.expected, args=beacon, hx_args=beacon, residual=_residual
    )
    if ekf.y @ np.linalg.solve(ekf.S, ekf.y) > _GATE[sensor.size]:
        ekf.x, ekf.P = before


def _residual(measured: Array, expected: Array) -> Array:
    difference = measured - expected
    if len(difference) > 1:
        difference[1] = wrap(difference[1])
    return difference
