"""The window's scans without their repeats, along the dead-reckoned path, to search with."""

import cmath
import math
from typing import NamedTuple

import numpy as np

from kalman_localization.localization.fitting.window import Logged
from kalman_localization.localization.learning.sensor_noise import TAIL_LEVEL
from kalman_localization.localization.models.measurement import Measured, Polar
from kalman_localization.localization.models.motion import Increment
from kalman_localization.localization.models.observations import UNNAMED, Observations
from kalman_localization.localization.models.system import Sensor, System
from kalman_localization.localization.models.view import View
from kalman_localization.localization.se2 import Pose, wrap
from kalman_localization.localization.tracking.belief import Belief
from kalman_localization.localization.tracking.introduction import introduce

_MOST_SIGHTINGS = 60
_MOST_FROM_A_SCAN = 40
"""These two bound the cost of a search, and leave room for sightings from other places."""
_MOST_HEADING_DRIFT = 0.2
"""Radians of odometry doubt after which a sighting is too old to relate to the present."""
_SAME_OBJECT = 3.0
"""Standard deviations within which two sightings are of one object."""
_NEW_VIEWPOINT = 1.0
"""Metres of driving after which an equal bearing without an id is another sighting."""


class Drift(NamedTuple):
    """The variances that dead reckoning has gathered."""

    position: float = 0.0
    heading: float = 0.0


class Sighting(NamedTuple):
    """One observation, and where it puts its beacon once the known calibration is taken out."""

    source: Observations
    measured: Measured
    polar: Polar
    """In floats."""
    beacon: int
    sensor_pose: Pose
    """In the frame in which the path began."""
    drift: Drift
    hits: int = 1
    """How often it was seen in this place."""

    @property
    def point(self) -> complex:
        """In the frame of `sensor_pose`. NaN if it is not located."""
        x, y, yaw = self.sensor_pose
        distance, bearing = map(float, self.polar[:2])
        return complex(x, y) + distance * cmath.exp(1j * (yaw + bearing))


class DistinctSightings:
    """`known` gives the calibration and the noise, and where on the odometry's path to start."""

    def __init__(self, known: Belief, system: System) -> None:
        self.known, self.system = known, system
        self.kept: list[Sighting] = []
        self.scans = 0
        self.stamp, self.odometry = known.stamp, known.odometry
        self.pose, self.drift = Pose(), Drift()
        """The base along that path, and how far it may have drifted."""
        self.mount = Pose()
        """That of the latest scan."""
        motion = system.motion
        self._calibration = known.mean[motion.kinematic : motion.size].tolist()

    @classmethod
    def of(cls, scans: list[Logged], known: Belief, system: System) -> "DistinctSightings":
        """Beginning with these scans."""
        origin = known.copy()
        origin.stamp, origin.odometry = scans[0].seen.scan.stamp, scans[0].odometry
        distinct = cls(origin, system)
        for each in scans:
            distinct.add(each)
        return distinct

    def advance(self, stamp: float, odometry: Pose) -> None:
        """Move to a later point of the odometry path."""
        if stamp <= self.stamp:
            return
        motion = self.system.motion
        increment = Increment.between(self.odometry, odometry, stamp - self.stamp)
        rates = [0.0] * len(motion.rate_stds)
        self.pose = Pose(*motion.move([*self.pose, *rates, *self._calibration], increment)[:3])
        position, heading = motion.drift(increment, self.known.motion_noise.scales)
        self.drift = Drift(self.drift.position + position, self.drift.heading + heading)
        self.stamp, self.odometry = stamp, odometry

    def add(self, logged: Logged) -> None:
        """Add one scan."""
        seen, odometry = logged.seen, logged.odometry
        self.advance(seen.scan.stamp, odometry)
        if seen.model.uses_map and not len(self.system.beacons):
            return  # It can match nothing, and would only outnumber the fixes.
        self.scans += 1
        self.known, self.mount = introduce(self.known, seen, self.system), seen.scan.sensor_in_base
        oldest = self.drift.heading - _MOST_HEADING_DRIFT**2
        earlier = dict(enumerate(each for each in self.kept if each.drift.heading >= oldest))
        sightings, fresh = self._sightings_in(seen, odometry), []
        for sighting, near in zip(sightings, _near(sightings, [*earlier.values()]), strict=True):
            rows = (row for row in reversed(near) if row in earlier)
            row = next((row for row in rows if _repeats(sighting, earlier[row])), None)
            if row is None:
                fresh.append(sighting)
            elif math.isnan(sighting.polar.ranges + sighting.polar.bearings):
                # The first one stays, or a slow robot would never seem to leave its place.
                earlier[row] = earlier[row]._replace(hits=earlier[row].hits + 1)
            else:
                last = earlier.pop(row)
                fresh.append(sighting._replace(hits=1 + last.hits * _coincide(sighting, last)))
        self.kept = [*earlier.values(), *fresh][-_MOST_SIGHTINGS:]

    @property
    def objects(self) -> int:
        """How many sightings stand for something. A false detection is elsewhere each time."""
        unlocated = (math.isnan(each.polar.ranges + each.polar.bearings) for each in self.kept)
        return sum(each.hits > 1 or kept for each, kept in zip(self.kept, unlocated, strict=True))

    def calibration_of(self, sensor: Sensor) -> tuple[View, View]:
        """The means and the variances of a sensor's calibration."""
        return sensor.calibration(self.known.mean), sensor.calibration(
            self.known.covariance.diagonal()
        )

    def _sightings_in(self, seen: Observations, odometry: Pose) -> list[Sighting]:
        """The nearest few."""
        base = self.pose.compose(self.odometry.between(odometry))
        sensor_pose = base.compose(seen.scan.sensor_in_base)
        levels = self.known.sensor_noise.levels(seen.sensor, seen.model)
        variances = seen.measured.variances * np.maximum(levels.white + levels.slow, TAIL_LEVEL)
        measured = seen.measured._replace(variances=variances)
        calibration, doubt = self.calibration_of(seen.sensor)
        polar = seen.model.locate(calibration, measured, doubt)
        nearest = np.argsort(polar.ranges, kind="stable")[:_MOST_FROM_A_SCAN].tolist()
        places = np.array(polar).T.tolist()
        return [
            Sighting(
                seen,
                measured.take(slice(row, row + 1)),
                Polar(*places[row]),
                seen.beacons[row],
                sensor_pose,
                self.drift,
            )
            for row in nearest
        ]


