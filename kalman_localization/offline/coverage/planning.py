"""The sensor that is planned for, from the flags, the parameters and the map."""

import math
from argparse import Namespace
from dataclasses import replace

import numpy as np

from kalman_localization.errors import InputError
from kalman_localization.inputs.frames.mount import stated_mount
from kalman_localization.inputs.map_file import has_ids
from kalman_localization.inputs.parameters.sensor_settings import AUTO, SensorSettings
from kalman_localization.inputs.sensors.catalog import TF_TYPE, abilities, preset_name
from kalman_localization.inputs.sensors.presets import PRESETS, TAG_NORMALS
from kalman_localization.localization.beacons import BeaconMap
from kalman_localization.offline.coverage.camera import Camera
from kalman_localization.offline.coverage.mounting import (
    camera_direction,
    pitch_by_heights,
    pitch_towards,
)
from kalman_localization.offline.coverage.sensor import PlannedSensor

_ASPECT = 3 / 4
"""An image's height over its width, unless a flag gives the vertical field of view."""


def planned_sensor(flags: Namespace, stated: SensorSettings, beacons: BeaconMap) -> PlannedSensor:
    """Flags replace what the parameters say."""
    if flags.min_range >= flags.max_range:
        raise InputError("--min-range must be below --max-range")
    ranges, bearings, ids = abilities(stated)
    is_camera = _is_camera(flags, stated, beacons)
    differences = flags.kind == "tdoa" or bool(stated.fields.range_difference and not flags.kind)
    if differences:
        ranges, bearings, is_camera = True, False, False
        if flags.no_ids or not has_ids(beacons):
            raise InputError("time differences need the anchors' ids")
    elif flags.kind or is_camera or not (ranges or bearings):
        ranges, bearings = flags.kind != "bearing-only", flags.kind != "range-only"
    sensor = PlannedSensor(
        max_range=flags.max_range,
        range_std=(flags.range_std or stated.range_std) if ranges else None,
        bearing_std=(flags.bearing_std or stated.bearing_std) if bearings else None,
        field_of_view=math.radians(flags.fov_degrees),
        min_range=flags.min_range,
        height=(stated.mount.z or 0.0) if flags.height is None else flags.height,
        use_ids=differences or (ids and has_ids(beacons) and stated.use_ids and not flags.no_ids),
        yaw=mount.pose.yaw if (mount := stated_mount(stated.mount)) else 0.0,
        differences=differences,
    )
    return _with_camera(sensor, flags, stated, beacons) if is_camera else sensor


def _is_camera(flags: Namespace, stated: SensorSettings, beacons: BeaconMap) -> bool:
    lens = flags.tag_size, flags.corner_std, flags.pitch_degrees, flags.vertical_fov_degrees
    has_camera_flags = any(value is not None for value in lens)
    if flags.kind not in (None, "tags"):
        if has_camera_flags:
            raise InputError(f"the camera's flags need --kind tags, not --kind {flags.kind}")
        return False
    if flags.kind or has_camera_flags or _type_of(stated) == TF_TYPE:
        return True
    preset = PRESETS.get(_preset_of(stated), stated.fields)
    gives_poses = bool(preset.position or stated.fields.position) or "Marker" in stated.type
    return beacons.has_orientations and (gives_poses or not flags.params)


def _with_camera(
    sensor: PlannedSensor, flags: Namespace, stated: SensorSettings, beacons: BeaconMap
) -> PlannedSensor:
    vertical = 2 * math.atan(_ASPECT * math.tan(min(sensor.field_of_view, math.pi) / 2))
    normal = TAG_NORMALS.get(_preset_of(stated), Camera.tag_normal)
    camera = Camera(
        math.radians(flags.vertical_fov_degrees) if flags.vertical_fov_degrees else vertical,
        tag_size=flags.tag_size or stated.tag_size,
        corner_std=flags.corner_std or stated.corner_std,
        tag_normal=normal if stated.tag_normal == AUTO else stated.tag_normal,
        whole_poses=sensor.use_ids and beacons.has_orientations,
    )
    normals = camera.normals(beacons.orientations)
    by_heights = pitch_by_heights(beacons.z, sensor.height)
    guess = pitch_towards(normals) if beacons.has_orientations else by_heights
    pitch, yaw = camera_direction(stated, guess)
    if flags.pitch_degrees is not None:
        pitch = math.radians(flags.pitch_degrees)
    clearances = normals[:, 2] * np.nan_to_num(sensor.height - beacons.z)
    if ((np.abs(normals[:, 2]) > 0.99) & (clearances <= 0)).all():
        raise InputError(
            f"the camera, at a height of {sensor.height:g} m, is level with or behind every tag:"
            " give its --height, and check the tags' z and orientations in the map"
        )
    return replace(sensor, yaw=yaw, camera=replace(camera, pitch=pitch))


def _type_of(stated: SensorSettings) -> str:
    parts = stated.type.strip().split("/")
    return f"{parts[0]}/msg/{parts[-1]}"


def _preset_of(stated: SensorSettings) -> str:
    return preset_name(_type_of(stated))
