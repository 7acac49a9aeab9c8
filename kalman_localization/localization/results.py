"""What the localizer gives back."""

import math
import operator
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import Enum
from typing import NamedTuple

from kalman_localization.arrays import Array, Indices, Mask
from kalman_localization.localization.scan import Scan
from kalman_localization.localization.se2 import Pose


class PoseCovariance(NamedTuple):
    """The upper triangle of the covariance of (x, y, yaw), in the global frame."""

    var_x: float
    cov_xy: float
    cov_x_yaw: float
    var_y: float
    cov_y_yaw: float
    var_yaw: float

    @classmethod
    def from_matrix(cls, matrix: Array) -> "PoseCovariance":
        """From the top left 3 x 3 block of `matrix`."""
        (xx, xy, xa), (_, yy, ya), (_, _, aa) = matrix[:3, :3].tolist()
        return cls(xx, xy, xa, yy, ya, aa)

    def moved(self, dx: float, dy: float) -> "PoseCovariance":
        """The covariance of a rigidly attached point at (dx, dy) from this pose."""
        xx, xy, xa, yy, ya, aa = self
        return PoseCovariance(
            xx - 2 * dy * xa + dy * dy * aa,
            xy + dx * xa - dy * ya - dx * dy * aa,
            xa - dy * aa,
            yy + 2 * dx * ya + dx * dx * aa,
            ya + dx * aa,
            aa,
        )

    def plus(self, other: "PoseCovariance") -> "PoseCovariance":
        """The covariance of the sum of two independent errors."""
        return PoseCovariance(*map(operator.add, self, other))

    @classmethod
    def along(cls, x: float, y: float, yaw: float, weight: float = 1.0) -> "PoseCovariance":
        """`weight` times the outer product of one error with itself."""
        wx, wy = weight * x, weight * y
        return cls(wx * x, wx * y, wx * yaw, wy * y, wy * yaw, weight * yaw * yaw)

    @property
    def longest_std(self) -> float:
        """The position's standard deviation along the direction in which it is largest."""
        xx, xy, yy = self.var_x, self.cov_xy, self.var_y
        return math.sqrt(max((xx + yy) / 2 + math.hypot((xx - yy) / 2, xy), 0.0))

    def rows(self) -> list[list[float]]:
        """The full 3 x 3 matrix."""
        xx, xy, xa, yy, ya, aa = self
        return [[xx, xy, xa], [xy, yy, ya], [xa, ya, aa]]


class Estimate(NamedTuple):
    """The base in the global frame at one odometry stamp."""

    stamp: float
    pose: Pose
    covariance: PoseCovariance


class Protection(NamedTuple):
    """Bounds that a pose's error passes at most once in a thousand poses.

    They hold even if any one beacon, or any one of several sensors, is wrong.
    """

    position: float = math.inf
    heading: float = math.pi

    def around(self, own: Pose, other: Pose) -> "Protection":
        """The bounds for an `other` pose, given that these are for `own`."""
        x, y, turn = own.between(other)
        return Protection(self.position + math.hypot(x, y), min(self.heading + abs(turn), math.pi))


class ScanResult(NamedTuple):
    """How one scan was used. The arrays have a row for each of its observations."""

    scan: Scan
    pose: Pose
    """The base in the global frame after the update."""
    beacons: Indices
    """The map row that the observation was matched to or, if gated, named; -1 for neither."""
    accepted: Mask
    """True where the observation went into the update."""
    innovations: Array
    """Measured minus predicted (range, bearing); NaN where unmeasured or without a beacon."""
    nis: Array
    """Normalized innovation squared for each degree of freedom: 1 is as expected."""
    lost: bool = False


class Calibrated(NamedTuple):
    """A calibration estimate and its standard deviation."""

    value: float
    std: float


class State(Enum):
    """What the localizer is doing."""

    WAITING = "waiting for odometry"
    SEARCHING = "searching"
    AMBIGUOUS = "ambiguous"
    """Searching, and several places fit equally well."""
    DEGENERATE = "degenerate"
    """Searching, and what was seen does not fix the pose."""
    VERIFYING = "verifying"
    """Checking a restored pose against the beacons."""
    TRACKING = "tracking"
    LOST = "lost"
    """The beacons contradict the pose. Dead reckoning goes on during the search."""
    CONTRADICTED = "contradicted"
    """The data contradict the model. The pose is tracked, and published with a wide covariance."""


