"""WPILib's AprilTag field layout: a JSON file in metres, or the CSV in inches behind it."""

import re
from itertools import islice

import numpy as np
from transforms3d.euler import euler2quat
from transforms3d.quaternions import qmult

from kalman_localization.arrays import Array
from kalman_localization.inputs.files.headings import LENGTH_UNITS
from kalman_localization.inputs.files.map_tables import MAX_BEACONS, MapTable
from kalman_localization.inputs.files.numerals import read_numbers
from kalman_localization.inputs.files.table import Table, heads, read_table, split_lines
from kalman_localization.inputs.files.tag_maps import (
    PosedTag,
    member,
    required,
    table_of_poses,
    vector,
)
from kalman_localization.inputs.files.text import TextFile
from kalman_localization.inputs.files.yaml_file import Node

_DETECTOR_IN_WPILIB = np.array([0.5, 0.5, 0.5, 0.5])
"""WPILib has x out of a tag's face and z up, so a detector's x, y and z are its y, z and x."""
_CSV_HEADER = re.compile(r"ID\|X\|Y\|Z\|(Rotation|Z-Rotation(\|[XY]-Rotation)?)", re.I)
_CSV_COLUMNS = ("id", "x", "y", "z", "yaw", "pitch")
_LOWEST_TAG = 10.0
"""Inches. FIRST's fields have none below a foot."""
_HEADS_TRIED = 20


def wpilib_layout(file: TextFile, root: Node) -> MapTable | None:
    """The tags, or None if the file is in another format."""
    listed = member(root, "tags") or member(root, "field-tags")
    tags = listed.items or [] if listed else []
    if not any(member(tag, "pose", "translation") and not member(tag, "x") for tag in tags):
        return None
    return table_of_poses(file, [_posed(file, tag) for tag in tags])


def wpilib_table(file: TextFile) -> MapTable | None:
    """The tags, or None unless both the header and the sizes are those of WPILib's CSV.

    The header states no unit. Tags at these heights cannot be in metres.
    """
    lines = split_lines(file, MAX_BEACONS)
    for head in islice(heads(lines), _HEADS_TRIED):
        if _CSV_HEADER.fullmatch("|".join(cell.strip() for cell in head.cells)):
            names = _CSV_COLUMNS[: len(head.cells)]
            table = read_table(
                file, lines, head, {n: at for at, n in enumerate(names)}, MAX_BEACONS, 5
            )
            numbers = read_numbers(table, names[1:])
            is_whole = all(np.isfinite(each).all() for each in numbers.values())
            if table.lines and is_whole and numbers["z"].min() > _LOWEST_TAG:
                file.log(f"{file.path}: read as WPILib's field layout, in inches and degrees")
                return table_of_poses(file, _posed_rows(table, numbers))
    return None


def _posed_rows(table: Table, numbers: dict[str, Array]) -> list[PosedTag]:
    positions = np.column_stack([numbers[axis] for axis in "xyz"]) * LENGTH_UNITS["in"]
    yaws = np.radians(numbers["yaw"])
    pitches = np.radians(numbers.get("pitch", 0 * yaws))
    turns = (
        qmult(euler2quat(0.0, *each), _DETECTOR_IN_WPILIB)
        for each in zip(pitches, yaws, strict=True)
    )
    return list(zip(table.lines, table.columns["id"], positions, turns, strict=True))


def _posed(file: TextFile, tag: Node) -> PosedTag:
    position = vector(file, tag, ("pose", "translation"))
    turn = vector(file, tag, ("pose", "rotation", "quaternion"), "wxyz")
    name = required(file, tag, "id")
    return name.line, name.text or "", position, qmult(turn, _DETECTOR_IN_WPILIB)
