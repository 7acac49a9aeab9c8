"""The error of a robot that drives, and so carries what it saw through its odometry.

This is a covariance analysis: the Kalman filter's covariance is propagated along each route, which
needs no measurements. The map's errors are the same in every scan and do not average out. So a few
samples of them are passed through the filter's gains, and what they do to the position is added.
"""

from dataclasses import dataclass, field

import numpy as np

from kalman_localization.arrays import Array
from kalman_localization.localization.beacons import BeaconMap
from kalman_localization.localization.models.motion import Increment, NoiseScales
from kalman_localization.localization.models.wheels import Wheels
from kalman_localization.localization.options import OdometryOptions
from kalman_localization.localization.se2 import wrap
from kalman_localization.offline.coverage.routes import Routes
from kalman_localization.offline.coverage.sensor import PlannedSensor
from kalman_localization.offline.coverage.sight import MAP_ERRORS, Sightlines

NEAREST_BEACONS = 64
"""Only these are looked at from each pose, which bounds the time in a dense map."""

_START_STD = 0.1
"""Metres and radians, as for an initial pose."""
_MOST_GAIN = 1e8
"""The most by which one step divides a variance. After a vast gap, more is lost to rounding."""
_SAMPLES = 16
_SAMPLED_BEACONS = 257
"""Beacons this many rows apart share their samples, which bounds the memory."""
_POSES_AT_ONCE = 512


@dataclass(frozen=True)
class Drive:
    """How the robot moves, and how often it looks."""

    speed: float = 0.5
    rate: float = 10.0
    odometry: OdometryOptions = field(default_factory=OdometryOptions)


def errors_along(beacons: BeaconMap, sensor: PlannedSensor, drive: Drive, routes: Routes) -> Array:
    """The RMS position error at each pose of the routes, shaped (steps, routes)."""
    poses, scans = routes.poses, drive.rate * routes.period
    wheels, count = Wheels(drive.odometry), poses.shape[1]
    covariance = np.tile(_START_STD**2 * np.eye(3), (count, 1, 1))
    bias = np.zeros((count, 3, _SAMPLES))
    errors = np.empty(poses.shape[:2])
    samples = np.random.default_rng(0).normal(size=(_SAMPLED_BEACONS, MAP_ERRORS, _SAMPLES))
    before = np.concatenate([poses[:1], poses[:-1]])
    stretch = max(_POSES_AT_ONCE // count, 1)
    for first in range(0, len(poses), stretch):
        steps = slice(first, first + stretch)
        motions = _motion(wheels, before[steps], poses[steps])
        scanned = _scans(beacons, sensor, poses[steps], samples)
        for error, move, noise, information, pull in zip(
            errors[steps], *motions, *scanned, strict=True
        ):
            prior, bias = move @ covariance @ move.swapaxes(1, 2) + noise, move @ bias
            gains = prior @ information
            weights = 1 / np.maximum(
                1 / scans, np.abs(gains).max((1, 2), keepdims=True) / _MOST_GAIN
            )
            covariance = np.linalg.solve(np.eye(3) + weights * gains, prior)
            covariance = (covariance + covariance.swapaxes(1, 2)) / 2
            bias = bias + weights * covariance @ (pull - information @ bias)
            # In a steady state, the geometric mean is the same however long the steps are.
            variance = np.sqrt(_position_variance(prior) * _position_variance(covariance))
            error[:] = np.sqrt(variance + np.square(bias[:, :2]).sum(axis=1).mean(axis=1))
    return errors


def _position_variance(covariance: Array) -> Array:
    return np.abs(covariance[:, 0, 0] + covariance[:, 1, 1])


def _motion(wheels: Wheels, starts: Array, ends: Array) -> tuple[Array, Array]:
    """F and Q of each step, with the odometry calibrated."""
    start, end = np.moveaxis(starts, -1, 0), np.moveaxis(ends, -1, 0)
    dx, dy, turn = end[0] - start[0], end[1] - start[1], wrap(end[2] - start[2])
    arc = Increment(np.hypot(dx, dy), 0.0, turn, 0.0, 0.0)
    noise = wheels.noise(list(start), list(end), arc, wheels.disturbance(arc, NoiseScales()))
    move = np.tile(np.eye(3), (*dx.shape, 1, 1))
    move[..., 0, 2], move[..., 1, 2] = -dy, dx
    return move, np.moveaxis(np.array(noise), (0, 1), (-2, -1))


def _scans(
    beacons: BeaconMap, sensor: PlannedSensor, poses: Array, samples: Array
) -> tuple[Array, Array]:
    """The information of a scan at each pose, and the pull of the sampled map errors on it."""
    flat = poses.reshape(-1, 3)
    ranks = list(range(1, min(NEAREST_BEACONS, len(beacons)) + 1))
    _, nearest = beacons.tree.query(flat[:, :2], ranks, distance_upper_bound=sensor.max_range)
    at, rank = np.nonzero(nearest < len(beacons))
    rows = nearest[at, rank]
    lines = Sightlines.of(beacons, sensor, rows, flat[at, 0] + 1j * flat[at, 1])
    seen = lines.visible(flat[at, 2])
    evidence, at, rows = lines.take(seen).evidence(), at[seen], rows[seen]
    information, pull = np.zeros((len(flat), 3, 3)), np.zeros((len(flat), 3, _SAMPLES))
    scans, starts = np.unique(at, return_index=True)
    information[scans] = np.add.reduceat(evidence.information, starts)
    if evidence.pull.any():
        pull[scans] = np.add.reduceat(evidence.pull @ samples[rows % _SAMPLED_BEACONS], starts)
    if sensor.differences:  # Each scan's shared length is unknown, so it is marginalized out.
        shares = information[:, :, 2:] / np.maximum(information[:, 2:, 2:], 1e-12)
        pull, information = pull - shares * pull[:, 2:], information - shares * information[:, 2:]
    return information.reshape(*poses.shape, 3), pull.reshape(*poses.shape, _SAMPLES)
