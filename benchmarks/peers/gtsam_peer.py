"""GTSAM's iSAM2 with a Huber loss, used causally: each pose is published before later data."""

import itertools
import math

import gtsam
import numpy as np
from gtsam.symbol_shorthand import L, X

from benchmarks.peers.motion import START_COVARIANCE, Noise, Step, predict, trajectory_row
from benchmarks.real_runs.run import Run
from kalman_localization.arrays import Array
from kalman_localization.localization.se2 import Pose

_HUBER_THRESHOLD = 1.345
_BEACON_STD = 1e-4
_MOTION_FLOOR = np.eye(3) * 1e-4**2
"""Keeps the factor between two poses of a parked robot from being singular."""


def gtsam_track(run: Run, steps: list[Step], noise: Noise) -> Array:
    """The graph gets a pose for each scan with known ids. Between scans, odometry predicts."""
    graph = _Graph(run, noise)
    pose, covariance = run.start, START_COVARIANCE
    since, since_covariance = Pose(), _MOTION_FLOOR
    rows = []
    for stamp, motion, sightings in steps:
        pose, covariance = predict(pose, covariance, motion, noise)
        since, since_covariance = predict(since, since_covariance, motion, noise)
        if known := [(row, r, b) for row, r, b in sightings if row is not None]:
            pose, covariance = graph.extend(pose, since, since_covariance, known)
            since, since_covariance = Pose(), _MOTION_FLOOR
        if not sightings:
            rows.append(trajectory_row(stamp, pose, covariance))
    return np.array(rows)


class _Graph:
    """Its variables are the sensor's poses, because GTSAM's planar factors have no mount."""

    def __init__(self, run: Run, noise: Noise) -> None:
        self._mount = Pose(run.sensor_ahead)
        self._has_bearing = run.bearing_std is not None
        stds = [run.bearing_std * noise.bearing_factor] if run.bearing_std else []
        self._sighting_noise = gtsam.noiseModel.Robust.Create(
            gtsam.noiseModel.mEstimator.Huber.Create(_HUBER_THRESHOLD),
            gtsam.noiseModel.Diagonal.Sigmas(np.array([*stds, run.range_std * noise.range_factor])),
        )
        self._beacons = run.beacons.xy
        self._surveyed = gtsam.noiseModel.Isotropic.Sigma(2, _BEACON_STD)
        self._point_keys = map(L, itertools.count())
        parameters = gtsam.ISAM2Params()
        parameters.enablePartialRelinearizationCheck = True
        self._isam = gtsam.ISAM2(parameters)
        self._latest = 0
        factors, values = gtsam.NonlinearFactorGraph(), gtsam.Values()
        start = gtsam.Pose2(*run.start.compose(self._mount))
        factors.add(gtsam.PriorFactorPose2(X(0), start, self._model(run.start, START_COVARIANCE)))
        values.insert(X(0), start)
        self._isam.update(factors, values)

    def extend(
        self, guess: Pose, motion: Pose, covariance: Array, seen: list[tuple[int, float, float]]
    ) -> tuple[Pose, Array]:
        """Add a pose with its sightings, and give the base's estimate there."""
        previous, key = X(self._latest), X(self._latest + 1)
        self._latest += 1
        factors, values = gtsam.NonlinearFactorGraph(), gtsam.Values()
        values.insert(key, gtsam.Pose2(*guess.compose(self._mount)))
        step = gtsam.Pose2(*self._mount.between(motion.compose(self._mount)))
        factors.add(gtsam.BetweenFactorPose2(previous, key, step, self._model(motion, covariance)))
        for row, distance, bearing in seen:
            # A pinned point for each sighting: one variable shared by all of a beacon's factors
            # would make every update visit them all.
            point = next(self._point_keys)
            values.insert(point, self._beacons[row])
            factors.add(gtsam.PriorFactorPoint2(point, self._beacons[row], self._surveyed))
            factors.add(self._factor(key, point, distance, bearing))
        self._isam.update(factors, values)
        sensor = self._isam.calculateEstimatePose2(key)
        base = Pose(sensor.x(), sensor.y(), sensor.theta()).compose(self._mount.inverse())
        to_base = np.linalg.inv(self._to_sensor(base))
        return base, to_base @ self._isam.marginalCovariance(key) @ to_base.T

    def _factor(
        self, key: int, point: int, distance: float, bearing: float
    ) -> gtsam.NonlinearFactor:
        if not self._has_bearing:
            return gtsam.RangeFactor2D(key, point, distance, self._sighting_noise)
        angle = gtsam.Rot2(bearing)
        return gtsam.BearingRangeFactor2D(key, point, angle, distance, self._sighting_noise)

    def _model(self, base: Pose, covariance: Array) -> gtsam.noiseModel.Gaussian:
        to_sensor = self._to_sensor(base)
        return gtsam.noiseModel.Gaussian.Covariance(to_sensor @ covariance @ to_sensor.T)

    def _to_sensor(self, base: Pose) -> Array:
        """From an error of the base in its parent frame to the sensor's error in its own frame."""
        cos, sin = math.cos(base.yaw), math.sin(base.yaw)
        return np.array([[cos, sin, 0.0], [-sin, cos, self._mount.x], [0.0, 0.0, 1.0]])
