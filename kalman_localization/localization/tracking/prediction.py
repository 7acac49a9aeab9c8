"""The prediction step: x = f(x) and P = F P F' + Q."""

import math
from typing import NamedTuple

import numpy as np

from kalman_localization.arrays import Array
from kalman_localization.filters.gaussian import Gaussian
from kalman_localization.filters.models import Linearization
from kalman_localization.filters.unscented import statistical_linearization
from kalman_localization.localization.models.motion import Disturbance, Increment
from kalman_localization.localization.models.system import System
from kalman_localization.localization.se2 import Pose, Twist, wrap
from kalman_localization.localization.tracking import unknown_heading
from kalman_localization.localization.tracking.belief import Belief
from kalman_localization.localization.tracking.gyro_check import check_gyro
from kalman_localization.localization.tracking.slip import with_slip

_NO_GYRO = {"gyro_turn": 0.0, "gyro_time": 0.0}


class Motion(NamedTuple):
    """The point of the odometry path to predict to, the step there, and how the robot moves."""

    stamp: float
    odometry: Pose
    increment: Increment
    exciting: Increment
    """The same step without its noise. See `excitation`."""
    velocity: Twist
    is_manoeuvring: bool


def predict(belief: Belief, motion: Motion, system: System) -> Belief:
    """The belief at a later point of the odometry path."""
    exciting, model = motion.exciting, system.motion
    increment = motion.increment._replace(duration=exciting.duration)  # Jitter is no driving.
    scales = belief.motion_noise.scales
    if increment.gyro_time and (
        mismatch := model.turn_mismatch(
            belief.mean[: model.size].tolist(), increment, exciting, scales
        )
    ):
        belief, by_gyro = check_gyro(belief, increment, mismatch, system.options.robust)
        if not by_gyro:
            increment, exciting = (each._replace(**_NO_GYRO) for each in (increment, exciting))
    prior = belief.copy()
    prior.stamp, prior.odometry, prior.velocity = motion.stamp, motion.odometry, motion.velocity
    if increment.elapsed <= 0:
        return prior
    prior.parked = 0.0 if exciting.duration else belief.parked + increment.elapsed
    size = increment
    if system.options.robust:  # A step that the noise has shortened would count for more.
        size = Increment._make(held or own for held, own in zip(exciting, increment, strict=True))
    disturbance = model.disturbance(size, scales)
    if slipping := prior.is_slipping:
        exciting = exciting._replace(forward=0.0, left=0.0, turn=0.0, duration=0.0, swerve=0.0)

    prior.motion_noise = belief.motion_noise.after_motion(disturbance)
    scale = system.estimated.get("odometry.turn_scale")
    scale_std = 0.0 if scale is None else abs(belief.covariance.item(scale, scale)) ** 0.5
    prior.slip = belief.slip.after_motion(increment, slipping, scale_std)
    if slipping:
        disturbance = with_slip(disturbance, increment)

    step = _linearize(belief, increment, exciting, disturbance, system)
    transition = np.zeros((model.kinematic, len(belief.mean)))
    transition[:, : model.size] = step.jacobian
    prior.mean, prior.covariance = _propagated(belief, step, transition, increment.elapsed, system)
    prior.subfilters = belief.subfilters.predicted(transition[:, : model.kinematic], step.noise)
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


def _propagated(
    belief: Belief, step: Linearization, transition: Array, elapsed: float, system: System
) -> Gaussian:
    """The whole state. Below `transition`, F is diagonal: the beacons' slow errors fade."""
    size, kinematic = len(belief.mean), len(step.value)
    (x, y, yaw), (last_x, last_y, last_yaw) = step.value[:3].tolist(), belief.mean[:3].tolist()
    distance = math.hypot(x - last_x, y - last_y)
    kept = np.concatenate(
        [system.steady, belief.beacon_states.correlations(distance, abs(yaw - last_yaw), elapsed)]
    )
    mean, covariance = belief.mean * kept, belief.covariance * (kept[:, None] * kept)
    mean[:kinematic], mean[2] = step.value, wrap(yaw)
    moved = transition.dot(belief.covariance)
    covariance[:kinematic] = leading = moved * kept
    covariance[:, :kinematic] = leading.T
    covariance[:kinematic, :kinematic] = moved.dot(transition.T) + step.noise
    gained = 1 - kept * kept
    gained[: system.size] = system.wander.dot((distance, elapsed))
    for column, noise in belief.sensor_noise.stamps.items():
        gained[column] = noise.variance
    covariance.ravel()[:: size + 1] += gained
    return Gaussian(mean, covariance)
