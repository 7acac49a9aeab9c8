"""The estimate to publish: the best hypothesis at the odometry's stamp, with all doubt counted."""

import math

import numpy as np

from kalman_localization.localization.integrity.protection import Threat
from kalman_localization.localization.integrity.unobservable import Unobservable
from kalman_localization.localization.models.system import System
from kalman_localization.localization.results import Estimate, PoseCovariance
from kalman_localization.localization.se2 import Pose, Twist, wrap
from kalman_localization.localization.tracking.belief import Belief
from kalman_localization.localization.tracking.odometry_path import OdometryPath
from kalman_localization.localization.tracking.slip import with_slip
from kalman_localization.localization.tracking.unknown_heading import UNKNOWN_VARIANCE

_TEMPER = 0.4
"""Scores take clutter for random, which bystanders are not, so a lead is trusted only in part."""


class Output:
    """Estimates from one set of hypotheses, until the next scan or prediction replaces them."""

    def __init__(self, beliefs: list[Belief], system: System) -> None:
        self.beliefs, self._motion = beliefs, system.motion
        self._state = beliefs[0].mean[: system.motion.size].tolist()
        self._is_curved = system.options.relinearize
        self._covariance = PoseCovariance.from_matrix(beliefs[0].covariance)
        self._doubt = _spread_of_rivals(beliefs) if len(beliefs) > 1 else None
        self.threat = Threat.to(beliefs)
        self._unobservable = Unobservable.of(beliefs[0], system)

    def at(self, path: OdometryPath, period: float) -> Estimate:
        """The estimate at the path's newest sample."""
        stamp = path.stamps[-1]
        pose, covariance = self._dead_reckoned(path)
        if self._is_curved:
            covariance = _covering_the_arc(covariance)
        if (pivot := self.beliefs[0].pivot) is not None:
            driven = self.beliefs[0].odometry.between(path.poses[-1])
            covariance = covariance.plus(any_heading(pivot.mount.between(driven)))
        elif self._doubt is not None:
            covariance = covariance.plus(self._doubt)
        velocity = path.as_stated(path.latest_velocity)
        if self._motion.rate_stds:
            velocity = velocity_of(self.beliefs[0], pose.yaw)[0]
        return Estimate(stamp, *self._unobservable.applied(pose, covariance, velocity, period))

    def _dead_reckoned(self, path: OdometryPath) -> tuple[Pose, PoseCovariance]:
        """In plain floats. The calibration's error is negligible over so short a step."""
        best, state, motion = self.beliefs[0], self._state, self._motion
        stamp, odometry = path.stamps[-1], path.poses[-1]
        # Without a heading, the wheels say how far the base has gone, but not which way.
        stays = odometry == best.odometry or best.pivot is not None
        if stamp == best.stamp or (stays and not motion.rate_stds):
            return Pose(*state[:3]), self._covariance
        increment = path.increment(best.stamp, best.odometry, stamp, odometry)
        moved = motion.move(state, increment)
        disturbance = motion.disturbance(increment, best.motion_noise.scales)
        if best.is_slipping:
            disturbance = with_slip(disturbance, increment)
        by_x, by_y, by_yaw, *_ = motion.noise(state, moved, increment, disturbance)
        noise = PoseCovariance._make(by_x[:3] + by_y[1:3] + by_yaw[2:3])
        covariance = self._covariance
        if not motion.rate_stds:
            covariance = covariance.moved(moved[0] - state[0], moved[1] - state[1])
        return Pose(*moved[:3]), covariance.plus(noise)


def velocity_of(belief: Belief, yaw: float) -> tuple[Twist, PoseCovariance]:
    """The velocity states along the axes of a base with this heading, and their covariance."""
    cos, sin = math.cos(yaw), math.sin(yaw)
    into_base = np.array([[cos, sin, 0.0], [-sin, cos, 0.0], [0.0, 0.0, 1.0]])
    forward, left, turn = (into_base @ belief.mean[3:6]).tolist()
    covariance = into_base @ belief.covariance[3:6, 3:6] @ into_base.T
    if belief.pivot is not None and not turn:  # Nothing measures the turn rate.
        covariance[2, 2] = UNKNOWN_VARIANCE
    return (forward, left, turn), PoseCovariance.from_matrix(covariance)


def any_heading(pivot: Pose) -> PoseCovariance:
    """What an unknown heading adds: the base is anywhere on a circle around the pivot."""
    circle = (pivot.x**2 + pivot.y**2) / 2
    return PoseCovariance(circle, 0.0, 0.0, circle, 0.0, UNKNOWN_VARIANCE)


def _covering_the_arc(covariance: PoseCovariance) -> PoseCovariance:
    """A doubtful turn swings the position along an arc, of which the filter has only the tangent.

    The arc leaves it by the radius times half the squared turn, whose mean square this adds.
    """
    xx, xy, x_yaw, yy, y_yaw, turn = covariance
    share = 0.75 / max(turn * turn / 2, 1.0)  # The circle itself is the limit.
    xx, xy, yy = xx + share * y_yaw**2, xy - share * x_yaw * y_yaw, yy + share * x_yaw**2
    return PoseCovariance(xx, xy, x_yaw, yy, y_yaw, turn)


def _spread_of_rivals(beliefs: list[Belief]) -> PoseCovariance:
    """What the other hypotheses add to the best one's mean squared error."""
    best = beliefs[0].pose
    weights = [math.exp(_TEMPER * belief.score) for belief in beliefs]
    spread = PoseCovariance.along(0.0, 0.0, 0.0)
    for belief, weight in zip(beliefs[1:], weights[1:], strict=True):
        x, y, yaw = belief.pose
        apart = (x - best.x, y - best.y, wrap(yaw - best.yaw))
        spread = spread.plus(PoseCovariance.along(*apart, weight / sum(weights)))
    return spread
