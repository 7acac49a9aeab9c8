"""Which column of an unknown message is the id, the range, the bearing or the position."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from kalman_localization.arrays import Array
from kalman_localization.localization.beacons import BeaconMap
from kalman_localization.offline.init.sensors.columns import words
from kalman_localization.offline.init.sensors.units import (
    ANGLE_UNITS,
    DEGREE,
    Series,
    misfit,
    unit_by_motion,
)

Columns = Mapping[str, list[Any]]

_ID = {"id", "ids", "address", "addr", "name", "label", "code", "number", "uid", "mac", "anchor"}
RANGE = {"range", "ranges", "distance", "distances", "dist", "dis", "rho", "r", "d"}
_BEARING = {
    "bearing",
    "bearings",
    "azimuth",
    "azimuths",
    "az",
    "aoa",
    "angle",
    "angles",
    "theta",
    "phi",
    "yaw",
}
_ELEVATION = {"elevation", "elevations", "elev", "el"}
_OTHER = {
    "std",
    "stddev",
    "sigma",
    "var",
    "variance",
    "covariance",
    "err",
    "error",
    "min",
    "max",
    "rate",
}
"""Words that make a field something about the measurement, and not the measurement."""
_NO_PLACE = {"corner", "corners", "centre", "pixel", "px", "image", "size", "velocity", "scale"}
_FITS = 0.6
"""The largest `misfit` of the right bearing. A constant in its place gives about 1."""
_CLEARLY = 0.8
"""The share of the plainest reading's misfit that another must get under."""


def named(columns: Columns, vocabulary: set[str]) -> list[str]:
    """The columns of changing numbers that have one of these words, the plainest name first."""
    paths = (path for path in _measures(columns) if words(path) & vocabulary)
    return sorted(paths, key=lambda path: len(words(path)))


def id_column(columns: Columns, beacons: BeaconMap) -> tuple[str, bool]:
    """The path, if any, and whether the map confirms it. Ids recur, unlike counters."""
    ranked = []
    for path, values in columns.items():
        distinct = set(values)
        if type(values[0]) not in (int, str) or 2 * len(distinct) > len(values):
            continue
        known = {name for name in distinct if beacons.index_of(name) is not None}
        share = sum(name in known for name in values) / len(values)
        confirmed, has_name = len(known) > 1 and share > 0.5, bool(words(path) & _ID)
        if confirmed or has_name:
            ranked.append((confirmed, has_name, len(known), len(distinct) > 1, path))
    return (max(ranked)[-1], max(ranked)[0]) if ranked else ("", False)


def range_column(columns: Columns, series: Series) -> str:
    """By its name, or else as the one positive number that follows the robot's travel."""
    if paths := named(columns, RANGE):
        return paths[0]
    fitting = (
        path
        for path in _measures(columns)
        if not words(path) & (_BEARING | _ELEVATION | _ID | {"x", "y", "z"})
        and min(columns[path]) >= 0
        and unit_by_motion(columns[path], series)
    )
    return next(fitting, "")


def bearing_column(
    columns: Columns, ranges: Array | None, series: Series
) -> tuple[str, float, str]:
    """The path, with a minus if it runs clockwise; radians in one unit; and how that was found."""
    by_name = named(columns, _BEARING)
    path, unit, plain = "", 1.0, math.inf
    if by_name:
        path, values = by_name[0], np.array(columns[by_name[0]], float)
        in_degrees = words(path) & {"deg", "degrees"} or (abs(values) > math.tau + 0.1).mean() > 0.1
        unit = DEGREE if in_degrees else 1.0
        plain = math.inf if ranges is None else misfit(ranges, unit * values, series)
    fits = [
        (misfit(ranges, sign * each * np.array(columns[name], float), series), name, sign, each)
        for name in by_name or _measures(columns)
        for each in ANGLE_UNITS
        for sign in (1, -1)
        if ranges is not None
    ]
    if fits and min(fits)[0] < min(_FITS, _CLEARLY * plain):
        _, name, sign, unit = min(fits)
        way = "counter-clockwise" if sign > 0 else "clockwise"
        return (
            "-" * (sign < 0) + name,
            unit,
            f"The bearing is read {way} in {ANGLE_UNITS[unit]}, which fits the odometry.",
        )
    basis = "which fits the odometry" if plain < _FITS else "which the odometry could not confirm"
    return path, unit, f"The bearing is read counter-clockwise in {ANGLE_UNITS[unit]}, {basis}."


def elevation_column(columns: Columns) -> str:
    """By its name."""
    return next(iter(named(columns, _ELEVATION)), "")


def position_column(columns: Columns) -> tuple[str, Array]:
    """The path of a point, or the paths of its coordinates, and its distance in each row."""
    for path, values in columns.items():
        if type(values[0]) is tuple and len(set(values)) > 1 and not words(path) & _NO_PLACE:
            return path, np.linalg.norm(values, axis=1)
    axes = [named(columns, {axis})[:1] for axis in "xyz"]
    paths = [path for each in axes for path in each if not words(path) & _NO_PLACE]
    if axes[0] and axes[1] and len(paths) > 1:
        return ", ".join(paths), np.linalg.norm([columns[path] for path in paths], axis=0)
    return "", np.zeros(0)


def _measures(columns: Columns) -> list[str]:
    return [
        path
        for path, values in columns.items()
        if type(values[0]) in (int, float) and len(set(values)) > 1 and not words(path) & _OTHER
    ]
