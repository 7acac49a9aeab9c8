"""A reading, checked value by value and turned into a scan in the sensor's levelled frame."""

import math
from collections import Counter
from typing import TypeVar

import numpy as np
from transforms3d.quaternions import quat2mat

from kalman_localization.arrays import Array
from kalman_localization.inputs.common import drops
from kalman_localization.inputs.frames.mount import Mount
from kalman_localization.inputs.frames.transform import MAX_LENGTH, Point
from kalman_localization.inputs.readings.reading import Reading, Source
from kalman_localization.inputs.tags.tag_poses import level_tags
from kalman_localization.localization.scan import Fix, Scan

Item = TypeVar("Item")

_MIN_RANGE = 1e-6
_MAX_ANGLE = 1e3
_MAX_RANGE_STD = 99.0
_MAX_BEARING_STD = math.pi
"""Stated noise beyond these is a placeholder for "unknown"."""
_STEEP = math.cos(math.radians(30))


def level(reading: Reading, mount: Mount, source: Source) -> Scan | None:
    """The usable observations, if any; the rest are counted. Points come already levelled."""
    if reading.fix is not None:
        return Scan.of_fix(
            source.name, reading.stamp, _headed(reading.fix, reading, mount), mount.pose
        )
    count = len(reading)
    range_stds = _stated(reading.range_stds, _MAX_RANGE_STD, source.dropped)
    bearing_stds = _stated(reading.bearing_stds, _MAX_BEARING_STD, source.dropped)
    points = _points(reading, mount)
    if points is None:
        ranges = list(reading.ranges or [math.nan] * count)
        bearings = list(reading.bearings or [math.nan] * count)
        rows = _usable_polar(ranges, bearings, source.dropped)
        bearings = _levelled_bearings(reading, bearings, mount)
    else:
        rows = _usable_points(points, source.dropped)
        ranges = [max(math.hypot(x, y), _MIN_RANGE) for x, y, _ in points]
        bearings = [math.atan2(y, x) for x, y, _ in points]
        for row in rows:
            if ranges[row] < _STEEP * math.hypot(*points[row]):
                range_stds = range_stds or [0.0] * count
                bearing_stds = bearing_stds or [0.0] * count
                range_stds[row], bearing_stds[row] = _overhead_noise(
                    points[row],
                    range_stds[row] or source.settings.range_std,
                    bearing_stds[row] or source.settings.bearing_std,
                )
    if not rows:
        return None
    wants_tags = source.beacons.has_orientations or source.all_tags
    return Scan(
        source.name,
        reading.stamp,
        _array(ranges, rows),
        _array(bearings, rows),
        reading.ids and _pick(reading.ids, rows),
        mount.pose,
        mount.height,
        points is None,
        _array(range_stds, rows) if range_stds else None,
        _array(bearing_stds, rows) if bearing_stds else None,
        level_tags(reading, rows, mount) if wants_tags else None,
    )


def _headed(fix: Fix, reading: Reading, mount: Mount) -> Fix:
    """The fix with the heading of the levelled frame, however the sensor's own axes point."""
    if not (reading.orientations and reading.orientations[0]):
        return fix
    x, y, _ = quat2mat(reading.orientations[0]) @ mount.axes[0]
    return fix._replace(yaw=math.atan2(y, x))


def _pick(values: list[Item], rows: list[int]) -> list[Item]:
    return values if len(rows) == len(values) else [values[row] for row in rows]


def _array(values: list[float], rows: list[int]) -> Array:
    return np.array(_pick(values, rows), float)


def _stated(stds: list[float] | None, limit: float, dropped: Counter[str]) -> list[float] | None:
    """Stated noise with zero for what is not given, or None if none is."""
    if stds is None:
        return None
    if infinite := sum(map(math.isinf, stds)):
        dropped[drops.BAD_VALUE] += infinite
    given = [std if 1e-9 < std <= limit else 0.0 for std in stds]
    return given if any(given) else None


def _has_elevations(reading: Reading) -> bool:
    """Planar sensors fill the field with zeros, which says nothing about the beacons' heights."""
    elevations = reading.elevations
    return bool(elevations and any(elevations) and all(abs(e) < _MAX_ANGLE for e in elevations))


def _points(reading: Reading, mount: Mount) -> list[Point] | None:
    """The observations as levelled points, if all three coordinates of each were measured."""
    if reading.points is not None:
        return reading.points
    ranges, bearings, elevations = reading.ranges, reading.bearings, reading.elevations
    if not (ranges and bearings and elevations and _has_elevations(reading)):
        return None
    if not all(0 <= r < MAX_LENGTH for r in ranges) or not all(
        abs(b) < _MAX_ANGLE for b in bearings
    ):
        return None
    rays = mount.rays(bearings, elevations)
    return [(r * x, r * y, r * z) for r, (x, y, z) in zip(ranges, rays, strict=True)]


def _levelled_bearings(reading: Reading, bearings: list[float], mount: Mount) -> list[float]:
    if reading.elevations and _has_elevations(reading):
        return [math.atan2(y, x) for x, y, _ in mount.rays(bearings, reading.elevations)]
    return mount.bearings(bearings)


def _usable_polar(ranges: list[float], bearings: list[float], dropped: Counter[str]) -> list[int]:
    """The rows that measure something. A bad value beside a good one is replaced by NaN."""
    rows = []
    for row, distance in enumerate(ranges):
        has_range, has_bearing = 0 < distance < MAX_LENGTH, abs(bearings[row]) < _MAX_ANGLE
        if has_range and has_bearing:
            rows.append(row)
            continue
        bad = not (has_range or math.isnan(distance)) or not (
            has_bearing or math.isnan(bearings[row])
        )
        ranges[row] = distance if has_range else math.nan
        bearings[row] = bearings[row] if has_bearing else math.nan
        if -math.inf < distance <= 0:  # How drivers say "no reply". Its bearing is a filler too.
            dropped[drops.DROPOUT] += 1
            continue
        if has_range or has_bearing:
            rows.append(row)
        if bad or not (has_range or has_bearing):
            dropped[drops.BAD_VALUE] += 1
    return rows


def _usable_points(points: list[Point], dropped: Counter[str]) -> list[int]:
    rows = []
    for row, point in enumerate(points):
        distance = math.hypot(*point)
        if _MIN_RANGE < distance < MAX_LENGTH:
            rows.append(row)
        else:
            dropped[drops.AT_ORIGIN if distance <= _MIN_RANGE else drops.BAD_VALUE] += 1
    return rows


def _overhead_noise(point: Point, range_std: float, bearing_std: float) -> tuple[float, float]:
    """The noise of a steep sighting in the plane: right overhead, a bearing means nothing."""
    distance = math.hypot(*point)
    cos, sin = math.hypot(*point[:2]) / distance, point[2] / distance
    return (
        math.hypot(range_std * cos, distance * bearing_std * sin),
        bearing_std / max(cos, bearing_std / _MAX_BEARING_STD),
    )
