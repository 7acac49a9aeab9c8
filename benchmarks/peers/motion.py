"""What the peers share: their noise, their timeline and the textbook motion model."""

import math
from typing import NamedTuple

import numpy as np

from benchmarks.real_runs.run import Run, poses_at
from kalman_localization.arrays import Array
from kalman_localization.localization.results import Estimate, PoseCovariance
from kalman_localization.localization.se2 import Pose
from kalman_localization.offline.evaluation.scoring import row_of

START_COVARIANCE = np.eye(3) * 0.1**2


class Noise(NamedTuple):
    """A peer's settings. Motion variance grows in step with distance and turn."""

    forward: float = 0.05
    """Metres of error along the track after one metre."""
    sideways: float = 0.02
    turn: float = 0.1
    """Radians of error after turning one radian."""
    drift: float = 0.05
    """Radians of error after one metre."""
    range_factor: float = 1.0
    """Times the data sheet's figure."""
    bearing_factor: float = 1.0


class Step(NamedTuple):
    """Motion since the step before, and then sightings or else a pose to publish."""

    stamp: float
    motion: Pose
    sightings: list[tuple[int | None, float, float]]
    """The map row, if the id is in the map; range; bearing."""


def timeline(run: Run) -> list[Step]:
    """Scans and odometry in order, with the odometry interpolated to each scan's stamp.

    That uses the next odometry message, but so does the next pose to be published: it is causal.
    """
    first, last = run.odometry[[0, -1], 0]
    events = [
        (float(rows[0, 0]), [(run.beacons.index_of(int(i)), r, b) for _, i, r, b in rows.tolist()])
        for rows in run.scans()
        if first <= rows[0, 0] <= last
    ]
    events += [(stamp, []) for stamp in run.odometry[:, 0].tolist()]
    events.sort(key=lambda event: event[0])
    stamps = np.array([stamp for stamp, _ in events])
    poses = [Pose(*row) for row in poses_at(run.odometry, stamps).tolist()]
    return [
        Step(stamp, before.between(pose), sightings)
        for (stamp, sightings), before, pose in zip(events, poses[:1] + poses, poses, strict=False)
    ]


def predict(pose: Pose, covariance: Array, motion: Pose, noise: Noise) -> tuple[Pose, Array]:
    """P = F P F' + Q, in the frame that `pose` is given in."""
    if not any(motion):
        return pose, covariance
    moved = pose.compose(motion)
    jacobian = np.array([[1, 0, pose.y - moved.y], [0, 1, moved.x - pose.x], [0, 0, 1.0]])
    distance = math.hypot(motion.x, motion.y)
    along, across = noise.forward**2 * distance, noise.sideways**2 * distance
    cos, sin = math.cos(pose.yaw), math.sin(pose.yaw)
    skew = (along - across) * cos * sin
    added = [
        [along * cos**2 + across * sin**2, skew, 0.0],
        [skew, along * sin**2 + across * cos**2, 0.0],
        [0.0, 0.0, noise.turn**2 * abs(motion.yaw) + noise.drift**2 * distance],
    ]
    return moved, jacobian @ covariance @ jacobian.T + added


def trajectory_row(stamp: float, pose: Pose, covariance: Array) -> tuple[float, ...]:
    """A published pose, as the scoring takes it."""
    return row_of(Estimate(stamp, pose, PoseCovariance.from_matrix(covariance)))
