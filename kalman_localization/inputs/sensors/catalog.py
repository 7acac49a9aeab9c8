"""Which decoder reads which message type."""

import re
from collections.abc import Callable, Iterable
from dataclasses import asdict, replace
from typing import Any

from kalman_localization.errors import InputError
from kalman_localization.inputs.fixes.positions import FIX_TYPES, FieldFixDecoder, FixDecoder
from kalman_localization.inputs.fixes.satellites import (
    SATELLITE_TYPES,
    HeadingDecoder,
    SatelliteDecoder,
)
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
IMU_TYPE = "sensor_msgs/msg/Imu"

BUILT_IN: dict[str, Callable[[Source], Decoder]] = {
    CLOUD_TYPE: PointCloudDecoder,
    "sensor_msgs/msg/LaserScan": LaserDecoder,
    "sensor_msgs/msg/Range": RangeDecoder,
    "std_msgs/msg/Float64": BareRangeDecoder,
    "std_msgs/msg/Float32": BareRangeDecoder,
    "visualization_msgs/msg/MarkerArray": MarkerDecoder,
    TF_TYPE: TagDecoder,
    **dict.fromkeys(FIX_TYPES, FixDecoder),
    **dict.fromkeys(SATELLITE_TYPES, SatelliteDecoder),
    IMU_TYPE: HeadingDecoder,
}
_LOCATING_THEMSELVES = (*FIX_TYPES, *SATELLITE_TYPES, IMU_TYPE)
_PORTS = {"nlink_message": "nlink_parser"}
"""Packages whose name does not hold that of the original."""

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


def _sees_beacons(fields: FieldSettings) -> bool:
    return bool(fields.range or fields.bearing or fields.position or fields.range_difference)


def _locates_itself(fields: FieldSettings) -> bool:
    return bool(fields.fix or fields.heading)


def fields_of(sensor: SensorSettings) -> FieldSettings:
    """The preset's paths and the sensor's own. A preset for another purpose does not count."""
    own, kind = sensor.fields, _spelled_out(sensor)
    preset = PRESETS.get(preset_name(kind) if kind else "", FieldSettings())
    if _sees_beacons(own) if _locates_itself(preset) else _locates_itself(own):
        preset = FieldSettings()
    return replace(preset, **_own_fields(sensor))


def gives_fixes(sensor: SensorSettings) -> bool:
    """Whether the sensor reports its own place. Field paths make the same types report beacons."""
    fields = fields_of(sensor)
    by_type = _spelled_out(sensor) in _LOCATING_THEMSELVES and not _sees_beacons(fields)
    return by_type or _locates_itself(fields)


def gives_positions(sensor: SensorSettings) -> bool:
    """Whether its fixes have a position, which those of a compass do not."""
    return gives_fixes(sensor) and _spelled_out(sensor) != IMU_TYPE


def hears_satellites(sensor: SensorSettings) -> bool:
    """Whether its fixes are in latitude and longitude."""
    return _spelled_out(sensor) in SATELLITE_TYPES and not _locates_itself(sensor.fields)


def needs_map(sensors: Iterable[SensorSettings]) -> bool:
    """Whether any of these sensors observes beacons."""
    return not all(map(gives_fixes, sensors))


def decoder_for(source: Source) -> Decoder:
    """A built-in decoder, or one that follows the preset and the sensor's own field paths."""
    kind, fields = message_type(source), fields_of(source.settings)
    if _locates_itself(fields):
        return FieldFixDecoder(source, fields)
    if kind == CLOUD_TYPE or (kind in BUILT_IN and not _sees_beacons(fields)):
        if fields.where:
            raise InputError(
                f"{source.name}.fields.where needs a preset or field paths, and {kind} is read "
                "without them"
            )
        return BUILT_IN[kind](source)
    if not _sees_beacons(fields):
        raise InputError(
            f"{source.name}.type: {kind} has no preset, so set {source.name}.fields.range, "
            f".bearing or .position, or .fix for position fixes. Known types: "
            f"{', '.join([*BUILT_IN, *PRESETS])}"
        )
    return FieldDecoder(source, fields, TAG_NORMALS.get(preset_name(kind)))


def preset_name(kind: str) -> str:
    """Ports add to a package's name (nlink_parser_ros2_interfaces), and keep the message's."""
    package, _, name = kind.split("/")
    for known in PRESETS:
        known_package, _, known_name = known.split("/")
        if name == known_name and known_package in _PORTS.get(package, package):
            return known
    return ""


def abilities(sensor: SensorSettings) -> tuple[bool, bool, bool]:
    """Whether a sensor of this type can give ranges, bearings and ids."""
    kind = _spelled_out(sensor)
    if (kind in BUILT_IN and kind not in _LOCATING_THEMSELVES) or not kind:
        ranges_only = BUILT_IN.get(kind) in (RangeDecoder, BareRangeDecoder)
        return True, not ranges_only, not kind.endswith("/LaserScan")
    fields = fields_of(sensor)
    located = bool(fields.position)
    return (
        located or bool(fields.range),
        located or bool(fields.bearing),
        bool(fields.id),
    )
