"""What a decoder is given, and what it gives back."""

from collections import Counter
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from kalman_localization.arrays import Array
from kalman_localization.errors import InputError
from kalman_localization.inputs.common.causes import Cause
from kalman_localization.inputs.common.datum import Globe
from kalman_localization.inputs.common.findings import Finding
from kalman_localization.inputs.frames.transform import Point, Transform
from kalman_localization.inputs.frames.tree import FrameTree
from kalman_localization.inputs.parameters.sensor_settings import AUTO, SensorSettings
from kalman_localization.localization.beacons import BeaconId, BeaconMap
from kalman_localization.localization.scan import Fix

MAX_OBSERVATIONS = 10_000
"""In one message. More is a raw point cloud or the wrong topic."""

MAX_SWEEP = 2.0
"""Seconds. A longer sweep is a driver's placeholder."""
DEFAULT_TAG_NORMAL = "z"
"""As apriltag_ros and OpenCV have it."""

Quaternion = tuple[float, float, float, float]
"""(w, x, y, z), of unit length."""
Sighting = tuple[Point, BeaconId | None, Quaternion | None]


class Sweep(NamedTuple):
    """When a lidar's message says that its points were seen. Drivers often say it wrongly."""

    phases: Array
    """Each point's place in the sweep, from 0 to 1."""
    direction: str = "instant"
    """Time runs "forward" with the phase or is "reversed"; it is "instant" if none is given."""
    duration: float = 0.0
    """In seconds; zero if the message does not tell."""
    start: float = 0.0
    """Seconds from the stamp to the earliest beam."""
    turns: float = 1.0
    """The share of a revolution that the sweep covers."""


@dataclass(slots=True)
class Reading:
    """Observations with one stamp, in the sensor's own frame, in metres and radians.

    It has either `points`, or `returns`, or `ranges` or `bearings` or both, or `differences`, or a
    `fix`. Values are not yet checked.
    """

    stamp: float
    """Zero where the message has none."""
    frame: str
    ranges: list[float] | None = None
    bearings: list[float] | None = None
    elevations: list[float] | None = None
    points: list[Point] | None = None
    ids: list[BeaconId | None] | None = None
    range_stds: list[float] | None = None
    bearing_stds: list[float] | None = None
    sweep: Sweep | None = None
    """For a lidar: when each of the points or returns was seen."""
    mount: Transform | None = None
    """The sensor in the base frame, where the message itself says so."""
    orientations: list[Quaternion | None] | None = None
    """For each point: the tag's frame in the sensor's frame, where it was measured."""
    tag_normal: str = DEFAULT_TAG_NORMAL
    """The axis of the tag's frame that points out of its printed face, such as "z" or "-x"."""
    tag_sizes: list[float] | None = None
    """The edge of each tag, where the message states it. NaN for a tag whose size it does not."""
    returns: Array | None = None
    """Rows of x, y, z: a cloud's bright returns, which become `points` once they are level."""
    fix: Fix | None = None
    """The sensor's own place in the global frame. Its orientation, if used, is `orientations`."""
    differences: list[float] | None = None
    """The distance to each of `ids`, less that to each of `reference_ids`."""
    reference_ids: list[BeaconId | None] | None = None

    def __len__(self) -> int:
        if self.fix is not None:
            return 1
        if self.returns is not None:
            return len(self.returns)
        return len(self.points or self.ranges or self.bearings or self.differences or ())


class OtherFrame(NamedTuple):
    """A frame on TF that was not taken for a tag of the map."""

    parent: str
    place: Point
    moves: bool
    """Whether its place in the parent has ever changed."""


@dataclass
class Source:
    """The sensor that a decoder reads for. Its settings and map may change between messages."""

    name: str
    settings: SensorSettings
    beacons: BeaconMap
    is_world_frame: Callable[[str], bool]
    """True for the global and odometry frames, in which no sensor sits."""
    dropped: Counter[str] = field(default_factory=Counter)
    notes: dict[str, str] = field(default_factory=dict)
    """Shown among the sensor's diagnostic values."""
    global_frame: str = "map"
    wrong_frame: str = ""
    """That of the latest fix that was not in the global frame."""
    all_tags: bool = False
    """Whether tags' orientations are wanted even if the map has none to compare them with."""
    other_frames: dict[str, OtherFrame] = field(default_factory=dict)
    """What TF has had instead of tags, by name. Empty once a tag has been seen."""
    globe: Globe = field(default_factory=Globe)
    world: FrameTree = field(default_factory=FrameTree)
    """The transforms that may lead from a kit's frame to the global one."""
    causes: dict[Finding, Cause | None] = field(default_factory=dict)
    """The mistakes that the decoder has found."""

    def tag_normal(self, of_preset: str | None = None) -> str:
        """The axis out of a tag's face: the parameter's, or else the preset's or the usual one."""
        stated = self.settings.tag_normal
        return (of_preset or DEFAULT_TAG_NORMAL) if stated == AUTO else stated

    def first_in_map(self, names: Iterable[BeaconId]) -> BeaconId | None:
        """The first of these ids that the map has."""
        return next((name for name in names if self.beacons.index_of(name) is not None), None)

    def id_in_topic(self, topic: str) -> BeaconId | None:
        """The beacon of the map that the topic's name, or a part of it, stands for."""
        parts = [topic, topic.strip("/"), *reversed(topic.strip("/").split("/")), self.name]
        return self.first_in_map(self.spellings(parts))

    def spellings(self, names: list[str]) -> list[str]:
        """These names, and then the same without the sensor's `id_prefix`."""
        return names + [name.removeprefix(self.settings.id_prefix) for name in names]


Decoder = Callable[[Any, str], list[Reading]]
"""Takes a message and its topic. Reads attributes only, so any library's messages will do."""


def check_count(count: int, hint: str = "") -> None:
    """Refuse a message with too many observations, before any work is spent on them."""
    if count > MAX_OBSERVATIONS:
        problem = f"{count} observations in one message; the limit is {MAX_OBSERVATIONS}"
        raise InputError(problem + hint)


def numeric_id(value: float) -> BeaconId | None:
    """An id sent as a number. Negative or NaN is unknown; a fraction can only match as text."""
    if not value >= 0:
        return None
    return int(value) if value % 1 == 0 else f"{value:g}"


def as_unsigned(values: Iterable[Any]) -> list[int]:
    """UWB addresses such as 0xDECA overflow the int16 that some drivers send them in."""
    return [v + 0x10000 for v in values if isinstance(v, int) and -0x8000 <= v < -1]


def scaled(values: Iterable[float] | None, unit: float | None) -> list[float] | None:
    """`values` times `unit`, where there are any."""
    if values is None:
        return None
    return list(values) if unit is None else [value * unit for value in values]


def readings_of(groups: dict[tuple[float, str], list[Sighting]], source: Source) -> list[Reading]:
    """One reading for each stamp and frame."""
    return [
        Reading(
            *header,
            points=[point for point, _, _ in group],
            ids=[name for _, name, _ in group],
            orientations=if_any([orientation for _, _, orientation in group]),
            tag_normal=source.tag_normal(),
        )
        for header, group in groups.items()
    ]


def if_any(orientations: list[Quaternion | None]) -> list[Quaternion | None] | None:
    """The list, or None if it holds no orientation at all."""
    return orientations if any(orientations) else None
