"""Position fixes of a kit: its own point or pose, in a standard type or through field paths."""

import math
import re
from typing import Any

from transforms3d.euler import euler2quat

from kalman_localization.errors import InputError
from kalman_localization.inputs.common import drops
from kalman_localization.inputs.common.headers import frame_name, read_header
from kalman_localization.inputs.fixes.placing import Placer, stated_covariance
from kalman_localization.inputs.frames.transform import Point
from kalman_localization.inputs.parameters.sensor_settings import FieldSettings
from kalman_localization.inputs.readings.fields import FieldDecoder
from kalman_localization.inputs.readings.poses import read_pose, rotation_in
from kalman_localization.inputs.readings.reading import Quaternion, Reading, Source
from kalman_localization.localization.scan import Fix

POINT_TYPE = "geometry_msgs/msg/PointStamped"
FIX_TYPES = (
    POINT_TYPE,
    "geometry_msgs/msg/PoseStamped",
    "geometry_msgs/msg/PoseWithCovarianceStamped",
    "nav_msgs/msg/Odometry",
)
_GEOGRAPHIC = re.compile(r"(?<![a-z])(lat|latitude|lon|longitude)(?![a-z])", re.I)


class FixDecoder:
    """The reading's frame is the one that is located: the message's child, or else the base."""

    def __init__(self, source: Source) -> None:
        if source.settings.use_heading and source.settings.type.strip().endswith("/PointStamped"):
            raise InputError(f"{source.name}.use_heading is set, but {POINT_TYPE} has no heading")
        self._source, self._placer = source, Placer(source)

    def __call__(self, message: Any, topic: str) -> list[Reading]:
        source, (reading, frame) = self._source, _empty_reading(message)
        unit = source.settings.fields.length_unit or 1.0
        if (pose := _pose_in(message, unit, source)) is None:
            return [reading]
        if (stated := getattr(getattr(message, "pose", None), "covariance", None)) is None:
            return self._placer.place(reading, frame, *pose)
        matrix = stated_covariance(stated, source)
        return self._placer.place(
            reading, frame, *pose, matrix[:3, :3] * unit**2, matrix.item(5, 5)
        )


class FieldFixDecoder:
    """`fields.id` names the body that is located, where a kit tracks several."""

    def __init__(self, source: Source, fields: FieldSettings) -> None:
        if _GEOGRAPHIC.search(fields.fix):
            raise InputError(
                f"{source.name}.fields.fix names a latitude or a longitude, but is read as metres: "
                "give the receiver's sensor_msgs/msg/NavSatFix as the sensor's type and topic"
            )
        self._source, self._placer = source, Placer(source)
        self._fields, self._unit = FieldDecoder(source, fields), fields.length_unit or 1.0
        self._body: object = None

    def __call__(self, message: Any, topic: str) -> list[Reading]:
        columns, (reading, frame) = self._fields.columns(message, topic), _empty_reading(message)
        rows = [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]
        if not rows:
            return [reading]
        row = self._only(rows)
        heading, source = row.get("heading"), self._source
        if heading is not None and not math.isfinite(heading):
            source.dropped[drops.BAD_VALUE] += 1
        elif heading is not None and row.keys().isdisjoint(("fix", "x")):
            reading.fix, reading.orientations = Fix(math.nan, math.nan), [_facing(heading)]
        if "x" in row:
            pose: Any = (row["x"], row["y"], row.get("z", 0.0)), None
        elif "fix" not in row or (pose := _pose_in(row["fix"], self._unit, source)) is None:
            return [reading]
        if source.settings.use_heading and heading is not None and math.isfinite(heading):
            pose = pose[0], _facing(heading)
        return self._placer.place(reading, frame, *pose)

    def _only(self, rows: list[dict[str, Any]]) -> dict[str, Any]:
        bodies = dict.fromkeys([self._body, *(row.get("id") for row in rows)])
        names = [str(body) for body in bodies if body is not None]
        if len(rows) > 1 or len(names) > 1:
            raise InputError(
                f"the messages locate several bodies ({', '.join(names[:10]) or len(rows)}), so "
                f"choose the robot with {self._source.name}.fields.where"
            )
        self._body = rows[0].get("id")
        return rows[0]


def _empty_reading(message: Any) -> tuple[Reading, str]:
    """Also the frame that the values are in."""
    stamp, frame = read_header(message)
    return Reading(stamp, frame_name(getattr(message, "child_frame_id", ""))), frame


def _facing(heading: float) -> Quaternion:
    return tuple(euler2quat(0.0, 0.0, heading))


def _pose_in(value: Any, unit: float, source: Source) -> tuple[Point, Quaternion | None] | None:
    """Unlike a tag's, the identity counts as an orientation: `use_heading` vouches for it."""
    (x, y, z), _ = read_pose(value)
    turn, orientation = rotation_in(value), None
    if turn is not None:
        norm = math.hypot(turn.w, turn.x, turn.y, turn.z)
        # A tracker that sees nothing may send a pose that is not filled in.
        if x == y == norm == 0:
            source.dropped[drops.BAD_VALUE] += 1
            return None
        if source.settings.use_heading and 1e-6 < norm < 1e6:
            orientation = turn.w / norm, turn.x / norm, turn.y / norm, turn.z / norm
        elif source.settings.use_heading:
            source.dropped[drops.BAD_VALUE] += 1
    return (x * unit, y * unit, z * unit), orientation
