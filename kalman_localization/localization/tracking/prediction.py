"""The prediction step: x = f(x) and P = F P F' + Q."""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from kalman_localization.arrays import Array
from kalman_localization.filters.gaussian import Gaussian
from kalman_localization.filters.models import Linearization
from kalman_localization.filters.unscented import statistical_linearization
from kalman_localization.localization.learning.excitation import UNEXCITED, Excitation
from kalman_localization.localization.models.gyro import WheelsWithGyro
from kalman_localization.localization.models.motion import Disturbance, Increment
from kalman_localization.localization.models.system import System
from kalman_localization.localization.se2 import Pose, Twist, wrap
from kalman_localization.localization.tracking import unknown_heading
from kalman_localization.localization.tracking.belief import Belief
from kalman_localization.localization.tracking.gyro_check import check_gyro
from kalman_localization.localization.tracking.slip import with_slip


class Motion(NamedTuple):
    """The point of the odometry path to predict to, the step there, and how the robot moves."""

    stamp: float
    odometry: Pose
    increment: Increment
    velocity: Twist
    excitation: Excitation


def predict(belief: Belief, motion: Motion, system: System) -> Belief:
    """The belief at a later point of the odometry path."""
    increment, model = motion.increment, system.motion
    if increment.gyro_time and isinstance(model, WheelsWithGyro):
        belief, increment = check_gyro(belief, increment, motion.excitation, model)
    prior = belief.copy()
    prior.stamp, prior.odometry, prior.velocity = motion.stamp, motion.odometry, motion.velocity
    slipping = prior.is_slipping
    excitation = UNEXCITED if slipping else motion.excitation
    change = excitation.unexciting_change(belief.velocity, motion.velocity)
    if not (increment.elapsed > 0 or any(change)):
        return prior
    exciting = excitation.exciting_part(increment)
    if not (exciting.forward or exciting.left or exciting.turn):  # Jitter is no driving.
        increment, exciting = increment._replace(duration=0.0), exciting._replace(duration=0.0)

    disturbance = model.disturbance(increment, belief.motion_noise.scales)
    prior.motion_noise = belief.motion_noise.after_motion(disturbance)
    prior.slip = belief.slip.after_motion(increment)
    if slipping:
        disturbance = with_slip(disturbance, increment)
    if system.options.correlated_errors:
        prior.lock_out, disturbance = belief.lock_out.after_motion(increment, disturbance)

    step = _linearize(belief, increment, exciting, disturbance, system)
    transition, noise = _whole_step(belief, step, increment, system)
    if system.options.has_odometry:
        _keep_frame_unobservable(transition, belief)
    _hide_time_offsets(transition, change, step.value.item(2), system)
    prior.mean = belief.mean * transition.diagonal()
    prior.mean[: model.kinematic] = step.value
    prior.mean[2] = wrap(step.value.item(2))
    prior.covariance = transition.dot(belief.covariance).dot(transition.T) + noise
    prior.linearized_at = complex(step.value.item(0), step.value.item(1))
    return prior if prior.pivot is None else unknown_heading.held(prior, system)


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
    noise: Array = np.array(model.noise(state, moved, increment, disturbance))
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
    x, y, yaw = (step.value[:3] - belief.mean[:3]).tolist()
    distance = math.hypot(x, y)
    kept = belief.beacon_states.correlations(distance, abs(yaw))
    transition, noise = _identity(size).copy(), np.zeros((size, size))
    own, beacons = (
        slice(0, system.size * (size + 1), size + 1),
        slice(system.size * (size + 1), None, size + 1),
    )
    noise.ravel()[own] = distance * system.wander + increment.elapsed * system.wander_by_time
    transition.ravel()[beacons], noise.ravel()[beacons] = kept, 1 - kept * kept
    transition[:kinematic, :columns], noise[:kinematic, :kinematic] = step.jacobian, step.noise
    return transition, noise


_identity = lru_cache(maxsize=256)(np.eye)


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
