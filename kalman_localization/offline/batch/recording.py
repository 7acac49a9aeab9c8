"""A localizer that also keeps what it was given and what it made of it."""

import math
from array import array
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from kalman_localization.arrays import Array
from kalman_localization.localization.beacons import BeaconMap
from kalman_localization.localization.belief import Belief
from kalman_localization.localization.correction import Outcome
from kalman_localization.localization.layout import Layout
from kalman_localization.localization.localizer import Localizer
from kalman_localization.localization.observations import Observations
from kalman_localization.localization.options import Options
from kalman_localization.localization.results import Estimate, PoseCovariance
from kalman_localization.localization.se2 import Pose

SIGHTING = np.dtype(
    [
        ("stamp", float),
        ("sensor", np.intp),
        ("mount", float, 3),
        ("height", float),  # NaN where ranges are horizontal.
        ("measured", float, 2),  # Range and bearing, NaN where unmeasured.
        ("variances", float, 2),
        ("beacon", np.intp),  # -1 where unknown.
        ("named", bool),  # Whether an id gave the beacon.
    ]
)
_SIGHTING_WIDTH = 12


class Fix(NamedTuple):
    """A pose that was given or found, and the stamp from which the robot had been there."""

    estimate: Estimate
    since: float


@dataclass
class Lap:
    """The run between two jumps back in time."""

    samples: "array[float]" = field(default_factory=lambda: array("d"))
    rows: "array[float]" = field(default_factory=lambda: array("d"))
    fixes: list[Fix] = field(default_factory=list)

    def odometry(self) -> tuple[Array, Array, Array]:
        """Stamps, odometry poses, and the published poses (NaN where there was none)."""
        table = np.array(self.samples).reshape(-1, 7)
        table[:, 3] = np.unwrap(table[:, 3])
        return table[:, 0], table[:, 1:4], table[:, 4:]

    def sightings(self) -> np.ndarray:
        """Every observation, as a `SIGHTING`, in the order of stamps."""
        table = np.array(self.rows).reshape(-1, _SIGHTING_WIDTH)
        table = table[np.argsort(table[:, 0], kind="stable")]
        sightings, first = np.zeros(len(table), SIGHTING), 0
        for name in SIGHTING.names or ():
            width = math.prod(SIGHTING[name].shape)
            sightings[name] = table[:, first : first + width].reshape(sightings[name].shape)
            first += width
        return sightings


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
    def learned(self) -> tuple[Belief, Layout]:
        """The final calibration and noise, and their layout."""
        return self._supervisor.known, self._layout

    def add_odometry(self, stamp: float, base_in_odom: Pose) -> Estimate | None:
        """As in `Localizer`."""
        recoveries = self._status.recoveries
        estimate = super().add_odometry(stamp, base_in_odom)
        if estimate is not None:
            lap = self.laps[-1]
            lap.samples[-3:] = array("d", estimate.pose)
            since = self._agreed_at if self._status.recoveries > recoveries else self._moved_at
            if not lap.fixes:
                lap.fixes.append(Fix(estimate, -math.inf))
            elif since is not None:
                lap.fixes.append(Fix(estimate, since))
            self._moved_at = None
        return estimate

    def set_pose(self, pose: Pose, covariance: PoseCovariance, verify: bool = False) -> None:
        """As in `Localizer`."""
        super().set_pose(pose, covariance, verify)
        self._moved_at = self._path.stamps[-1] if self._path.stamps else None

    def record(self, seen: Observations, beacons: list[int]) -> None:
        """Keep a scan's observations as sightings of these beacons."""
        scan = seen.scan
        shared = (scan.stamp, seen.sensor.number, *scan.sensor_in_base)
        height = scan.height if scan.slant else math.nan
        for item, beacon, named in zip(seen.items, beacons, seen.beacons, strict=True):
            self.laps[-1].rows.extend((*shared, height, *item[:4], beacon, named >= 0))

    def _on_odometry(self, stamp: float, continuous: Pose) -> None:
        if len(self.laps) <= self._status.restarts:
            self.laps.append(Lap())
        self.laps[-1].samples.extend((stamp, *continuous, math.nan, math.nan, math.nan))

    def _on_observations(self, seen: Observations, outcome: Outcome | None) -> None:
        beacons = list(seen.beacons)
        if outcome is not None:
            for row, beacon, accepted in zip(*outcome.matches, outcome.accepted, strict=True):
                beacons[row] = beacon if accepted else beacons[row]
            if 2 * sum(outcome.accepted) > len(beacons):
                self._agreed_at = seen.scan.stamp
        self.record(seen, beacons)
