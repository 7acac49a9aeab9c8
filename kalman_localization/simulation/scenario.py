"""What to simulate. Units are metres, radians and seconds; times count from the run's start."""

import math
from dataclasses import dataclass
from typing import Literal

from kalman_localization.localization.beacons import BeaconMap
from kalman_localization.localization.se2 import Pose

Interval = tuple[float, float]
"""When something begins and ends."""

SensorKind = Literal["range-bearing", "range-only", "bearing-only", "tdoa"]
Layout = Literal["random", "grid", "clustered"]
Surface = Literal["wall", "ceiling", "floor"]


@dataclass(frozen=True)
class OdometryModel:
    """Wheel odometry. The noise and calibration mean what the localizer's options do."""

    rate: float = 20.0
    distance_noise: float = 0.03
    """Position error after one metre: along the path, and across it on a holonomic base."""
    turn_noise: float = 0.05
    """Heading error after turning one radian."""
    drift_noise: float = 0.03
    """Heading error after one metre."""
    distance_scale: float = 1.0
    """True over reported distance."""
    turn_scale: float = 1.0
    """True over reported turn."""
    drift: float = 0.0
    """Unreported turn for each metre reported forward."""
    slips: tuple[Interval, ...] = ()
    """When the wheels spin, and report the next two on top of the true motion."""
    slip_speed: float = 0.3
    slip_turn_rate: float = 0.5


@dataclass(frozen=True)
class SensorModel:
    """A beacon sensor and its faults."""

    name: str = "beacons"
    kind: SensorKind = "range-bearing"
    ids: bool = True
    mount: Pose = Pose()
    height: float = 0.0
    """Above the base. It makes ranges slant where the beacons have heights."""
    min_range: float = 0.1
    max_range: float = 8.0
    field_of_view: float = math.tau
    rate: float = 10.0
    range_std: float = 0.05
    """For "tdoa", that of a difference."""
    bearing_std: float = 0.02

    clutter: float = 0.0
    """The share of observations that are false. With `ids`, they claim some beacon's id."""
    dropout: float = 0.0
    """The chance that a beacon in sight is missed."""
    outages: tuple[Interval, ...] = ()
    """When no scans come at all."""
    latency: float = 0.0
    """From measurement to delivery."""
    jitter: float = 0.0
    """The most that is added to the latency at random. Over one period, it reorders scans."""
    time_offset: float = 0.0
    """How late the stamps are."""
    range_scale: float = 1.0
    """Reported over true range."""
    range_offset: float = 0.0
    bearing_offset: float = 0.0
    depth_as_range: bool = False
    """Reports the distance along the sensor's axis, as some cameras do."""
    blocked: float = 0.0
    """The share of ranges without line of sight."""
    blocked_excess: float = 1.0
    """How much too long those are on average; the excess is exponentially distributed."""
    anchor_offsets: tuple[float, ...] = ()
    """How much too long each beacon reads beyond `range_offset`, by map row. The list repeats."""


@dataclass(frozen=True)
class CameraModel:
    """A camera that reports the whole poses of tags."""

    name: str = "camera"
    mount: Pose = Pose()
    height: float = 0.5
    pitch: float = 0.0
    """How far it looks down: -pi/2 faces the ceiling."""
    max_range: float = 8.0
    field_of_view: float = 1.2
    """Of its square image, from side to side."""
    rate: float = 10.0
    tag_size: float = 0.15
    corner_std: float = 0.0005
    """Noise of each corner in the image, over the focal length."""

    flips: bool = True
    """Whether it reports the mirrored orientation where noise makes that fit better."""
    mount_error: tuple[float, float, float] = (0.0, 0.0, 0.0)
    """The roll, pitch and yaw by which it is turned from the stated mount, about level axes."""
    dropout: float = 0.0
    outages: tuple[Interval, ...] = ()
    latency: float = 0.0
    jitter: float = 0.0
    time_offset: float = 0.0
    """These four are as in `SensorModel`."""


@dataclass(frozen=True)
class FixModel:
    """A kit that reports where its `mount` is in the map."""

    name: str = "fixes"
    mount: Pose = Pose()
    heading: bool = False
    """Whether it reports its heading too."""
    rate: float = 10.0
    position_std: float = 0.1
    heading_std: float = 0.05

    outliers: float = 0.0
    """The share of fixes whose noise is `outlier_std` instead."""
    outlier_std: float = 2.0
    outages: tuple[Interval, ...] = ()
    latency: float = 0.0
    jitter: float = 0.0
    time_offset: float = 0.0
    """These four are as in `SensorModel`."""


@dataclass(frozen=True)
class GyroModel:
    """A gyro. The noise and calibration mean what the localizer's options do."""

    rate: float = 100.0
    noise: float = 0.002
    """Heading error after one second."""
    bias: float = 0.0
    """What it reports at a standstill."""
    scale: float = 1.0
    """True over reported turn rate."""
    outages: tuple[Interval, ...] = ()
    latency: float = 0.0
    jitter: float = 0.0
    time_offset: float = 0.0
    """These four are as in `SensorModel`."""


@dataclass(frozen=True)
class Scenario:
    """One run. The same scenario always gives the same events."""

    seed: int = 0
    duration: float = 60.0
    """May be infinite."""
    start_stamp: float = 1000.0
    """The stamp of the first odometry sample."""

    arena: float = 20.0
    """The side of a square about the origin."""
    beacon_count: int = 30
    layout: Layout = "random"
    beacons: BeaconMap | None = None
    """Replaces the three fields above: the robot then stays within this map's bounds."""

    speed: float = 0.5
    """The top speed."""
    holonomic: bool = False
    stops: tuple[Interval, ...] = ()
    """When the robot brakes and stays parked."""
    kidnaps: tuple[float, ...] = ()
    """When it is carried at least a quarter of the arena away, unnoticed by its odometry."""

    odometry: OdometryModel = OdometryModel()
    sensors: tuple[SensorModel, ...] = (SensorModel(),)

    tags: Surface | None = None
    """Makes tags of the beacons. Generated wall tags line the arena, whatever the layout."""
    cameras: tuple[CameraModel, ...] = ()
    fixes: tuple[FixModel, ...] = ()
    """Both work beside `sensors`, so set that to () to have them alone."""
    gyro: GyroModel | None = None
    has_odometry: bool = True
    """False puts a `TruthEvent` in the place of each `OdometryEvent`."""
