"""The prediction step: x = f(x) and P = F P F' + Q."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from kalman_localization.arrays import Array
from kalman_localization.filters.gaussian import Gaussian
from kalman_localization.filters.models import Linearization
from kalman_localization.filters.unscented import statistical_linearization
from kalman_localization.localization.learning import slow_errors
from kalman_localization.localization.learning.excitation import Excitation
from kalman_localization.localization.models.motion import Disturbance, Increment
from kalman_localization.localization.models.system import System
from kalman_localization.localization.se2 import Pose, Twist, wrap
from kalman_localization.localization.tracking.belief import Belief

_BLIND_STRETCH = 5.0
"""Seconds of driving without beacons that double the heading noise: slip comes in runs."""
_MOST_BLIND_DOUBT = 4.0
"""The factor at which that growth ends."""


class Motion(NamedTuple):
    """The point of the odometry path to predict to, and how the robot moves there."""

    stamp: float
    odometry: Pose
    velocity: Twist
    excitation: Excitation


def predict(belief: Belief, motion: Motion, system: System) -> Belief:
    """The belief at a later point of the odometry path."""
    prior = belief.copy()
    prior.stamp, prior.odometry, prior.velocity = motion.stamp, motion.odometry, motion.velocity
    change = motion.excitation.unexciting_change(belief.velocity, motion.velocity)
    if motion.odometry == belief.odometry and not any(change):
        return prior
    increment = Increment.between(belief.odometry, motion.odometry, motion.stamp - belief.stamp)
    exciting = motion.excitation.exciting_part(increment)
    if not (exciting.forward or exciting.left or exciting.turn):  # Jitter is no driving.
        increment, exciting = increment._replace(duration=0.0), exciting._replace(duration=0.0)
    disturbance = system.motion.disturbance(increment, belief.motion_noise.scales)
    prior.motion_noise = belief.motion_noise.after_motion(disturbance)
    if system.options.correlated_errors:
        blind = belief.lock_out.blind_driving
        prior.lock_out = belief.lock_out._replace(blind_driving=blind + increment.duration)
        growth = min(1 + (blind + increment.duration / 2) / _BLIND_STRETCH, _MOST_BLIND_DOUBT)
        along, across, drift, turn = disturbance
        disturbance = Disturbance(along, across, growth * drift, growth * turn)

    step = _linearize(belief, increment, exciting, disturbance, system)
    transition, noise = _whole_step(belief, step, increment, system)
    _keep_frame_unobservable(transition, belief)
    _hide_time_offsets(transition, change, step.value.item(2), system)
    prior.mean = belief.mean * transition.diagonal()
    prior.mean[: len(step.value)] = step.value
    prior.mean[2] = wrap(step.value.item(2))
    prior.covariance = transition.dot(belief.covariance).dot(transition.T) + noise
    prior.linearized_at = complex(step.value.item(0), step.value.item(1))
    return prior


def _linearize(
    belief: Belief,
    increment: Increment,
    exciting: Increment,
    disturbance: Disturbance,
    system: System,
) -> Linearization:
    """f, F and Q of the motion model. Only the `exciting` motion ties the calibration in."""
    model = system.motion
    state = belief.mean[: model.size].tolist()
    moved = model.move(state, increment)
    noise: Array = np.array(model.noise(state, moved, disturbance))
    if system.options.filter == "ukf":
        own = Gaussian(belief.mean[: model.size], belief.covariance[: model.size, : model.size])
        step = statistical_linearization(lambda x: np.array(model.move([*x.T], increment)).T, own)
        step = step._replace(noise=step.noise + noise)
    else:
        step = Linearization(np.array(moved), np.array(model.jacobian(state, increment)), noise)
    if exciting != increment:
        calibration = slice(model.kinematic, None)
        step.jacobian[:, calibration] = [
            row[calibration] for row in model.jacobian(state, exciting)
        ]
    return step


def _whole_step(
    belief: Belief, step: Linearization, increment: Increment, system: System
) -> tuple[Array, Array]:
    """F and Q of the whole state, in which the calibration wanders and the slow errors fade."""
    size, (kinematic, columns) = len(belief.mean), step.jacobian.shape
    distance = increment.distance
    kept = slow_errors.correlation(distance, abs(increment.turn), belief.slow_errors.reaches)
    identity, wander = _steady_parts(system, size)
    transition, noise = identity.copy(), distance * wander
    slow_diagonal = slice(system.size * (size + 1), None, size + 1)
    transition.ravel()[slow_diagonal], noise.ravel()[slow_diagonal] = kept, 1 - kept * kept
    transition[:kinematic, :columns], noise[:kinematic, :kinematic] = step.jacobian, step.noise
    return transition, noise


@lru_cache(maxsize=64)
def _steady_parts(system: System, size: int) -> tuple[Array, Array]:
    return np.eye(size), np.diag(np.pad(system.wander, (0, size - system.size)))


def _keep_frame_unobservable(transition: Array, belief: Belief) -> None:
    """Count the corrections since the last prediction into the heading's lever arm.

    These are first-estimates Jacobians (Huang, Mourikis and Roumeliotis). Without them a lone
    beacon would seem to tell where around it the robot is.
    """
    if belief.linearized_at is not None:
        transition[0, 2] -= belief.mean.item(1) - belief.linearized_at.imag
        transition[1, 2] += belief.mean.item(0) - belief.linearized_at.real


def _hide_time_offsets(transition: Array, change: Twist, yaw: float, system: System) -> None:
    """A wrong time offset shifts every observation by the velocity.

    For a `change` of velocity that may be jitter, the pose is tied to shift along, so that the
    change teaches nothing about the offset.
    """
    if any(change):
        x, y, _ = Pose(yaw=yaw).compose(Pose(change[0], change[1]))
        share = [each / len(system.sensors) for each in (x, y, change[2])]
        for sensor in system.sensors.values():
            transition[:3, sensor.column("time_offset")] = share
