"""One hypothesis of where the robot is."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, fields, replace
from operator import attrgetter
from typing import NamedTuple

import numpy as np

from kalman_localization.arrays import Array
from kalman_localization.filters.gaussian import Gaussian
from kalman_localization.localization.learning.beacon_states import BeaconStates
from kalman_localization.localization.learning.motion_noise import MotionNoise
from kalman_localization.localization.learning.sensor_noise import SensorNoise
from kalman_localization.localization.learning.shrinkage import Shrinkage
from kalman_localization.localization.options import Options
from kalman_localization.localization.se2 import Pose, Twist
from kalman_localization.localization.tracking.lock_out import LockOutGuard
from kalman_localization.localization.tracking.separation import Subfilters
from kalman_localization.localization.tracking.slip import SlipGuard

_UNPLACED = Subfilters.around(np.zeros((0, 0)))


class Pivot(NamedTuple):
    """While the heading is unknown: the point of the base whose position the state holds."""

    mount: Pose
    odometry: Pose
    """Where the odometry was when the heading became unknown."""


class Vantage(NamedTuple):
    """Without odometry: the point of the base that was measured last, and since when no other."""

    mount: Pose | None = None
    alone_since: float = -math.inf


@dataclass(slots=True)
class Belief:
    """A Gaussian over the state at one point of the odometry path, and the noise learned so far.

    The history keeps old beliefs, so a step copies one and replaces fields. It never writes
    into their arrays.
    """

    mean: Array
    covariance: Array
    stamp: float = 0.0
    odometry: Pose = Pose()
    velocity: Twist = (0.0, 0.0, 0.0)
    """At the latest scan. It turns the sensors' time offsets into shifts."""
    pivot: Pivot | None = None
    vantage: Vantage = Vantage()
    slope_travel: float = 0.0
    """That of the latest scan."""
    beacon_states: BeaconStates = BeaconStates()
    motion_noise: MotionNoise = MotionNoise()
    sensor_noise: SensorNoise = SensorNoise()
    score: float = 0.0
    """Log likelihood relative to the best hypothesis."""
    lock_out: LockOutGuard = LockOutGuard()
    slip: SlipGuard = SlipGuard()
    shrinkage: Shrinkage = Shrinkage()
    subfilters: Subfilters = _UNPLACED
    parked: float = 0.0
    """For how many seconds the wheels have stood still."""
    has_free_axes: bool = False
    """Whether only the start has defined the frame so far, as for a map that is yet to be made."""

    @property
    def pose(self) -> Pose:
        """The base in the global frame."""
        return Pose(*self.mean[:3].tolist())

    @property
    def gaussian(self) -> Gaussian:
        """The whole state."""
        return Gaussian(self.mean, self.covariance)

    @property
    def is_slipping(self) -> bool:
        """Whether the wheels are not to be believed at present."""
        return self.stamp < self.slip.slipping_until

    def copy(self) -> "Belief":
        """A shallow copy, several times as fast as `dataclasses.replace`."""
        return Belief(*_fields_of(self))

    def without_beacons(self) -> "Belief":
        """Only the robot's own states, in arrays of their own, and the learned noise."""
        size = len(self.mean) - len(self.beacon_states.slow)
        return Belief(
            self.mean[:size].copy(),
            self.covariance[:size, :size].copy(),
            self.stamp,
            self.odometry,
            pivot=self.pivot,
            score=self.score,
            slope_travel=self.slope_travel,
            motion_noise=self.motion_noise.restarted(),
            sensor_noise=self.sensor_noise,
            shrinkage=self.shrinkage.keeping((), self.gaussian, self.beacon_states),
            subfilters=self.subfilters,
        )

    def placed(self, kinematics: Gaussian, stamp: float, odometry: Pose) -> "Belief":
        """A belief in another pose, with all that was learned of calibration, beacons and noise."""
        result, own = self.without_beacons(), slice(len(kinematics.mean))
        result.covariance[own] = result.covariance[:, own] = 0.0
        result.mean[own], result.covariance[own, own] = kinematics
        result.stamp, result.odometry, result.pivot = stamp, odometry, None
        result.score, result.subfilters = 0.0, Subfilters.around(kinematics.covariance)
        result.beacon_states = BeaconStates(retired=self.beacon_states.constants(self.gaussian))
        return result

    def reconfigured(self, options: Options, before: Options) -> "Belief":
        """The belief less the noise that was learned relative to options which have changed."""
        channels = {
            (sensor, channel): noise
            for (sensor, channel), noise in self.sensor_noise.channels.items()
            if options.sensors[sensor] == before.sensors[sensor]
        }
        motion_noise = (
            self.motion_noise
            if _motion_options(options) == _motion_options(before)
            else MotionNoise()
        )
        sensor_noise = self.sensor_noise._replace(channels=channels)
        return replace(self, motion_noise=motion_noise, sensor_noise=sensor_noise)

    def widened(self, extra: Array) -> "Belief":
        """With more doubt on the pose or its rates alone, which spares the calibration."""
        covariance, subfilters = self.covariance.copy(), self.subfilters.widened(extra)
        covariance[: len(extra), : len(extra)] += extra
        return replace(self, covariance=covariance, slip=self.slip.cleared(), subfilters=subfilters)

    def loosened(self, variances: Mapping[int, float]) -> "Belief":
        """The belief with these variances added to single states."""
        covariance = self.covariance.copy()
        for index, variance in variances.items():
            covariance[index, index] += variance
        return replace(self, covariance=covariance)

    def pinned(self, index: int, value: float) -> "Belief":
        """The belief on learning one state exactly."""
        mean, covariance = conditioned(self.gaussian, index, value)
        return replace(self, mean=mean, covariance=covariance)


_fields_of = attrgetter(*(each.name for each in fields(Belief)))


def _motion_options(options: Options) -> tuple[object, ...]:
    return options.odometry, options.gyro, options.velocity


def conditioned(state: Gaussian, index: int, value: float) -> Gaussian:
    """The Gaussian on learning one state exactly."""
    mean, covariance = state
    column = covariance[:, index]
    if column[index] <= 0:
        return state
    gain = column / column[index]
    covariance = covariance - gain[:, None] * column
    covariance[index] = covariance[:, index] = 0.0
    return Gaussian(mean + gain * (value - mean[index]), covariance)
