"""Messages of any type, read through the field paths in the sensor's parameters."""

import math
from collections.abc import Callable, Sequence
from dataclasses import asdict
from itertools import compress
from typing import Any

from kalman_localization.errors import InputError
from kalman_localization.inputs.common import drops
from kalman_localization.inputs.common.headers import read_header
from kalman_localization.inputs.frames.transform import Point, read_transform
from kalman_localization.inputs.parameters.sensor_settings import FieldSettings
from kalman_localization.inputs.readings.paths import Field, is_array
from kalman_localization.inputs.readings.poses import is_vector, read_pose
from kalman_localization.inputs.readings.reading import (
    Quaternion,
    Reading,
    Source,
    as_unsigned,
    check_count,
    if_any,
    numeric_id,
)
from kalman_localization.inputs.readings.selection import Selection
from kalman_localization.localization.beacons import BeaconId, canonical_id

_OPTIONAL = (
    "id",
    "elevation",
    "range_std",
    "bearing_std",
    "tag_size",
    "where",
    "valid",
    "reference_id",
)
INDEX, TOPIC = "<index>", "<topic>"
"""In place of a path to the id."""
_CONDITIONS = {"where": drops.NOT_SELECTED, "valid": drops.NO_SOLUTION}
_AXES = ("x", "y", "z")
_NOWHERE = (math.nan, math.nan, math.nan), None

Choices = tuple[Any, ...]
"""What each of a field's alternative paths gave for one observation."""


