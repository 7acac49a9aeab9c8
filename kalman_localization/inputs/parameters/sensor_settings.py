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

    x: float | None = declare(
        None,
        "How far the sensor is ahead of the base frame's origin (negative is behind).",
        "m",
        limits=_OFFSET,
        is_of_mount=True,
    )
    y: float | None = declare(
        None,
        "How far the sensor is to the left of the base frame's origin (negative is right).",
        "m",
        limits=_OFFSET,
        is_of_mount=True,
    )
    z: float | None = declare(
        None,
        "How far the sensor is above the base frame's origin (negative is below).",
        "m",
        limits=_OFFSET,
        is_of_mount=True,
    )
    roll: float | None = declare(
        None,
        "The sensor's right-handed rotation about the base's x axis, as in a URDF, so 3.1416 is "
        "upside down.",
        "rad",
        limits=_ANGLE,
        is_of_mount=True,
    )
    pitch: float | None = declare(
        None,
        "The sensor's right-handed rotation about the base's y axis, as in a URDF, so a positive "
        "value points its x axis down.",
        "rad",
        limits=_ANGLE,
        is_of_mount=True,
    )
    yaw: float | None = declare(
        None,
        "The sensor's right-handed rotation about the base's z axis, as in a URDF, so a positive "
        "value points its x axis left.",
        "rad",
        limits=_ANGLE,
        is_of_mount=True,
    )


@dataclass(frozen=True)
class FieldSettings:
    """Paths to the observations in a message of any type. Each overrides the type's preset."""

    list: str = declare(
        "",
        "The message field that holds the array of observations, such as detections. The other "
        "paths under fields then start at each entry of that array.",
    )
    range: str = declare(
        "", "The path to the field that holds an observation's range, such as distance_mm."
    )
    bearing: str = declare(
        "",
        "The path to the field that holds an observation's bearing, counter-clockwise from the "
        "sensor's x axis. For a clockwise bearing, put a minus in front, as in -azimuth.",
    )
    elevation: str = declare(
        "",
        "The path to the field that holds an observation's elevation, which is positive above "
        "the sensor's xy plane.",
    )
    position: str = declare(
        "",
        "The path to the point, pose or transform that gives the beacon's position in the "
        "message's frame. Use it instead of fields.range and fields.bearing.",
    )
    id: str = declare(
        "",
        "The path to the field that holds the id of the observed beacon, as the map lists it. "
        "With <index> the id is the observation's place in its array, and with <topic> it is "
        "in the topic's name.",
    )
    range_std: str = declare(
        "",
        "The path to the field that holds the standard deviation of an observation's range. That "
        "value replaces the sensor's range_std.",
    )
    bearing_std: str = declare(
        "",
        "The path to the field that holds the standard deviation of an observation's bearing. "
        "That value replaces the sensor's bearing_std.",
    )
    tag_size: str = declare(
        "",
        "The path to the field that holds the edge length of the observed tag. That value "
        "replaces the sensor's tag_size.",
    )
    where: str = declare(
        "",
        "A condition on an observation's fields, such as tag_id == 3 or flags & 1 == 0. "
        "Observations that do not meet it are dropped.",
    )
    mount: str = declare(
        "",
        "The path to the field that holds the sensor's pose on the base. It is used only if no "
        "mount parameter is set and the message's frame is empty or is the base frame.",
    )
    length_unit: float | None = declare(
        None,
        "The factor that converts the message's lengths to metres, such as 0.001 for millimetres.",
        "m",
        limits=(1e-9, 1e6),
    )
    angle_unit: float | None = declare(
        None,
        "The factor that converts the message's angles to radians, such as 0.017453293 for "
        "degrees.",
        "rad",
        limits=(1e-9, math.tau),
    )
    fix: str = declare(
        "",
        "The path to the point, pose or transform that gives the sensor's own place in a global "
        "frame, or the paths to its coordinates, as in x_m, y_m. It makes the messages position "
        "fixes.",
        kw_only=True,
    )
    heading: str = declare(
        "",
        "The path to the field that holds the sensor's own heading, counter-clockwise from the "
        "global frame's x axis. Beside fields.fix, it is used only if use_heading is true.",
        kw_only=True,
    )
    valid: str = declare(
        "",
        "A condition as for fields.where, which a fix meets if the kit has a solution. The "
        "others are counted and reported.",
        kw_only=True,
    )
    range_difference: str = declare(
        "",
        "The path to the field that holds a time difference of arrival as a length: the distance "
        "to fields.id less that to fields.reference_id.",
        kw_only=True,
    )
    reference_id: str = declare(
        "",
        "The path to the field that holds the id of the anchor that a difference refers to.",
        kw_only=True,
    )


