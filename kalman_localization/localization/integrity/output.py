"""The estimate to publish: the best hypothesis at the odometry's stamp, with all doubt counted."""

import math

from kalman_localization.localization.integrity.unobservable import Unobservable
from kalman_localization.localization.models.motion import Increment
from kalman_localization.localization.models.system import System
from kalman_localization.localization.results import Estimate, PoseCovariance
from kalman_localization.localization.se2 import Pose, wrap
from kalman_localization.localization.tracking.belief import Belief
from kalman_localization.localization.tracking.odometry_path import OdometryPath

_TEMPER = 0.4
"""Scores take clutter for random, which bystanders are not, so a lead is trusted only in part."""


class Output:
    """Estimates from one set of hypotheses, until the next scan or prediction replaces them."""

    def __init__(self, beliefs: list[Belief], system: System) -> None:
        self.beliefs, self._motion = beliefs, system.motion
        self._state = beliefs[0].mean[: system.motion.size].tolist()
        self._covariance = PoseCovariance.from_matrix(beliefs[0].covariance)
        self._rivals = _spread_of_rivals(beliefs) if len(beliefs) > 1 else None
        self._unobservable = Unobservable.of(beliefs[0], system)

    def at(self, path: OdometryPath, period: float) -> Estimate:
        """The estimate at the path's newest sample."""
        stamp = path.stamps[-1]
        pose, covariance = self._dead_reckoned(stamp, path.poses[-1])
        if self._rivals is not None:
            covariance = covariance.plus(self._rivals)
        velocity = path.meter.velocity
        return Estimate(stamp, *self._unobservable.applied(pose, covariance, velocity, period))

    def _dead_reckoned(self, stamp: float, odometry: Pose) -> tuple[Pose, PoseCovariance]:
        """In plain floats. The calibration's error is negligible over so short a step."""
        best, state, motion = self.beliefs[0], self._state, self._motion
        if odometry == best.odometry:
            return Pose(*state[:3]), self._covariance
        increment = Increment.between(best.odometry, odometry, stamp - best.stamp)
        pose = Pose(*motion.move(state, increment))
        noise = motion.noise(state, pose, motion.disturbance(increment, best.motion_noise.scales))
        covariance = self._covariance.moved(pose.x - state[0], pose.y - state[1])
        return pose, covariance.plus(PoseCovariance._make(noise[0] + noise[1][1:] + noise[2][2:]))


def as_lost(estimate: Estimate, spacing: float) -> Estimate:
    """The estimate with a covariance that warns whoever reads it."""
    doubt = PoseCovariance(spacing**2, 0.0, 0.0, spacing**2, 0.0, 1.0)
    return estimate._replace(covariance=estimate.covariance.plus(doubt))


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
