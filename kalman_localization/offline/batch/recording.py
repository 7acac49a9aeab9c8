"""A localizer that also keeps what it was given and what it made of it."""

import itertools
import math
from array import array
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from kalman_localization.arrays import Array
from kalman_localization.localization.beacons import BeaconMap
from kalman_localization.localization.localizer import Localizer
from kalman_localization.localization.models.observations import Observations
from kalman_localization.localization.models.system import System
from kalman_localization.localization.options import Options
from kalman_localization.localization.results import Estimate, PoseCovariance
from kalman_localization.localization.se2 import Pose
from kalman_localization.localization.tracking.belief import Belief
from kalman_localization.localization.tracking.gyro_track import GyroTrack
from kalman_localization.localization.tracking.update import Outcome
from kalman_localization.offline.batch.chain import Chain
from kalman_localization.offline.batch.sightings import SightingLog

_ORIENTED = 0.5**2
"""rad². A placement with a vaguer heading gives way to the next estimate."""


class Placement(NamedTuple):
    """A pose that was given or found, and the stamp from which the robot had been there."""

    estimate: Estimate
    since: float


@dataclass
class Lap:
    """The run between two jumps back in time."""

    samples: "array[float]" = field(default_factory=lambda: array("d"))
    sightings: SightingLog = field(default_factory=SightingLog)
    placements: list[Placement] = field(default_factory=list)
    whole_tags: SightingLog = field(default_factory=SightingLog)
    """For a survey: the scans of cameras once more, with their tags' corners."""
    gyro: GyroTrack = field(default_factory=GyroTrack)
    noise_scales: "array[float]" = field(default_factory=lambda: array("d"))
    """The stamp and the motion's `NoiseScales` at each published pose."""

    def chain(self, wheeled: bool) -> Chain:
        """The odometry and the gyro."""
        table = np.array(self.samples).reshape(-1, 7)
        stamps, gyro = table[:, 0], None
        table[:, 3] = np.unwrap(table[:, 3])
        if self.gyro.stamps:
            turns = [self.gyro.turn(*step) for step in itertools.pairwise(stamps.tolist())]
            steps = np.array([0.0, *turns], dtype=float)
            times = np.diff(stamps, prepend=stamps[0]) * np.isfinite(steps)
            gyro = np.cumsum(np.column_stack([np.nan_to_num(steps), times]), axis=0)
        return Chain.along(stamps, table[:, 1:4], gyro, wheeled)

    def published(self) -> Array:
        """The pose at each odometry sample, or NaN where there was none."""
        return np.array(self.samples).reshape(-1, 7)[:, 4:]


class Recorder(Localizer):
    """Localizes as usual. `laps` then holds the run."""

    def __init__(
        self,
        beacons: BeaconMap,
        options: Options,
        initial: tuple[Pose, PoseCovariance] | None = None,
    ) -> None:
        self.laps: list[Lap] = []
        self._moved_at: float | None = None
        self._agreed_at = -math.inf
        super().__init__(beacons, options, initial)

    @property
    def learned(self) -> tuple[Belief, System]:
        """The final calibration and noise, and the system that they are of."""
        return self._supervisor.known, self._system

    def _advance(self, stamp: float, base_in_odom: Pose) -> Estimate | None:
        recoveries = self._status.recoveries
        estimate = super()._advance(stamp, base_in_odom)
        if estimate is not None:
            lap = self.laps[-1]
            lap.samples[-3:] = array("d", estimate.pose)
            lap.noise_scales.extend((stamp, *self._supervisor.known.motion_noise.scales))
            since = self._agreed_at if self._status.recoveries > recoveries else self._moved_at
            if not lap.placements:
                lap.placements.append(Placement(estimate, -math.inf))
            elif since is not None:
                lap.placements.append(Placement(estimate, since))
            elif (
                self.options.has_odometry
                and lap.placements[-1].estimate.covariance.var_yaw > _ORIENTED
            ):
                lap.placements[-1] = lap.placements[-1]._replace(estimate=estimate)
            self._moved_at = None
        return estimate

    def set_pose(self, pose: Pose, covariance: PoseCovariance, verify: bool = False) -> None:
        """As in `Localizer`."""
        super().set_pose(pose, covariance, verify)
        self._moved_at = self._path.stamps[-1] if self._path.stamps else None

    def _on_odometry(self, stamp: float, continuous: Pose) -> None:
        if len(self.laps) <= self._status.restarts:
            self.laps.append(Lap())
        self.laps[-1].samples.extend((stamp, *continuous, math.nan, math.nan, math.nan))

    def _on_gyro(self, stamp: float, turn_rate: float) -> None:
        if self.laps:
            self.laps[-1].gyro.append(stamp, turn_rate)

    def _on_observations(self, seen: Observations, outcome: Outcome | None) -> None:
        beacons = list(seen.beacons)
        if outcome is not None:
            for row, beacon, accepted in zip(*outcome.matches, outcome.accepted, strict=True):
                beacons[row] = beacon if accepted else beacons[row]
            if 2 * sum(outcome.accepted) > len(beacons):
                self._agreed_at = seen.scan.stamp
        self.laps[-1].sightings.add(seen, beacons)
