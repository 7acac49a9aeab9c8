"""Messages of any type, read through the field paths in the sensor's parameters."""

import math
from collections.abc import Callable, Sequence
from dataclasses import asdict
from numbers import Real
from typing import Any

from kalman_localization.errors import InputError
from kalman_localization.inputs.decoders.paths import Field, is_array
from kalman_localization.inputs.decoders.reading import Reading, Source, check_count, numeric_id
from kalman_localization.inputs.frames.transform import Point, read_transform
from kalman_localization.inputs.messages import drops
from kalman_localization.inputs.messages.headers import read_header
from kalman_localization.inputs.parameters.sensor_settings import FieldSettings
from kalman_localization.localization.beacons import BeaconId

_OPTIONAL = ("id", "elevation", "range_std", "bearing_std")
_AXES = ("x", "y", "z")
_WRAPPERS = ("pose", "position", "transform", "translation", "point")
_NOWHERE = (math.nan, math.nan, math.nan)

Choices = tuple[Any, ...]
"""What each of a field's alternative paths gave for one observation."""


class FieldDecoder:
    """Reads a list of entries, parallel arrays, or one observation a message."""

    def __init__(self, source: Source, settings: FieldSettings) -> None:
        self._source = source
        self._length = settings.length_unit or 1.0
        self._angle = settings.angle_unit or 1.0
        paths = {key: text for key, text in asdict(settings).items() if text and type(text) is str}
        if "," in settings.position:
            paths |= zip(_AXES, paths.pop("position").split(",", 2), strict=False)
        self._fields = {
            key: Field(text, f"{source.name}.fields.{'position' if key in _AXES else key}")
            for key, text in paths.items()
        }
        self._list = self._fields.pop("list", None)
        self._mount = self._fields.pop("mount", None)
        self._converters: dict[str, Callable[[Choices], Any]] = {
            "position": self._position,
            "id": self._id,
            **dict.fromkeys(("range", "range_std", *_AXES), self._metres),
            **dict.fromkeys(("bearing", "bearing_std", "elevation"), self._radians),
        }

    def __call__(self, message: Any, topic: str) -> list[Reading]:
        columns = self._columns(message)
        reading = Reading(
            *read_header(message),
            ranges=columns.get("range"),
            bearings=columns.get("bearing"),
            elevations=columns.get("elevation"),
            ids=columns.get("id"),
            range_stds=columns.get("range_std"),
            bearing_stds=columns.get("bearing_std"),
        )
        if reading.ranges is None and reading.bearings is None:
            reading.points = columns["position"] if "position" in columns else _points(columns)
        if self._mount:
            pose = self._mount.read(message)[0]
            reading.mount = read_transform(pose.position, pose.orientation)
        return [reading]

    def _columns(self, message: Any) -> dict[str, list[Any]]:
        """Each field's value for each observation."""
        entries = self._entries(message)
        found = {key: field.read(message, entries) for key, field in self._fields.items()}
        if entries is None and "position" in found:
            found["position"] = [[v] if _is_vector(v) else v for v in found["position"]]
        sizes = [len(v[0]) for key, v in found.items() if key not in _OPTIONAL and is_array(v[0])]
        count = max(sizes, default=1) if entries is None else len(entries)
        check_count(count)
        return {key: self._column(key, values, count) for key, values in found.items()}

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

    def _position(self, choices: Choices) -> Point:
        """A publisher fills one of the alternatives and leaves the others at zero."""
        points = (_point(value) for value in choices if value is not None)
        x, y, z = max(points, key=any, default=_NOWHERE)
        return self._length * x, self._length * y, self._length * z

    def _id(self, choices: Choices) -> BeaconId | None:
        """The first alternative that is in the map, or else the first that names anything."""
        names = [name for name in map(_beacon_id, choices) if name is not None]
        # UWB addresses such as 0xDECA overflow the int16 that some drivers send them in.
        unsigned = [v + 0x10000 for v in choices if isinstance(v, int) and -0x8000 <= v < -1]
        known = self._source.first_in_map(names + unsigned)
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


def _number(choices: Choices) -> float:
    return next((float(value) for value in choices if value is not None), math.nan)


def _beacon_id(value: Any) -> BeaconId | None:
    if isinstance(value, bytes):
        return int.from_bytes(value, "big")
    if isinstance(value, str):
        return None if value.strip() in ("", "-1") else value
    return None if value is None else numeric_id(value)


def _is_vector(value: Any) -> bool:
    return is_array(value) and len(value) in (2, 3) and isinstance(value[0], Real)


def _points(columns: dict[str, list[float]]) -> list[Point]:
    x, y = columns["x"], columns["y"]
    return list(zip(x, y, columns.get("z", [0.0] * len(x)), strict=True))


def _point(value: Any) -> Point:
    """The point inside a pose or transform, however it is wrapped."""
    if _is_vector(value):
        return float(value[0]), float(value[1]), float(value[2]) if len(value) == 3 else 0.0
    if hasattr(value, "x"):
        return float(value.x), float(value.y), float(getattr(value, "z", 0.0))
    for name in _WRAPPERS:
        if hasattr(value, name):
            return _point(getattr(value, name))
    raise InputError(f"a {type(value).__name__} holds no point")
