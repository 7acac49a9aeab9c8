"""One sensor's parameters: where its messages come from and how to read them."""

import math
from dataclasses import dataclass, field

from kalman_localization.declaration import declare
from kalman_localization.localization.options import SensorOptions

AUTO = "auto"
"""The value of a choice that is left to the localizer."""

_OFFSET = (-1000.0, 1000.0)
_ANGLE = (-math.tau, math.tau)


@dataclass(frozen=True)
class MountSettings:
    """The sensor in the base frame. Giving any key replaces TF; the others are then 0."""

    x: float | None = declare(None, "The sensor ahead of the base.", "m", limits=_OFFSET)
    y: float | None = declare(None, "The sensor left of the base.", "m", limits=_OFFSET)
    z: float | None = declare(None, "The sensor above the base.", "m", limits=_OFFSET)
    roll: float | None = declare(None, "The sensor's turn about x.", "rad", limits=_ANGLE)
    pitch: float | None = declare(None, "The sensor's turn about y.", "rad", limits=_ANGLE)
    yaw: float | None = declare(None, "The sensor's turn about z.", "rad", limits=_ANGLE)


@dataclass(frozen=True)
class FieldSettings:
    """Paths to the observations in a message of any type. Each overrides the type's preset."""

    list: str = declare("", "Path to the array of observations, if the message has one.")
    range: str = declare("", "Path to an observation's range.")
    bearing: str = declare("", "Path to an observation's bearing.")
    elevation: str = declare("", "Path to an observation's angle above the sensor's xy plane.")
    position: str = declare("", "Path to an observation's point, pose or transform.")
    id: str = declare("", "Path to an observation's beacon id.")
    range_std: str = declare("", "Path to an observation's range noise.")
    bearing_std: str = declare("", "Path to an observation's bearing noise.")
    tag_size: str = declare("", "Path to the edge length of an observation's tag.")
    where: str = declare("", "Takes only the observations that meet this, such as tag_id == 3.")
    mount: str = declare("", "Path to the sensor's pose, used if the message's frame is the base.")
    length_unit: float | None = declare(
        None, "One unit of the lengths: 0.001 for millimetres.", "m", limits=(1e-9, 1e6)
    )
    angle_unit: float | None = declare(
        None, "One unit of the angles: 0.017453293 for degrees.", "rad", limits=(1e-9, math.tau)
    )


@dataclass(frozen=True)
class ReflectorSettings:
    """How reflectors are found in a `LaserScan` or a lidar's `PointCloud2`."""

    min_intensity: float = declare(
        1000.0, "Beams at least this bright hit a reflector.", limits=(0.0, 1e9), live=True
    )
    radius: float = declare(
        0.0, "Radius of the reflector posts; 0 for flat tape.", "m", limits=(0.0, 2.0), live=True
    )
    min_beams: int = declare(1, "Fewest beams that make a reflector.", limits=(1, 1000), live=True)
    intensity_field: str = declare(
        "", "A cloud's field of brightness. Empty: intensity, reflectivity, signal or i."
    )
    min_cloud_size: int = declare(
        1000, "Fewest points that mark a cloud with intensities as a lidar's.", limits=(1, 10**9)
    )
    min_height: float = declare(
        -1000.0,
        "A cloud's points lower above the base are ignored.",
        "m",
        limits=_OFFSET,
        live=True,
    )
    max_height: float = declare(
        1000.0,
        "A cloud's points higher above the base are ignored.",
        "m",
        limits=_OFFSET,
        live=True,
    )


@dataclass(frozen=True)
class SweepSettings:
    """When a lidar measures its beams. What is left at `auto` is learned."""

    direction: str = declare(
        AUTO,
        "Whether the beams are measured in the message's order, against it, or all at once.",
        choices=(AUTO, "forward", "reversed", "instant"),
    )
    stamp: str = declare(
        AUTO,
        "The moment of the sweep that the stamp gives.",
        choices=(AUTO, "start", "middle", "end"),
    )


@dataclass(frozen=True)
class SensorSettings(SensorOptions):
    """A sensor's options, and what turns its messages into scans."""

    topic: str = declare("", "The sensor's topic. Empty: its name, or /tf for tags on TF.")
    topics: tuple[str, ...] = declare((), "Several topics instead, such as one for each anchor.")
    type: str = declare("sensor_msgs/msg/PointCloud2", "The type of its messages.")
    frame_id: str = declare("", "The sensor's frame. Empty: the one that its messages name.")
    id_prefix: str = declare("", "What precedes the id where a frame or topic names the beacon.")
    tag_normal: str = declare(
        AUTO,
        "The axis of a tag's frame that points out of its face. By default the preset's, or z.",
        choices=(AUTO, "z", "-z", "x", "-x", "y", "-y"),
    )
    use_heading: bool = declare(False, "Use the heading of position fixes too.", kw_only=True)
    use_arrival_time: bool = declare(
        False, "Time the messages by their arrival, for a sensor whose clock drifts.", kw_only=True
    )
    timeout: float = declare(
        3.0, "Silence before diagnostics warn.", "s", limits=(0.01, 86400.0), live=True
    )
    mount: MountSettings = field(default_factory=MountSettings)
    fields: FieldSettings = field(default_factory=FieldSettings)
    reflectors: ReflectorSettings = field(default_factory=ReflectorSettings)
    sweep: SweepSettings = field(default_factory=SweepSettings)
