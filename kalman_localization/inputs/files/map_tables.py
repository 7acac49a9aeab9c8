"""A map in CSV or YAML as one table of text, with the unit of each column."""

import re
from collections.abc import Iterator, Sequence

from kalman_localization.errors import InputError
from kalman_localization.inputs.files.headings import (
    LENGTH_UNITS,
    Column,
    find_columns,
    only_columns,
)
from kalman_localization.inputs.files.map_extras import ANGLES, OFFSET, QUATERNION
from kalman_localization.inputs.files.table import Head, Table, heads, read_table, split_lines
from kalman_localization.inputs.files.text import MEGABYTE, TextFile, quote
from kalman_localization.inputs.files.yaml_file import Node, parse_yaml

MAX_BEACONS = 1_000_000
MAX_YAML_BYTES = 16 * MEGABYTE
MAX_YAML_VALUES = 1_500_000

_THINGS = ("beacon", "landmark", "anchor", "tag", "marker", "reflector", "point")
_VOCABULARY = {
    "id": ("name", "label", *_THINGS, *(f"{thing}id" for thing in _THINGS)),
    "x": ("easting", "east", "xcoordinate", "xposition", "posx"),
    "y": ("northing", "north", "ycoordinate", "yposition", "posy"),
    "z": ("zcoordinate", "zposition", "posz"),
    "std": ("stddev", "stdev", "sigma"),
    "unit": ("units",),
}
_EXTRAS = {**dict.fromkeys(QUATERNION + ANGLES, ()), OFFSET: ("rangeoffset",)}
"""Columns that never stop a map from being read."""
_REQUIRED = ("id", "x", "y")
_UNIT_IN_TITLE = re.compile(r"\b(?:units?\W{1,9}|(?:coordinates|values)(?: are)? in )(\w+)", re.I)

Units = dict[str, str]


def csv_table(file: TextFile) -> tuple[Table, Units, list[str]]:
    """The rows below the line that names the columns id, x and y, and the unused headings."""
    lines = split_lines(file, MAX_BEACONS)
    head, columns = _header(file, lines)
    positions = {name: column.position for name, column in columns.items()}
    min_cells = 1 + max(positions[name] for name in _REQUIRED)
    table = read_table(file, lines, head, positions, MAX_BEACONS, min_cells)
    titled = _UNIT_IN_TITLE.findall("\n".join(lines[: head.line - 1]))
    stated = next((word.lower() for word in titled if word.lower() in LENGTH_UNITS), "")
    units = _with_length_unit({name: column.unit for name, column in columns.items()}, stated)
    return *_take_unit_row(table, units), _unused(head.cells, columns)


def yaml_table(file: TextFile) -> tuple[Table, Units, list[str]]:
    """A list of beacons, or a mapping from id to beacon, at the top or under `beacons`."""
    if len(file.content) > MAX_YAML_BYTES:
        limit = f"{MAX_YAML_BYTES // MEGABYTE} MB"
        raise InputError(f"{file.path}: larger than the limit of {limit} for YAML; use CSV")
    beacons, stated = _beacon_list(file, parse_yaml(file, MAX_YAML_VALUES))
    cells: dict[str, list[str]] = {}
    layouts: dict[tuple[str, ...], dict[str, Column]] = {}
    lines: list[int] = []
    units: Units = {}
    for line, pairs in _entries(file, beacons):
        keys = tuple(key for key, _ in pairs)
        if keys not in layouts:
            layouts[keys] = _yaml_layout(file, line, keys, units)
            cells |= {name: [""] * len(lines) for name in units if name not in cells}
        lines.append(line)
        for name, column in cells.items():
            place = layouts[keys].get(name)
            column.append(_scalar(file, name, pairs[place.position][1]) if place else "")
    unused = dict.fromkeys(key for keys, used in layouts.items() for key in _unused(keys, used))
    return Table(file, lines, cells, beacons.line), _with_length_unit(units, stated), list(unused)


def _unused(headings: Sequence[str], columns: dict[str, Column]) -> list[str]:
    used = {column.position for column in columns.values()}
    return [name.strip() for at, name in enumerate(headings) if at not in used and name.strip()]