class Mistake(Enum):
    """A mistake in the set-up. Each says what the value of its `Explanation` is."""

    CLOCK = "the sensor's time_offset"
    RANGE_SCALE = "the sensor's range_scale"
    MAP_SCALE = "metres in one unit of the map"
    DISTANCE_SCALE = "odometry.distance_scale"
    TURN_SCALE = "odometry.turn_scale"
    GYRO_SCALE = "gyro.scale"
    MOUNT_X = "metres by which the sensor is further ahead"
    MOUNT_Y = "metres by which the sensor is further left"
    MOUNT_YAW = "radians by which the sensor is turned to the left"
    HEIGHT = "metres by which the beacons are higher above the sensor"
    MIRRORED_MAP = "nothing: the map is a mirror image"
    MIRRORED_SCAN = "nothing: the bearings have the wrong sign"
    SWAPPED_IDS = "nothing: see the ids"
    MEANINGLESS_IDS = "nothing: the ids do not name beacons"
    SIDEWAYS_SCALE = "the true sideways motion over the reported one"


class Explanation(NamedTuple):
    """A mistake under which the recent data fit far better."""

    mistake: Mistake
    sensor: str
    """Empty for a mistake of the map or the odometry."""
    value: float
    lead: float
    """Its log likelihood over that of the set-up as it is."""
    ids: tuple[str, ...] = ()


class Move(NamedTuple):
    """The pose was replaced, and not just corrected."""

    since: float
    """The stamp at which the beacons last agreed with the old pose."""
    was_carried: bool
    """False if the new pose fits what was seen before, so that the old one had been wrong."""
    is_asked_for: bool = False


@dataclass
class SensorStatus:
    """One sensor's totals, counted in observations."""

    accepted: int = 0
    gated: int = 0
    dropped: Counter[str] = field(default_factory=Counter)
    """By cause: "late", "duplicate", "overflow", "unknown id", "no pose", "surplus" or
    "numerical"."""
    unknown_ids: Counter[str] = field(default_factory=Counter)
    """A bounded sample of the ids that are not in the map."""
    rejected_beacons: dict[str, int] = field(default_factory=dict)
    """Beacons whose latest sightings were gated, and how many in a row."""
    mean_nis: float = float("nan")
    """A running mean over recent accepted observations, for each degree of freedom."""
    mismatched_tags: dict[str, str] = field(default_factory=dict)
    """Tags whose frame in the map is not the detector's, each with how it is turned."""


@dataclass
class Status:
    """The localizer's health."""

    state: State = State.WAITING
    sensors: dict[str, SensorStatus] = field(default_factory=dict)
    hypotheses: int = 0
    recoveries: int = 0
    """Times that a search replaced a pose which had been published."""
    restarts: int = 0
    """Times that the odometry's stamps jumped back."""
    odometry_jumps: int = 0
    odometry_dropped: Counter[str] = field(default_factory=Counter)
    """By cause: "duplicate", "out of order", "stray stamp" or "not finite"."""
    gyro_dropped: Counter[str] = field(default_factory=Counter)
    """By the same causes."""
    slipping: bool = False
    """Whether the gyro or the beacons have just contradicted the wheels."""
    symptoms: list[str] = field(default_factory=list)
    """What contradicts the model, if anything does."""
    explanations: list[Explanation] = field(default_factory=list)
    """The likeliest first. There are several where the data cannot tell them apart."""
    advice: dict[str, float] = field(default_factory=dict)
    """What the data put far from its parameter. For a mount, the value is its error.

    Under "map", it is the metres in one unit of the map.
    """
    clock_steps: int = 0
    """The restarts through which the odometry went on, so that the estimate was kept."""
    may_have_twin: bool = False
    """Whether the pose is a saved one, and the beacons have yet to rule out every other place."""
    last_move: Move | None = None
    moved_beacons: Mapping[str, float] = field(default_factory=dict)
    """The metres by which beacons are away from where the given map has them, by id."""
    fixes_jumped: bool = False
    """Whether the pose is kept against position fixes that have left it, by a jump or not."""
