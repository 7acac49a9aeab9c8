"""Tracking a position whose heading is unknown, as a single antenna gives it.

A Gaussian cannot hold every heading at once. So the state holds the position of the antenna itself,
for as long as nothing depends on the heading. When the robot drives off, or another sensor speaks,
the belief splits into a Gaussian sum over headings, which the following scans thin out.
"""

import math
from dataclasses import replace

import numpy as np

from kalman_localization.localization.models.observations import Observations
from kalman_localization.localization.models.system import System
from kalman_localization.localization.scan import SILENCE
from kalman_localization.localization.se2 import Pose, wrap
from kalman_localization.localization.tracking.belief import Belief, Pivot, Vantage

HEADINGS = 8
_HEADING_VARIANCE = 0.35**2
"""Of each part of the sum: a little under half of their spacing."""
UNKNOWN_VARIANCE = math.pi**2 / 3
"""Of a heading that is spread evenly around the circle."""
WIDEST_KNOWN_VARIANCE = 1.0
"""rad². A lever arm cannot be linearized about a vaguer heading."""
_SAME_PLACE = 0.03
"""Metres plus radians within which the robot has not moved."""
_BASELINE = 0.15
"""Metres. Between closer antennas, the errors of their mounts and readings hide the heading."""
_HELD_VARIANCE = 1e-9
"""What the state keeps of an unknown heading, so that its covariance can be inverted."""


def around(belief: Belief, mount: Pose) -> Belief:
    """The belief in the position of a sensor alone."""
    pivot = Pivot(Pose(mount.x, mount.y), belief.odometry)
    return replace(_shifted(belief, belief.mean.item(2), pivot.mount), pivot=pivot)


def held(belief: Belief, system: System) -> Belief:
    """After a prediction: the heading's doubt is not the state's to keep."""
    columns = list(range(2, system.motion.kinematic, 3))
    covariance = belief.covariance.copy()
    covariance[columns] = covariance[:, columns] = 0.0
    covariance[columns, columns] = _HELD_VARIANCE
    return replace(belief, covariance=covariance)


def from_pivot(seen: Observations, pivot: Pivot) -> Observations:
    """As if made where the state is. An antenna close by is anywhere on a circle around that."""
    circle = math.dist(seen.scan.sensor_in_base[:2], pivot.mount[:2]) ** 2 / 2
    measured = seen.measured._replace(variances=seen.measured.variances + circle)
    return seen._replace(scan=seen.scan._replace(sensor_in_base=Pose()), measured=measured)


def regrouped(
    beliefs: list[Belief], odometry: Pose, seen: Observations | None, system: System
) -> list[Belief]:
    """The hypotheses in the form that suits the coming step and scan."""
    best = beliefs[0]
    if best.pivot is None:
        if seen is None or seen.model.senses_heading or system.options.has_odometry:
            return beliefs
        if best.covariance.item(2, 2) > WIDEST_KNOWN_VARIANCE:
            return [around(best, seen.scan.sensor_in_base)]
        return [_measured_at(each, seen) for each in beliefs]
    moved = sum(map(abs, best.pivot.odometry.between(odometry))) > _SAME_PLACE
    if moved or (seen is not None and _depends_on_heading(seen, best.pivot)):
        return _split(best, best.pivot, system)
    return beliefs


def is_undecided(beliefs: list[Belief]) -> bool:
    """Whether rivals face too far from the best hypothesis for it to turn into them."""
    best = beliefs[0].mean.item(2)
    return any(wrap(each.mean.item(2) - best) ** 2 > _HEADING_VARIANCE for each in beliefs[1:])


def is_unobservable(belief: Belief, seen: Observations, system: System) -> bool:
    """Whether only one point of the base is measured, with no wheels to say which way it moves.

    Any heading then fits, with another path of the base.
    """
    if system.options.has_odometry or seen.model.senses_heading or belief.pivot is not None:
        return False
    return seen.scan.stamp - belief.vantage.alone_since > SILENCE


def _measured_at(belief: Belief, seen: Observations) -> Belief:
    mount, last = seen.scan.sensor_in_base, belief.vantage.mount
    if last is None:
        return replace(belief, vantage=Vantage(mount))
    is_other = math.dist(mount[:2], last[:2]) > _BASELINE
    return replace(belief, vantage=Vantage(mount, seen.scan.stamp)) if is_other else belief


def _depends_on_heading(seen: Observations, pivot: Pivot) -> bool:
    apart = math.dist(seen.scan.sensor_in_base[:2], pivot.mount[:2])
    return seen.model.senses_heading or apart > _BASELINE


def _split(belief: Belief, pivot: Pivot, system: System) -> list[Belief]:
    covariance = belief.covariance.copy()
    covariance[2, 2] = _HEADING_VARIANCE
    if system.motion.rate_stds:
        covariance[5, 5] = system.motion.rate_stds[2] ** 2
    vantage = Vantage(pivot.mount, belief.stamp)
    freed = replace(belief, covariance=covariance, pivot=None, vantage=vantage)
    yaws = (wrap(belief.mean.item(2) + math.tau * each / HEADINGS) for each in range(HEADINGS))
    return [_shifted(freed, yaw, pivot.mount.inverse()) for yaw in yaws]


def _shifted(belief: Belief, yaw: float, arm: Pose) -> Belief:
    """With this heading, the belief in the point at the end of `arm`."""
    dx, dy, _ = Pose(yaw=yaw).compose(arm)
    mean, jacobian = belief.mean.copy(), np.eye(len(belief.mean))
    mean[:3] = mean[0] + dx, mean[1] + dy, yaw
    jacobian[:2, 2] = -dy, dx
    covariance = jacobian @ belief.covariance @ jacobian.T
    return replace(belief, mean=mean, covariance=covariance)