def _near(new: list[Sighting], old: list[Sighting]) -> list[list[int]]:
    """For each new sighting, the old ones that its place does not rule out, to save time."""
    points, drift = np.array([each.point for each in new], complex), new[0].drift.heading
    ranges, _, along, across = np.array([each.polar for each in new]).T[..., None]
    across = ranges**2 * (across + drift - np.array([each.drift.heading for each in old]))
    gaps = np.abs(points[:, None] - np.array([each.point for each in old], complex))
    is_far = gaps**2 > _SAME_OBJECT**2 * np.maximum(along, across)
    is_far[[each.beacon != UNNAMED for each in new]] = False
    return [np.flatnonzero(row).tolist() for row in ~is_far]


def _repeats(new: Sighting, old: Sighting) -> bool:
    """Whether `new` is the same object again and, if it is not located, from the same place."""
    if new.beacon != old.beacon or new.source.model is not old.source.model:
        return False
    if not new.source.model.uses_map:
        return False
    named, now, before = new.beacon != UNNAMED, new.polar, old.polar
    moved, _, turned = _apart(new, old)
    if math.isnan(now.ranges):
        same_bearing = abs(turned) < _SAME_OBJECT * math.sqrt(2 * now.bearing_variances)
        return same_bearing and (named or abs(moved) < _NEW_VIEWPOINT)
    along = math.sqrt(now.range_variances)
    if math.isnan(now.bearings):
        same_range = named or bool(abs(now.ranges - before.ranges) < _SAME_OBJECT * along)
        return same_range and abs(moved) ** 2 + new.drift.position - old.drift.position < along**2
    return named or _coincide(new, old)


def _apart(new: Sighting, old: Sighting) -> tuple[complex, float, float]:
    """How the sensor has moved, the new line of sight, and its angle from the old one."""
    moved = complex(*new.sensor_pose[:2]) - complex(*old.sensor_pose[:2])
    direction = new.sensor_pose.yaw + float(new.polar.bearings)
    return moved, direction, wrap(direction - old.sensor_pose.yaw - float(old.polar.bearings))


def _coincide(new: Sighting, old: Sighting) -> bool:
    """Whether two located sightings are in one place."""
    now, before, (moved, direction, turned) = new.polar, old.polar, _apart(new, old)
    gap = moved / cmath.rect(1.0, direction) + float(now.ranges)
    gap -= cmath.rect(float(before.ranges), -turned)
    turn_variance = now.bearing_variances + new.drift.heading - old.drift.heading
    across = max(float(now.ranges) * math.sqrt(turn_variance), 1e-6)
    return math.hypot(gap.real / math.sqrt(now.range_variances), gap.imag / across) < _SAME_OBJECT
