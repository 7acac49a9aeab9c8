"""A map in YAML as a table of text."""

from collections.abc import Iterator

from kalman_localization.inputs.files.headings import Column
from kalman_localization.inputs.files.map_tables import (
    COORDINATES,
    EXTRAS,
    THINGS,
    MapTable,
    Units,
    map_columns,
    unused_headings,
    with_length_unit,
)
from kalman_localization.inputs.files.table import Table
from kalman_localization.inputs.files.text import TextFile
from kalman_localization.inputs.files.yaml_file import Node


def yaml_table(file: TextFile, root: Node) -> MapTable:
    """A list of beacons, or a mapping from id to beacon, at the top or under `beacons`."""
    beacons, stated = _beacon_list(file, root)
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
    unused = dict.fromkeys(
        key for keys, used in layouts.items() for key in unused_headings(keys, used)
    )
    table = Table(file, lines, cells, beacons.line)
    return MapTable(table, with_length_unit(units, stated), list(unused))


def _beacon_list(file: TextFile, root: Node) -> tuple[Node, str]:
    """The node that holds the beacons, and the unit that is stated beside it."""
    top = {key.lower(): node for key, node in root.pairs or ()}
    if "image" in top and "resolution" in top:
        raise file.error(root.line, "this is an occupancy grid, not a list of beacons (id, x, y)")
    lists = [node for key, node in root.pairs or () if key.lower().removesuffix("s") in THINGS]
    lists = [node for node in lists if "x" not in dict(node.pairs or ())]
    if len(lists) > 1:
        raise file.error(lists[1].line, "a second list of beacons starts here; merge the two")
    unit = top.get("units") or top.get("unit")
    return (lists[0], (unit.text or "").lower() if unit else "") if lists else (root, "")


def _entries(file: TextFile, beacons: Node) -> Iterator[tuple[int, list[tuple[str, Node]]]]:
    if beacons.text is not None and not beacons.is_null:
        raise file.error(beacons.line, "expected a list of beacons, each with id, x and y")
    for item in beacons.items or ():
        if len(item.items or ()) > 2:
            problem = "a bare list could be [x, y, z] or [id, x, y]; write {x: 1, y: 2, z: 3}"
            raise file.error(item.line, problem)
        yield item.line, _pairs(item)
    for name, node in beacons.pairs or ():
        pairs = _pairs(node)
        has_id = any(key == "id" for key, _ in pairs)
        yield node.line, pairs if has_id else [("id", Node(node.line, name, True)), *pairs]


def _pairs(beacon: Node) -> list[tuple[str, Node]]:
    if beacon.items and len(beacon.items) in (2, 3):
        return list(zip("xyz", beacon.items, strict=False))
    return beacon.pairs or []


def _yaml_layout(
    file: TextFile, line: int, keys: tuple[str, ...], units: Units
) -> dict[str, Column]:
    """Where each quantity is among these keys. Adds their units to `units`."""
    columns = map_columns(file, line, keys)
    if missing := [name for name in COORDINATES if name not in columns]:
        raise file.error(line, f"a beacon needs x and y, and this lacks {', '.join(missing)}")
    if any(key.isdigit() for key in keys):
        raise file.error(line, "a decimal comma splits a number in two here; write a point")
    for name, column in columns.items():
        if units.setdefault(name, column.unit) == column.unit:
            continue
        if name not in EXTRAS:
            raise file.error(line, f"{name} has another unit here than in the beacons above")
        units[name] = "several units"
    return columns


def _scalar(file: TextFile, name: str, node: Node) -> str:
    if node.text is None:
        if name in EXTRAS:
            return "a list or a mapping"
        raise file.error(node.line, f"{name} must be one value, not a list or a mapping")
    return "" if node.is_null else node.text.strip()
