"""A message type that nobody has described, as tables of the values that its fields hold."""

import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field, fields, is_dataclass
from typing import Any

from kalman_localization.errors import InputError
from kalman_localization.inputs.lidar.lidar_cloud import cloud_column
from kalman_localization.inputs.readings.paths import is_array
from kalman_localization.inputs.readings.poses import read_pose
from kalman_localization.offline.init.samples import Topic

_WORD = re.compile(r"[A-Z]?[a-z]+|[A-Z]+(?![a-z])")
_BOILERPLATE = (
    "std_msgs/msg/Header",
    "builtin_interfaces/msg/Time",
    "geometry_msgs/msg/Quaternion",
)
_MAX_ENTRIES = 64
"""Of one array. That shows enough of it."""


@dataclass
class Table:
    """Observations in rows. A value is a number, a text or, for a position, a point."""

    list_path: str
    """Of the array whose entries the rows are. Empty: parallel arrays, or one row a message."""
    rows: list[tuple[float, dict[str, Any]]] = field(default_factory=list)
    """Each one's time of arrival, and its values by path."""

    def columns(self) -> dict[str, list[Any]]:
        """The paths that most rows have. Rows that lack one of them are dropped."""
        counts: dict[str, int] = defaultdict(int)
        for _, row in self.rows:
            for path in row:
                counts[path] += 1
        paths = [path for path, count in counts.items() if 2 * count > len(self.rows)]
        self.rows = [each for each in self.rows if all(path in each[1] for path in paths)]
        return {path: [row[path] for _, row in self.rows] for path in paths} if self.rows else {}


def words(path: str) -> set[str]:
    """Those of a path in snake or camel case."""
    return {word.lower() for word in _WORD.findall(path)}


def tables_of(topic: Topic) -> list[Table]:
    """Each way in which the messages might list observations."""
    tables: dict[str, Table] = {}
    for arrival, message in zip(topic.arrivals, topic.messages, strict=True):
        for path, rows in _listings(message):
            tables.setdefault(path, Table(path)).rows += [(arrival, row) for row in rows]
    return [table for table in tables.values() if table.rows]


def _listings(message: Any) -> Iterator[tuple[str, list[dict[str, Any]]]]:
    if hasattr(message, "point_step"):
        if message.width * message.height:
            yield "", _side_by_side({f.name: cloud_column(message, f.name) for f in message.fields})
        return
    members = dict(_members(message, ""))
    arrays = {path: value for path, value in members.items() if is_array(value) and len(value)}
    for path, entries in arrays.items():
        if is_dataclass(entries[0]):
            yield path, [_row(entry) for entry in entries[:_MAX_ENTRIES]]
    plain = {
        path: [_plain(item) for item in items[:_MAX_ENTRIES]] for path, items in arrays.items()
    }
    # Parallel arrays are as long as each other, unlike a covariance beside them.
    by_length: dict[int, dict[str, Any]] = defaultdict(dict)
    for path, items in plain.items():
        if items[0] is not None and "covariance" not in path:
            by_length[len(items)][path] = items
    if by_length:
        yield "[]", _side_by_side(max(by_length.values(), key=len))
    yield "", [{path: v for path, v in _row(message).items() if "[" not in path}]


def _side_by_side(arrays: dict[str, Any]) -> list[dict[str, Any]]:
    rows = zip(*(each[:_MAX_ENTRIES] for each in arrays.values()), strict=True)
    return [dict(zip(arrays, map(_plain, row), strict=True)) for row in rows]


def _row(entry: Any, prefix: str = "") -> dict[str, Any]:
    """Of an array inside an entry, the first item stands for it."""
    row = {prefix.rstrip(".") or ".": _plain(entry)} if hasattr(entry, "y") else {}
    for path, value in _members(entry, prefix):
        if not is_array(value):
            row[path] = _plain(value)
        elif len(value) and is_dataclass(value[0]):
            row |= _row(value[0], f"{path}[0].")
        elif len(value):
            row[f"{path}[0]"] = _plain(value[0])
    return {path: value for path, value in row.items() if value is not None}


def _members(message: Any, prefix: str) -> Iterator[tuple[str, Any]]:
    """Nested messages are opened, down to arrays, numbers, texts and geometry_msgs' own."""
    for name in (each.name for each in fields(message)):
        value = getattr(message, name)
        kind = getattr(value, "__msgtype__", "")
        if name.startswith("_") or name.isupper() or kind in _BOILERPLATE:
            continue
        if not kind or kind.startswith("geometry_msgs/") or hasattr(value, "y"):
            yield prefix + name, value
        else:
            yield from _members(value, f"{prefix}{name}.")


def _plain(value: Any) -> Any:
    """None for a message that holds no point."""
    if not is_dataclass(value):
        return value.item() if hasattr(value, "item") else value
    try:
        return read_pose(value)[0]
    except (InputError, AttributeError, TypeError, ValueError):
        return None
