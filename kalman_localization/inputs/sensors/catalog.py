"""Which decoder reads which message type."""

import re
from collections.abc import Callable, Iterable
from dataclasses import asdict, replace
from typing import Any

from kalman_localization.errors import InputError
from kalman_localization.inputs.fixes.positions import FIX_TYPES, FixDecoder
from kalman_localization.inputs.lidar.laser import LaserDecoder
from kalman_localization.inputs.parameters.sensor_settings import FieldSettings, SensorSettings
from kalman_localization.inputs.radio.ranges import BareRangeDecoder, RangeDecoder
from kalman_localization.inputs.readings.fields import FieldDecoder
from kalman_localization.inputs.readings.reading import Decoder, Source
from kalman_localization.inputs.sensors.point_cloud import PointCloudDecoder
from kalman_localization.inputs.sensors.presets import PRESETS, TAG_NORMALS
from kalman_localization.inputs.tags.markers import MarkerDecoder
from kalman_localization.inputs.tags.tf_tags import TagDecoder

TF_TYPE = "tf2_msgs/msg/TFMessage"
CLOUD_TYPE = "sensor_msgs/msg/PointCloud2"

BUILT_IN: dict[str, Callable[[Source], Decoder]] = {
    CLOUD_TYPE: PointCloudDecoder,
    "sensor_msgs/msg/LaserScan": LaserDecoder,
    "sensor_msgs/msg/Range": RangeDecoder,
    "std_msgs/msg/Float64": BareRangeDecoder,
    "std_msgs/msg/Float32": BareRangeDecoder,
    "visualization_msgs/msg/MarkerArray": MarkerDecoder,
    TF_TYPE: TagDecoder,
    **dict.fromkeys(FIX_TYPES, FixDecoder),
}

_TYPE = re.compile(r"(\w+)/(?:msg/)?(\w+)")


def message_type(source: Source) -> str:
    """The sensor's type as "package/msg/Name", however the parameter spells it."""
    kind = _spelled_out(source.settings)
    if not kind:
        raise InputError(
            f"{source.name}.type: {source.settings.type!r} is not a type such as {CLOUD_TYPE}"
        )
    return kind


def _spelled_out(sensor: SensorSettings) -> str:
    parts = _TYPE.fullmatch(sensor.type.strip())
    return f"{parts[1]}/msg/{parts[2]}" if parts else ""


def _own_fields(sensor: SensorSettings) -> dict[str, Any]:
    return {key: value for key, value in asdict(sensor.fields).items() if value}


def _names_measurements(sensor: SensorSettings) -> bool:
    return bool(sensor.fields.range or sensor.fields.bearing or sensor.fields.position)


def gives_fixes(sensor: SensorSettings) -> bool:
    """Whether the sensor reports its own place. Field paths make the same types report beacons."""
    return _spelled_out(sensor) in FIX_TYPES and not _names_measurements(sensor)


def needs_map(sensors: Iterable[SensorSettings]) -> bool:
    """Whether any of these sensors observes beacons."""
    return not all(map(gives_fixes, sensors))


def decoder_for(source: Source) -> Decoder:
    """A built-in decoder, or one that follows the preset and the sensor's own field paths."""
    kind = message_type(source)
    own = _own_fields(source.settings)
    if kind == CLOUD_TYPE or (kind in BUILT_IN and not _names_measurements(source.settings)):
        if "where" in own:
            raise InputError(
                f"{source.name}.fields.where needs a preset or field paths, and {kind} is read "
                "without them"
            )
        return BUILT_IN[kind](source)
    preset = preset_name(kind)
    fields = replace(PRESETS.get(preset, FieldSettings()), **own)
    if not (fields.range or fields.bearing or fields.position):
        raise InputError(
            f"{source.name}.type: {kind} has no preset, so set {source.name}.fields.range, "
            f".bearing or .position. Known types: {', '.join([*BUILT_IN, *PRESETS])}"
        )
    return FieldDecoder(source, fields, TAG_NORMALS.get(preset))


def preset_name(kind: str) -> str:
    """Ports add to a package's name (nlink_parser_ros2_interfaces), and keep the message's."""
    package, _, name = kind.split("/")
    for known in PRESETS:
        known_package, _, known_name = known.split("/")
        if name == known_name and known_package in package:
            return known
    return ""


def abilities(sensor: SensorSettings) -> tuple[bool, bool, bool]:
    """Whether a sensor of this type can give ranges, bearings and ids."""
    kind = _spelled_out(sensor)
    if (kind in BUILT_IN and kind not in FIX_TYPES) or not kind:
        ranges_only = BUILT_IN.get(kind) in (RangeDecoder, BareRangeDecoder)
        return True, not ranges_only, not kind.endswith("/LaserScan")
    fields = replace(PRESETS.get(preset_name(kind), FieldSettings()), **_own_fields(sensor))
    located = bool(fields.position)
    return (
        located or bool(fields.range),
        located or bool(fields.bearing),
        bool(fields.id),
    )
