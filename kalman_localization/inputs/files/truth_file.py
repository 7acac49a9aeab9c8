"""Ground truth: a TUM trajectory, or a table whose header names its columns."""

import numpy as np

from kalman_localization.arrays import Array
from kalman_localization.errors import InputError
from kalman_localization.inputs.files.headings import (
    ANGLE_UNITS,
    LENGTH_UNITS,
    TIME_UNITS,
    Column,
    find_columns,
    only_columns,
    unit_size,
)
from kalman_localization.inputs.files.numerals import read_numbers
from kalman_localization.inputs.files.table import Head, Table, heads, read_table, split_lines
from kalman_localization.inputs.files.text import MEGABYTE, FilePath, TextFile, quote, read_text
from kalman_localization.localization.se2 import wrap

MAX_BYTES = 512 * MEGABYTE
MAX_POSES = 5_000_000

_LATEST_STAMP = 1e11
_RESET = 1.0
"""Seconds. A longer step back in time, between runs of `_SHORTEST_LAP` rows, is a new lap."""
_SHORTEST_LAP = 10
_QUATERNION = ("qx", "qy", "qz", "qw")
_TUM = ("t", "x", "y", "z", *_QUATERNION)
_VOCABULARY = {
    "t": ("time", "timestamp", "stamp"),
    "x": ("tx", "px"),
    "y": ("ty", "py"),
    "yaw": ("theta",),
    **dict.fromkeys(_QUATERNION, ()),
}
_UNITS = {"t": TIME_UNITS, "x": LENGTH_UNITS, "y": LENGTH_UNITS, "yaw": ANGLE_UNITS}
_EXPECTED = "'t x y z qx qy qz qw' (TUM), or the columns of a header such as t,x,y,yaw"


def read_truth(path: FilePath) -> Array:
    """Rows of t, x, y, yaw, without those where tracking was lost.

    Stamps increase, except where the clock was reset, as it is when a simulator restarts.
    """
    file = read_text(path, MAX_BYTES)
    lines = split_lines(file, MAX_POSES)
    head, columns = _layout(file, lines)
    try:
        sizes = {n: unit_size(n, c.unit, _UNITS[n]) for n, c in columns.items() if n in _UNITS}
    except InputError as error:
        raise file.error(head.line, str(error)) from error
    positions = {name: column.position for name, column in columns.items()}
    table = read_table(file, lines, head, positions, MAX_POSES, 1 + max(positions.values()))
    numbers = read_numbers(table, list(columns), small_units=sizes["x"] < 1.0)
    for name, size in sizes.items():
        numbers[name] *= size
    _check_rows(table, numbers["t"])
    with np.errstate(invalid="ignore", over="ignore"):
        yaw = wrap(numbers["yaw"]) if "yaw" in numbers else _yaw(numbers)
    return _ordered(table, np.column_stack([numbers["t"], numbers["x"], numbers["y"], yaw]))


def _layout(file: TextFile, lines: list[str]) -> tuple[Head, dict[str, Column]]:
    """The line above the first pose, and the columns below it."""
    headings, columns = list(_TUM), {name: Column(_TUM.index(name), "") for name in _TUM}
    first_row = None
    for head in heads(lines):
        if first_row not in (None, head.line):
            break
        if named := _named_columns(file, head):
            if not head.is_comment:
                return head, named
            headings, columns = head.cells, named
        elif head.has_numbers(3):
            # A commented header may have spaces where the rows have another delimiter.
            if sum(map(bool, head.cells)) <= len(headings) <= len(head.cells):
                return Head(head.line - 1, head.delimiter, headings), columns
            first_row = head.line
    if first_row is None:
        raise InputError(f"{file.path}: no poses: expected rows of {_EXPECTED}")
    raise file.error(first_row, f"expected {_EXPECTED}, not {quote(lines[first_row - 1])}")


def _named_columns(file: TextFile, head: Head) -> dict[str, Column] | None:
    """The columns of a pose, if this line names them all."""
    found = find_columns(head.cells, _VOCABULARY)
    wanted = ("t", "x", "y", *(("yaw",) if "yaw" in found else _QUATERNION))
    if not all(name in found for name in wanted):
        return None
    try:
        return only_columns(head.cells, {name: found[name] for name in wanted})
    except InputError as error:
        raise file.error(head.line, str(error)) from error


def _check_rows(table: Table, stamps: Array) -> None:
    bad = ~(abs(stamps) < _LATEST_STAMP)
    if bad.any():
        row = int(bad.argmax())
        problem = f"the stamp {quote(table.columns['t'][row])} is not a time in seconds"
        raise table.file.error(table.lines[row], problem)


def _yaw(numbers: dict[str, Array]) -> Array:
    """The heading of quaternions of any length, or NaN for a zero one."""
    x, y, z, w = (numbers[name] for name in _QUATERNION)
    yaw = np.arctan2(2 * (w * z + x * y), w * w + x * x - y * y - z * z)
    return np.where(w * w + x * x + y * y + z * z > 0, yaw, np.nan)


def _ordered(table: Table, poses: Array) -> Array:
    usable = np.isfinite(poses).all(axis=1)
    if not usable.any():
        raise InputError(f"{table.file.path}: no row has a finite position and orientation")
    if not usable.all():
        problem = f"no finite pose; {np.count_nonzero(~usable)} such rows are left out"
        table.file.warn(table.lines[int(usable.argmin())], problem)
    poses = poses[usable]
    laps = np.split(poses, np.flatnonzero(np.diff(poses[:, 0]) < -_RESET) + 1)
    if min(map(len, laps)) < _SHORTEST_LAP:
        laps = [poses]
    return np.vstack([lap[np.unique(lap[:, 0], return_index=True)[1]] for lap in laps])
