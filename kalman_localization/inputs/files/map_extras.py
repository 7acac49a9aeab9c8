"""A map's further columns: the orientation of tags, and the range offset of anchors.

A map works without them, and may use their headings for notes of its own. So what cannot be read
is reported with its line and cause and then left out, and the beacons stay.
"""

import math
from collections.abc import Mapping, Sequence

import numpy as np
from transforms3d.euler import euler2mat
from transforms3d.quaternions import mat2quat, quat2mat

from kalman_localization.arrays import Array, Mask
from kalman_localization.errors import InputError
from kalman_localization.inputs.files.headings import ANGLE_UNITS, LENGTH_UNITS, unit_size
from kalman_localization.inputs.files.numerals import read_numbers
from kalman_localization.inputs.files.table import Table
from kalman_localization.inputs.files.text import quote
from kalman_localization.localization.beacons import BeaconMap

QUATERNION = ("qx", "qy", "qz", "qw")
ANGLES = ("roll", "pitch", "yaw")
OFFSET = "range_offset"

_MAX_ANGLE = math.tau + 0.02
"""Radians: a full turn, rounded up. More is in degrees."""
_MAX_OFFSET = 100.0
"""Metres, as for the parameter of the same name. More is in millimetres."""
_NORM_TOLERANCE = 0.05
"""How far from 1 the length of a quaternion comes by rounding it to one or two digits."""


def read_orientations(table: Table, units: Mapping[str, str]) -> Array | None:
    """A rotation matrix for each row, or NaN. Where a row has both forms, the quaternion counts."""
    angles = _read_set(table, ANGLES, units, ANGLE_UNITS, _MAX_ANGLE, "deg")
    quaternions = _read_set(table, QUATERNION, {}, {}, math.inf, "")
    if angles is None and quaternions is None:
        return None
    rotations = np.full((len(table.lines), 3, 3), np.nan)
    if angles is not None:
        for row in np.flatnonzero(_complete(table, ANGLES, angles)):
            rotations[row] = euler2mat(*angles[row])
    if quaternions is not None:
        norms = np.where(_complete(table, QUATERNION, quaternions), _norms(quaternions), np.nan)
        usable = (norms > _NORM_TOLERANCE) & (norms < 1 / _NORM_TOLERANCE)
        _warn(table, ~np.isnan(norms) & ~usable, "the quaternion is no rotation, and is ignored")
        stretched = usable & (abs(norms - 1) > _NORM_TOLERANCE)
        _warn(table, stretched, "the quaternion's length is not 1, so it is scaled")
        for row in np.flatnonzero(usable):
            rotations[row] = quat2mat(np.roll(quaternions[row], 1))
    return rotations


def read_range_offsets(table: Table, units: Mapping[str, str], in_metres: bool) -> Array | None:
    """Metres for each row, or NaN. Unless the coordinates are `in_metres`, it needs a unit."""
    if not in_metres and any(table.columns.get(OFFSET, ())) and not units[OFFSET]:
        problem = f"{OFFSET} has no unit, and is ignored; give it one, as in '{OFFSET} [m]'"
        table.file.warn(table.header_line, problem)
        return None
    offsets = _read_set(table, (OFFSET,), units, LENGTH_UNITS, _MAX_OFFSET, "mm")
    return None if offsets is None else offsets[:, 0]


def extra_columns(beacons: BeaconMap) -> dict[str, Array]:
    """The further columns that this map needs when it is written."""
    columns: dict[str, Array] = {}
    if beacons.has_orientations:
        quaternions = np.full((len(beacons), 4), np.nan)
        for row in np.flatnonzero(np.isfinite(beacons.orientations).all(axis=(1, 2))):
            quaternions[row] = np.roll(mat2quat(beacons.orientations[row]), -1)
        columns |= dict(zip(QUATERNION, quaternions.T, strict=True))
    if np.isfinite(beacons.range_offsets).any():
        columns[OFFSET] = beacons.range_offsets
    return columns


def _read_set(
    table: Table,
    names: Sequence[str],
    units: Mapping[str, str],
    known_units: Mapping[str, float],
    limit: float,
    likely_unit: str,
) -> Array | None:
    """Columns that only make sense together, side by side in SI units, if they can be read."""
    given = [name for name in names if name in table.columns]
    if not any(any(table.columns[name]) for name in given):
        return None
    try:
        try:
            if missing := [name for name in names if name not in given]:
                raise InputError(f"an orientation also needs {', '.join(missing)}")
            sizes = [unit_size(name, units.get(name, ""), known_units) for name in names]
            if len(set(sizes)) > 1 and not all(units[name] for name in names):
                raise InputError(f"only some of {', '.join(names)} have a unit")
        except InputError as error:
            raise table.file.error(table.header_line, str(error)) from error
        # The coordinates show what a point and a comma mean in this file.
        small = known_units is LENGTH_UNITS and sizes[0] < 1.0
        numbers = read_numbers(table, [*names, "x", "y"], small_units=small)
        values = np.column_stack([numbers[name] for name in names]) * sizes
        for row, column in np.argwhere(abs(values) > limit)[:1]:
            name = names[column]
            problem = f"{name} is {quote(table.columns[name][row])}, which is too large"
            cure = f"give its unit, as in '{name} [{likely_unit}]'"
            raise table.file.error(table.lines[row], f"{problem}; {cure}")
    except InputError as error:
        table.file.log(f"{error}. The map is read without {', '.join(given)}")
        return None
    return values


def _norms(quaternions: Array) -> Array:
    with np.errstate(over="ignore"):
        return np.linalg.norm(quaternions, axis=1)


def _complete(table: Table, names: Sequence[str], values: Array) -> Mask:
    """The rows that have every value. Those with only some are reported."""
    blanks = np.isnan(values).sum(axis=1)
    partial = (blanks > 0) & (blanks < len(names))
    _warn(table, partial, f"only some of {', '.join(names)} are given, so they are ignored")
    return blanks == 0


def _warn(table: Table, rows: Mask, problem: str) -> None:
    table.file.warn_lines([table.lines[row] for row in np.flatnonzero(rows).tolist()], problem)