class FieldDecoder:
    """Reads a list of entries, parallel arrays, or one observation a message."""

    def __init__(
        self, source: Source, settings: FieldSettings, tag_normal: str | None = None
    ) -> None:
        self._source = source
        self._tag_normal = source.tag_normal(tag_normal)
        self._length = settings.length_unit or 1.0
        self._angle = settings.angle_unit or 1.0
        paths = {key: text for key, text in asdict(settings).items() if text and type(text) is str}
        conditions = {key: paths.pop(key) for key in _CONDITIONS if key in paths}
        self._id_from = paths.pop("id") if settings.id in (INDEX, TOPIC) else ""
        self._placed = placed = "fix" if settings.fix else "position"
        if "," in paths.get(placed, ""):
            paths |= zip(_AXES, paths.pop(placed).split(",", 2), strict=False)
        self._fields = {
            key: Field(text, f"{source.name}.fields.{placed if key in _AXES else key}")
            for key, text in paths.items()
        }
        self._list = self._fields.pop("list", None)
        self._mount = self._fields.pop("mount", None)
        self._converters: dict[str, Callable[[Choices], Any]] = {
            "position": self._pose,
            "fix": _first,
            **dict.fromkeys(("id", "reference_id"), self._id),
            **dict.fromkeys(("range", "range_difference", "range_std"), self._metres),
            **dict.fromkeys(("tag_size", *_AXES), self._metres),
            **dict.fromkeys(("bearing", "bearing_std", "elevation", "heading"), self._radians),
        }
        for key, text in conditions.items():
            selection = Selection(text, f"{source.name}.fields.{key}")
            self._fields[key], self._converters[key] = selection.field, selection.admits

    def __call__(self, message: Any, topic: str) -> list[Reading]:
        columns = self.columns(message, topic)
        reading = Reading(
            *read_header(message),
            ranges=columns.get("range"),
            bearings=columns.get("bearing"),
            elevations=columns.get("elevation"),
            ids=columns.get("id"),
            range_stds=columns.get("range_std"),
            bearing_stds=columns.get("bearing_std"),
            tag_normal=self._tag_normal,
            differences=columns.get("range_difference"),
            reference_ids=columns.get("reference_id"),
        )
        if columns.keys().isdisjoint(("range", "bearing", "range_difference")):
            poses = columns["position"] if "position" in columns else _points(columns)
            reading.points = [point for point, _ in poses]
            reading.orientations = if_any([orientation for _, orientation in poses])
        if "tag_size" in columns:
            reading.tag_sizes = [s if 0 < s < math.inf else math.nan for s in columns["tag_size"]]
        if self._mount:
            pose = self._mount.read(message)[0]
            reading.mount = read_transform(pose.position, pose.orientation)
        return [reading]

    def columns(self, message: Any, topic: str) -> dict[str, list[Any]]:
        """Each field's value for each observation that meets the conditions."""
        entries = self._entries(message)
        found = {key: field.read(message, entries) for key, field in self._fields.items()}
        if entries is None and self._placed in found:
            found[self._placed] = [[v] if is_vector(v) else v for v in found[self._placed]]
        sizes = [len(v[0]) for key, v in found.items() if key not in _OPTIONAL and is_array(v[0])]
        count = max(sizes, default=1) if entries is None else len(entries)
        check_count(count)
        columns = {key: self._column(key, values, count) for key, values in found.items()}
        if self._id_from:
            columns["id"] = self._ids_without_a_field(count, topic)
        for key, cause in _CONDITIONS.items():
            if not all(wanted := columns.get(key, ())):
                self._source.dropped[cause] += len(wanted) - sum(wanted)
                columns = {name: list(compress(each, wanted)) for name, each in columns.items()}
        return columns

    def _ids_without_a_field(self, count: int, topic: str) -> list[BeaconId]:
        if self._id_from == INDEX:
            return list(range(count))
        return [self._source.id_in_topic(topic) or topic] * count

    def _entries(self, message: Any) -> Any:
        if self._list is None:
            return None
        entries = self._list.read(message)[0]
        if not is_array(entries):
            raise InputError(f"{self._list.parameter}: that field is not an array")
        check_count(len(entries))
        return entries

    def _column(self, key: str, alternatives: list[Any], count: int) -> list[Any]:
        try:
            spread = (_spread(value, count, key in _OPTIONAL) for value in alternatives)
            return [self._converters[key](choices) for choices in zip(*spread, strict=True)]
        except drops.MALFORMED as error:
            raise InputError(f"{self._fields[key].parameter}: {error}") from error

    def _metres(self, choices: Choices) -> float:
        return self._length * _number(choices)

    def _radians(self, choices: Choices) -> float:
        return self._angle * _number(choices)

    def _pose(self, choices: Choices) -> tuple[Point, Quaternion | None]:
        """A publisher fills one of the alternatives and leaves the others at zero."""
        poses = (read_pose(value) for value in choices if value is not None)
        (x, y, z), orientation = max(poses, key=lambda pose: any(pose[0]), default=_NOWHERE)
        return (self._length * x, self._length * y, self._length * z), orientation

    def _id(self, choices: Choices) -> BeaconId | None:
        """The first alternative that is in the map, or else the first that names anything."""
        names = [name for name in map(_beacon_id, choices) if name is not None]
        # A preset lists the surest first. If that is a number which the map lacks, the beacon is
        # unknown: a track's number after it could only match by chance.
        is_preset = len(names) > 1 and not self._source.settings.fields.id
        if is_preset and isinstance(canonical_id(names[0]), int):
            return names[0]
        known = self._source.first_in_map([*names, *as_unsigned(choices)])
        return names[0] if known is None and names else known


def _spread(value: Any, count: int, optional: bool) -> Sequence[Any]:
    """A value for each observation: a single one holds for them all."""
    if not is_array(value):
        return [value] * count
    if optional and not len(value):
        return [None] * count
    if len(value) != count:
        raise InputError(f"{len(value)} values for {count} observations")
    return value


def _first(choices: Choices) -> Any:
    return next((value for value in choices if value is not None), None)


def _number(choices: Choices) -> float:
    return next((float(value) for value in choices if value is not None), math.nan)


def _beacon_id(value: Any) -> BeaconId | None:
    if isinstance(value, bytes):
        return int.from_bytes(value, "big")
    if isinstance(value, str):
        return None if value.strip() in ("", "-1") else value
    return None if value is None else numeric_id(value)


def _points(columns: dict[str, list[float]]) -> list[tuple[Point, None]]:
    x, y = columns["x"], columns["y"]
    return [(point, None) for point in zip(x, y, columns.get("z", [0.0] * len(x)), strict=True)]
