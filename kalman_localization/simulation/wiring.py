"""How the simulated robot appears to ROS, in a bag and on the wire alike."""

from collections.abc import Callable
from typing import Any

import numpy as np

from kalman_localization.errors import InputError
from kalman_localization.localization.beacons import BeaconId, canonical_id
from kalman_localization.localization.scan import Scan
from kalman_localization.simulation.camera import optical_angles
from kalman_localization.simulation.scenario import CameraModel, Scenario

ODOMETRY_TOPIC = "odom"
TRUTH_TOPIC = "truth"
IMU_TOPIC = "imu"
MAP_FRAME, ODOM_FRAME, BASE_FRAME = "map", "odom", "base_link"
TAGS_TYPE, FIX_TYPE = "tf2_msgs/msg/TFMessage", "geometry_msgs/msg/PoseStamped"
TAG_PREFIX = "tag36h11:"

_POINT_FIELD_TYPES = {np.dtype("<i4"): 5, np.dtype("<f8"): 8}


def sensor_frame(sensor: str) -> str:
    """The frame of a sensor, whose topic is its name."""
    return f"{sensor}_link"


def camera_frame(camera: str) -> str:
    """The optical frame of a camera, whose tags are its children on /tf."""
    return f"{camera}_optical_frame"


def camera_mount(camera: CameraModel) -> dict[str, float]:
    """That frame in the base frame, by the keys of a sensor's `mount`."""
    (x, y, heading), (roll, pitch, yaw) = camera.mount, optical_angles(camera)
    return {"x": x, "y": y, "z": camera.height, "roll": roll, "pitch": pitch, "yaw": yaw + heading}


def localizer_parameters(scenario: Scenario) -> dict[str, Any]:
    """What a user knows of this robot: the mounts and the data sheets, not the calibration."""
    groups: dict[str, dict[str, Any]] = {}
    for sensor in scenario.sensors:
        noise = {"range_std": sensor.range_std, "bearing_std": sensor.bearing_std}
        groups[sensor.name] = noise | _mount({**sensor.mount._asdict(), "z": sensor.height})
    for camera in scenario.cameras:
        groups[camera.name] = {
            "type": TAGS_TYPE,
            "frame_id": camera_frame(camera.name),
            "id_prefix": TAG_PREFIX,
            "tag_size": camera.tag_size,
            "corner_std": camera.corner_std,
            **_mount(camera_mount(camera)),
        }
    for kit in scenario.fixes:
        groups[kit.name] = {
            "type": FIX_TYPE,
            "use_heading": kit.heading,
            "position_std": kit.position_std,
            "heading_std": kit.heading_std,
            **_mount(kit.mount._asdict()),
        }
    values: dict[str, Any] = {"odometry.holonomic": scenario.holonomic, "sensors": list(groups)}
    if not scenario.has_odometry:
        values["motion_source"] = "none"
    if scenario.gyro is not None:
        values |= {"imu_topic": IMU_TOPIC, "gyro.noise": scenario.gyro.noise}
    for name, group in groups.items():
        values |= {f"{name}.{key}": value for key, value in group.items()}
    return values


def _mount(keys: dict[str, float]) -> dict[str, float]:
    return {f"mount.{key}": value for key, value in keys.items()}


def check_ids_fit(scenario: Scenario, map_file: str) -> None:
    """Refuse a map whose ids a `PointCloud2` cannot carry, before the run and not midway."""
    if scenario.beacons is None or not any(sensor.ids for sensor in scenario.sensors):
        return
    for name in scenario.beacons.ids:
        number = canonical_id(name)
        if isinstance(number, str) or number >= 2**31:
            raise InputError(
                f"{map_file}: the id {name!r} does not fit the simulated sensor's 32-bit id field;"
                " number the beacons, or simulate them as anonymous"
            )


def _cloud_points(scan: Scan) -> Any:
    """The scan as a record array, with a field for each thing that it gives."""
    measured = {
        "range": scan.ranges,
        "bearing": scan.bearings,
        "range_std": scan.range_stds,
        "bearing_std": scan.bearing_stds,
    }
    columns = {key: np.asarray(row, "<f8") for key, row in measured.items() if row is not None}
    if scan.ids is not None:
        columns["id"] = np.array([_numeric_id(name) for name in scan.ids], "<i4")
    if scan.are_differences:
        columns["range_difference"], _ = columns.pop("range"), columns.pop("bearing")
        columns["reference_id"] = columns["id"][:1].repeat(len(scan.ranges))
    points = np.empty(len(scan.ranges), [(key, row.dtype) for key, row in columns.items()])
    for key, row in columns.items():
        points[key] = row
    return points[1:] if scan.are_differences else points


def _numeric_id(name: BeaconId | None) -> int:
    number = -1 if name is None else canonical_id(name)
    if isinstance(number, str) or number >= 2**31:
        raise InputError(f"beacon id {name!r} does not fit the 32-bit id field of a PointCloud2")
    return number


def cloud_layout(scan: Scan, point_field: Callable[..., Any]) -> dict[str, Any]:
    """The members of the scan's `PointCloud2` besides its header, given the `PointField` type."""
    points = _cloud_points(scan)
    fields = [
        point_field(name=name, offset=offset, datatype=_POINT_FIELD_TYPES[kind], count=1)
        for name, (kind, offset) in points.dtype.fields.items()
    ]
    return {
        "height": 1,
        "width": len(points),
        "fields": fields,
        "is_bigendian": False,
        "point_step": points.itemsize,
        "row_step": points.nbytes,
        "data": points.tobytes(),
        "is_dense": False,
    }
