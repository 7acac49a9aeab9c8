"""Many poses at once: arrays whose last axis is x, y and an unwrapped yaw."""

import numpy as np

from kalman_localization.arrays import Array, Points
from kalman_localization.localization.models.motion import Increment, crawl_time
from kalman_localization.localization.se2 import wrap


def positions(poses: Array) -> Points:
    """x + iy."""
    return poses[..., 0] + 1j * poses[..., 1]


def _poses(points: Points, yaws: Array) -> Array:
    return np.stack([points.real, points.imag, yaws], axis=-1)


def compose(frames: Array, children: Array) -> Array:
    """As `Pose.compose`."""
    turned = positions(children) * np.exp(1j * frames[..., 2])
    return _poses(positions(frames) + turned, frames[..., 2] + children[..., 2])


def between(frames: Array, others: Array) -> Array:
    """As `Pose.between`."""
    apart = (positions(others) - positions(frames)) * np.exp(-1j * frames[..., 2])
    return _poses(apart, wrap(others[..., 2] - frames[..., 2]))


def log(poses: Array) -> Array:
    """The arcs that end at `poses`."""
    return _poses(positions(poses) / _chords(poses[..., 2]), poses[..., 2])


def _chords(turns: Array) -> Points:
    return np.sinc(turns / (2 * np.pi)) * np.exp(0.5j * turns)


def increments(starts: Array, ends: Array, elapsed: Array) -> Increment:
    """As `Increment.between`, with an array in each field."""
    forward, left, turn = log(between(starts, ends)).T
    duration = np.sign(elapsed) * np.minimum(abs(elapsed), crawl_time(forward, left, turn))
    return Increment(forward, left, turn, duration, elapsed)


def sample(stamps: Array, poses: Array, at: Array) -> Array:
    """The path at other times, held beyond its ends."""
    return np.stack([np.interp(at, stamps, column) for column in poses.T], axis=-1)


def travel(poses: Array) -> Array:
    """The distance driven and the angle turned up to each pose."""
    steps = np.diff(poses[:, :3], axis=0, prepend=poses[:1, :3])
    return np.cumsum(np.column_stack([np.hypot(*steps.T[:2]), np.abs(wrap(steps[:, 2]))]), axis=0)
