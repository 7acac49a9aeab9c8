"""Which estimate is published, and how much its covariance is widened for want of trust."""

import math
from typing import NamedTuple

from kalman_localization.localization.beacons import BeaconMap
from kalman_localization.localization.integrity.monitor import IntegrityMonitor
from kalman_localization.localization.integrity.output import Output
from kalman_localization.localization.integrity.supervisor import Supervisor
from kalman_localization.localization.integrity.verification import UNCONFIRMED
from kalman_localization.localization.results import Estimate, PoseCovariance, Protection
from kalman_localization.localization.se2 import Pose
from kalman_localization.localization.tracking.odometry_path import OdometryPath
from kalman_localization.localization.tracking.unknown_heading import UNKNOWN_VARIANCE


class Estimates(NamedTuple):
    """There is none while there is no pose."""

    published: Estimate | None = None
    restorable: Estimate | None = None
    """The same before any widening, and only while nothing contradicts it."""
    protection: Protection = Protection()


class Publication:
    """Reuses one `Output` for as long as the supervisor's hypotheses stay the same."""

    def __init__(self, supervisor: Supervisor, monitor: IntegrityMonitor) -> None:
        self._supervisor, self._monitor = supervisor, monitor
        self._output: Output | None = None

    def at(self, path: OdometryPath, period: float) -> Estimates:
        """At the path's newest sample."""
        supervisor = self._supervisor
        if (tracker := supervisor.shown) is None:
            return Estimates()
        if self._output is None or self._output.beliefs is not tracker.beliefs:
            self._output = Output(tracker.beliefs, supervisor.system)
        estimate, is_provisional = self._output.at(path, period), supervisor.trusted is None
        is_disputed = supervisor.is_disputed(estimate.stamp) if is_provisional else supervisor.lost
        is_doubted, published = is_disputed or bool(self._monitor.symptoms), estimate
        if is_doubted:
            published = _widened(estimate, _anywhere(supervisor.system.beacons, estimate.pose))
        elif is_provisional:
            published = _widened(estimate, UNCONFIRMED)
        elif any(self._monitor.unlearned):
            metres, seconds = self._monitor.unlearned
            variance = (metres**2 + (seconds * math.hypot(*path.latest_velocity[:2])) ** 2) / 2
            published = _widened(estimate, PoseCovariance(variance, 0.0, 0.0, variance, 0.0, 0.0))
        restorable = None if is_doubted or supervisor.is_forced else estimate
        return Estimates(
            published, restorable, self._output.threat.protection(published.covariance)
        )


def _anywhere(beacons: BeaconMap, pose: Pose) -> PoseCovariance:
    """Of a robot that may be anywhere in the map, facing any way, even if `pose` has left it."""
    strayed = abs(complex(pose.x, pose.y) - beacons.middle) if len(beacons) else 0.0
    radius = max(beacons.radius, strayed)
    return PoseCovariance(radius**2, 0.0, 0.0, radius**2, 0.0, UNKNOWN_VARIANCE)


def _widened(estimate: Estimate, extra: PoseCovariance) -> Estimate:
    return estimate._replace(covariance=estimate.covariance.plus(extra))
