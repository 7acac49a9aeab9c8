"""The protection level: a bound on the error that holds even if one beacon or sensor is wrong."""

import math
from typing import NamedTuple

import numpy as np

from kalman_localization.localization.results import PoseCovariance, Protection
from kalman_localization.localization.tracking.belief import Belief

_SIGMAS = 4.5
"""Real errors have heavier tails than a Gaussian, which passes 3.7 once in a thousand times."""


class Threat(NamedTuple):
    """The subfilter or rival hypothesis that would leave the published pose furthest off."""

    distance: float = 0.0
    turn: float = 0.0
    excess: PoseCovariance = PoseCovariance.along(0.0, 0.0, 0.0)
    """What its covariance has beyond that of all beacons."""
    excess_of_heading: float = 0.0

    @classmethod
    def to(cls, beliefs: list[Belief]) -> "Threat":
        """To the best of these hypotheses. Position and heading may each have their own worst."""
        best = beliefs[0]
        separations, covariances, _, is_unproven, unresolved = best.subfilters
        of_all = best.covariance[:3, :3] if is_unproven else covariances[0, :3, :3]
        apart, excess = separations[:, :3], covariances[:, :3, :3] - of_all
        if rivals := beliefs[1:]:
            apart = np.vstack([apart, [best.pose.between(each.pose) for each in rivals]])
            wider = [each.covariance[:3, :3] - best.covariance[:3, :3] for each in rivals]
            excess = np.vstack([excess, wider])
        distances, turns = np.hypot(apart[:, 0], apart[:, 1]), np.abs(apart[:, 2])
        distances += max(unresolved, best.lock_out.doubt(best.stamp))
        whole = excess + best.covariance[:3, :3]
        xx, xy, yy = whole[:, 0, 0], whole[:, 0, 1], whole[:, 1, 1]
        longest = (xx + yy) / 2 + np.hypot((xx - yy) / 2, xy)
        placed = (distances + _SIGMAS * np.sqrt(np.abs(longest))).argmax()
        faced = (turns + _SIGMAS * np.sqrt(np.abs(whole[:, 2, 2]))).argmax()
        widest = PoseCovariance.from_matrix(excess[placed])
        return cls(distances.item(placed), turns.item(faced), widest, excess.item(faced, 2, 2))

    def protection(self, published: PoseCovariance) -> Protection:
        """Of a pose with this covariance."""
        position = self.distance + _SIGMAS * published.plus(self.excess).longest_std
        variance = max(published.var_yaw + self.excess_of_heading, 0.0)
        return Protection(position, min(self.turn + _SIGMAS * math.sqrt(variance), math.pi))
