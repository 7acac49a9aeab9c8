"""A map as one table of text: its columns and their units, and how a CSV file gives them."""

import re
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from kalman_localization.errors import InputError
from kalman_localization.inputs.files.headings import (
    LENGTH_UNITS,
    Column,
    find_columns,
    only_columns,
)
from kalman_localization.inputs.files.map_extras import ANGLES, OFFSET, QUATERNION
from kalman_localization.inputs.files.table import Head, Table, heads, read_table, split_lines
from kalman_localization.inputs.files.text import TextFile, quote

MAX_BEACONS = 1_000_000

THINGS = ("beacon", "landmark", "anchor", "tag", "marker", "reflector", "point")
_VOCABULARY = {
    "id": ("name", "label", *THINGS, *(f"{thing}id" for thing in THINGS)),
    "x": ("easting", "east", "xcoordinate", "xposition", "posx"),
    "y": ("northing", "north", "ycoordinate", "yposition", "posy"),
    "z": ("zcoordinate", "zposition", "posz"),
    "std": ("stddev", "stdev", "sigma"),
    "unit": ("units",),
}
EXTRAS = {**dict.fromkeys(QUATERNION + ANGLES, ()), OFFSET: ("rangeoffset",)}
"""Columns that never stop a map from being read."""
_CLOVER = {"roll": ("rotx",), "pitch": ("roty",), "yaw": ("rotz",), "length": ()}
"""Only beside Clover's `length` is it known what these angles mean."""
COORDINATES = ("x", "y")
_NAMED = ("id", *COORDINATES)
_GEOGRAPHIC = {"latitude": ("lat",), "longitude": ("lon", "long", "lng")}
ON_GLOBE = "degrees on the globe"
"""The unit of an x and a y that are a longitude and a latitude."""
_UNIT_IN_TITLE = re.compile(r"\b(?:units?\W{1,9}|(?:coordinates|values)(?: are)? in )(\w+)", re.I)

Units = dict[str, str]


class MapTable(NamedTuple):
    """What a reader of any format gives."""

    table: Table
    units: Units
    unused: list[str]
    """The headings that were not read."""
    may_be_spreadsheet: bool = False


def csv_table(file: TextFile) -> MapTable:
    """The rows below the line that names the columns."""
    lines = split_lines(file, MAX_BEACONS)
    head, columns = _header(file, lines)
    positions = {name: column.position for name, column in columns.items()}
    min_cells = 1 + max(positions[name] for name in _NAMED if name in positions)
    table = read_table(file, lines, head, positions, MAX_BEACONS, min_cells)
    titled = _UNIT_IN_TITLE.findall("\n".join(lines[: head.line - 1]))
    stated = next((word.lower() for word in titled if word.lower() in LENGTH_UNITS), "")
    units = with_length_unit({name: column.unit for name, column in columns.items()}, stated)
    return MapTable(*_take_unit_row(table, units), unused_headings(head.cells, columns), True)


def unused_headings(headings: Sequence[str], columns: dict[str, Column]) -> list[str]:
    """The headings that are none of these columns."""
    used = {column.position for column in columns.values()}
    return [name.strip() for at, name in enumerate(headings) if at not in used and name.strip()]


def with_length_unit(units: Units, stated: str) -> Units:
    """The unit that is stated for the whole file holds for the lengths that have none."""
    return {name: unit if name in ANGLES else unit or stated for name, unit in units.items()}


def has_header(lines: list[str]) -> bool:
    """Whether one of these first lines names the columns of a map."""
    return _last_header(heads(lines), COORDINATES) is not None


def _header(file: TextFile, lines: list[str]) -> tuple[Head, dict[str, Column]]:
    named = _last_header(heads(lines), _NAMED)
    # A title such as "Reflector x y" looks like a header with ids, and the real one is below it.
    below = (head for head in heads(lines) if not named or head.line >= named.line)
    best = _last_header(below, COORDINATES)
    if named and (not best or best.is_comment or best.line == named.line):
        best = named
    if best:
        return best, map_columns(file, best.line, best.cells)
    nearest = min(heads(lines), key=lambda head: len(_missing(head, _NAMED)), default=None)
    if nearest is None:
        raise InputError(f"{file.path}: the map is empty")
    lack = f"{quote(lines[nearest.line - 1])} lacks {', '.join(_missing(nearest, COORDINATES))}"
    raise file.error(nearest.line, f"expected a header such as id,x,y, but {lack}")


def _last_header(candidates: Iterable[Head], required: Sequence[str]) -> Head | None:
    """The last line above the data that names these columns, as a title may mention them too."""
    headers: list[Head] = []
    for head in candidates:
        if not _missing(head, required):
            headers.append(head)
        if headers and head.line > headers[-1].line and head.has_numbers(2):
            break
    return max(headers, key=lambda head: (not head.is_comment, head.line), default=None)


def _missing(head: Head, required: Sequence[str]) -> list[str]:
    found = _find_columns(head.cells)
    return [name for name in required if name not in found]


def _find_columns(headings: Sequence[str]) -> dict[str, list[Column]]:
    """A longitude and a latitude stand in for x and y."""
    found, degrees = find_columns(headings, _VOCABULARY), find_columns(headings, _GEOGRAPHIC)
    if len(degrees) == len(_GEOGRAPHIC) and not found.keys() >= set(COORDINATES):
        for axis, name in zip(COORDINATES, ("longitude", "latitude"), strict=True):
            found[axis] = [column._replace(unit=ON_GLOBE) for column in degrees[name]]
    return found


def map_columns(file: TextFile, line: int, headings: Sequence[str]) -> dict[str, Column]:
    """Where each quantity is among these headings."""
    try:
        columns = only_columns(headings, _find_columns(headings))
    except InputError as error:
        raise file.error(line, str(error)) from error
    extras, clover = find_columns(headings, EXTRAS), find_columns(headings, _CLOVER)
    if len(clover) == len(_CLOVER):
        extras |= {name: clover[name] for name in ANGLES}
    for name, found in extras.items():
        try:
            columns |= only_columns(headings, {name: found})
        except InputError as error:
            file.warn(line, f"{error}. The map is read without {name}")
    return columns


def _take_unit_row(table: Table, units: Units) -> tuple[Table, Units]:
    """Some exports have a second header row, of units or of dashes."""
    first = {
        name: "".join(cells[:1]).strip("[]()").lower() for name, cells in table.columns.items()
    }
    is_blank = not any(cell.strip("-") for name, cell in first.items() if name not in EXTRAS)
    if not is_blank and not (first["x"] in LENGTH_UNITS and first["y"] in LENGTH_UNITS):
        return table, units
    merged = {name: first[name].strip("-") or unit for name, unit in units.items()}
    return table.rows(slice(1, None)), merged