def _with_length_unit(units: Units, stated: str) -> Units:
    """The unit that is stated for the whole file holds for the lengths that have none."""
    return {name: unit if name in ANGLES else unit or stated for name, unit in units.items()}


def _header(file: TextFile, lines: list[str]) -> tuple[Head, dict[str, Column]]:
    """The last line above the data that names the columns, as a title may mention them too."""
    headers, others = [], []
    for head in heads(lines):
        if _missing(head):
            others.append(head)
        else:
            headers.append(head)
        if headers and head.line > headers[-1].line and head.has_numbers(2):
            break
    if headers:
        best = max(headers, key=lambda head: (not head.is_comment, head.line))
        return best, _columns(file, best.line, best.cells)
    if not others:
        raise InputError(f"{file.path}: the map is empty")
    nearest = min(others, key=lambda head: len(_missing(head)))
    lack = f"{quote(lines[nearest.line - 1])} lacks {', '.join(_missing(nearest))}"
    raise file.error(nearest.line, f"expected a header such as id,x,y, but {lack}")


def _missing(head: Head) -> list[str]:
    found = find_columns(head.cells, _VOCABULARY)
    return [name for name in _REQUIRED if name not in found]


def _columns(file: TextFile, line: int, headings: Sequence[str]) -> dict[str, Column]:
    try:
        columns = only_columns(headings, find_columns(headings, _VOCABULARY))
    except InputError as error:
        raise file.error(line, str(error)) from error
    for name, found in find_columns(headings, _EXTRAS).items():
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
    is_blank = not any(cell.strip("-") for name, cell in first.items() if name not in _EXTRAS)
    if not is_blank and not (first["x"] in LENGTH_UNITS and first["y"] in LENGTH_UNITS):
        return table, units
    merged = {name: first[name].strip("-") or unit for name, unit in units.items()}
    return table.rows(slice(1, None)), merged


def _beacon_list(file: TextFile, root: Node) -> tuple[Node, str]:
    """The node that holds the beacons, and the unit that is stated beside it."""
    top = {key.lower(): node for key, node in root.pairs or ()}
    if "image" in top and "resolution" in top:
        raise file.error(root.line, "this is an occupancy grid, not a list of beacons (id, x, y)")
    lists = [node for key, node in root.pairs or () if key.lower().removesuffix("s") in _THINGS]
    lists = [node for node in lists if "x" not in dict(node.pairs or ())]
    if len(lists) > 1:
        raise file.error(lists[1].line, "a second list of beacons starts here; merge the two")
    unit = top.get("units") or top.get("unit")
    return (lists[0], (unit.text or "").lower() if unit else "") if lists else (root, "")


def _entries(file: TextFile, beacons: Node) -> Iterator[tuple[int, list[tuple[str, Node]]]]:
    if beacons.text is not None and not beacons.is_null:
        raise file.error(beacons.line, "expected a list of beacons, each with id, x and y")
    for item in beacons.items or ():
        yield item.line, item.pairs or []
    for name, node in beacons.pairs or ():
        pairs = node.pairs or []
        if node.items and len(node.items) in (2, 3):
            pairs = list(zip("xyz", node.items, strict=False))
        has_id = any(key == "id" for key, _ in pairs)
        yield node.line, pairs if has_id else [("id", Node(node.line, name, True)), *pairs]


def _yaml_layout(
    file: TextFile, line: int, keys: tuple[str, ...], units: Units
) -> dict[str, Column]:
    """Where each quantity is among these keys. Adds their units to `units`."""
    columns = _columns(file, line, keys)
    if missing := [name for name in _REQUIRED if name not in columns]:
        raise file.error(line, f"a beacon needs id, x and y, and this lacks {', '.join(missing)}")
    if any(key.isdigit() for key in keys):
        raise file.error(line, "a decimal comma splits a number in two here; write a point")
    for name, column in columns.items():
        if units.setdefault(name, column.unit) == column.unit:
            continue
        if name not in _EXTRAS:
            raise file.error(line, f"{name} has another unit here than in the beacons above")
        units[name] = "several units"
    return columns


def _scalar(file: TextFile, name: str, node: Node) -> str:
    if node.text is None:
        if name in _EXTRAS:
            return "a list or a mapping"
        raise file.error(node.line, f"{name} must be one value, not a list or a mapping")
    return "" if node.is_null else node.text.strip()