@dataclass(frozen=True)
class ReflectorSettings:
    """How reflectors are found in a `LaserScan` or a lidar's `PointCloud2`."""

    min_intensity: float = declare(
        1000.0,
        "A lidar beam with at least this intensity counts as a hit on a reflector. Set it "
        "between the intensities of a white wall and a reflector: too low adds false reflectors, "
        "and too high misses real ones.",
        limits=(0.0, 1e9),
        live=True,
    )
    radius: float = declare(
        0.0,
        "The radius of cylindrical reflector posts, or 0 for flat tape. With a radius, the range "
        "is measured to the post's axis instead of its surface, and bright objects much larger "
        "than a post are dropped.",
        "m",
        limits=(0.0, 2.0),
        live=True,
    )
    min_beams: int = declare(
        1,
        "The fewest neighbouring bright beams that count as a reflector. A larger value ignores "
        "glints, but also distant reflectors.",
        limits=(1, 1000),
        live=True,
    )
    intensity_field: str = declare(
        "",
        "The field of a lidar's PointCloud2 that holds the intensity. If empty, the first of "
        "intensity, reflectivity, signal and i that exists is used.",
    )
    min_cloud_size: int = declare(
        1000,
        "A PointCloud2 with intensities and at least this many points is searched for "
        "reflectors, while a smaller one is read as one beacon per point. Set it to 1 for a "
        "lidar cloud that is already filtered.",
        limits=(1, 10**9),
    )
    min_height: float = declare(
        -1000.0,
        "Points of a lidar's cloud below this height in the base frame are ignored. Raise it to "
        "exclude bright floor markings.",
        "m",
        limits=_OFFSET,
        live=True,
        is_limit=True,
    )
    max_height: float = declare(
        1000.0,
        "Points of a lidar's cloud above this height in the base frame are ignored. Lower it to "
        "exclude bright signs overhead.",
        "m",
        limits=_OFFSET,
        live=True,
        is_limit=True,
    )


@dataclass(frozen=True)
class SweepSettings:
    """When a lidar measures its beams. What is left at `auto` is learned."""

    direction: str = declare(
        AUTO,
        "The order in which a lidar measures its beams, needed to correct for motion during a "
        "sweep: as in the message (forward), last beam first (reversed) or all at once "
        "(instant). With auto, it is learned while the robot drives.",
        choices=(AUTO, "forward", "reversed", "instant"),
    )
    stamp: str = declare(
        AUTO,
        "Says whether a lidar message is stamped at the start, the middle or the end of its "
        "sweep, which is needed to correct for motion during the sweep. With auto, it is learned "
        "while the robot drives.",
        choices=(AUTO, "start", "middle", "end"),
    )


@dataclass(frozen=True)
class SensorSettings(SensorOptions):
    """A sensor's options, and what turns its messages into scans."""

    topic: str = declare(
        "",
        "The topic on which the sensor publishes. If empty, it is the sensor's name, or /tf for "
        "the type tf2_msgs/msg/TFMessage.",
    )
    topics: tuple[str, ...] = declare(
        (), "A list of topics to read instead of topic, such as one for each UWB anchor."
    )
    type: str = declare(
        "sensor_msgs/msg/PointCloud2",
        "The type of the sensor's messages, such as sensor_msgs/msg/LaserScan, which decides how "
        "they are read. For a type that is not built in and has no preset, also set the paths "
        "under fields.",
    )
    frame_id: str = declare(
        "",
        "The sensor's TF frame, which replaces the frame_id in its messages unless it is empty. "
        "For tags on /tf, only the children of this frame are used.",
    )
    id_prefix: str = declare(
        "",
        "The text before the beacon's id in a frame or topic name. For example, with tag_ the "
        "frame tag_7 is beacon 7 of the map.",
    )
    tag_normal: str = declare(
        AUTO,
        "The axis of the detector's tag frame that points out of the tag's printed face. With "
        "auto, it is the axis that is known for the message type, or else z.",
        choices=(AUTO, "z", "-z", "x", "-x", "y", "-y"),
    )
    use_heading: bool = declare(
        False,
        "If true, the heading in a position fix is used as well as its position. Leave it false "
        "unless the device really measures its heading.",
        kw_only=True,
    )
    use_arrival_time: bool = declare(
        False,
        "If true, each message is timed by its arrival instead of its stamp, and time_offset is "
        "then the sensor's latency. Use it for a sensor whose clock drifts.",
        kw_only=True,
    )
    timeout: float = declare(
        3.0,
        "The diagnostics warn when this sensor has sent no message, or seen no beacon, for this "
        "long.",
        "s",
        limits=(0.01, 86400.0),
        live=True,
        is_limit=True,
    )
    mount: MountSettings = field(default_factory=MountSettings)
    fields: FieldSettings = field(default_factory=FieldSettings)
    reflectors: ReflectorSettings = field(default_factory=ReflectorSettings)
    sweep: SweepSettings = field(default_factory=SweepSettings)
