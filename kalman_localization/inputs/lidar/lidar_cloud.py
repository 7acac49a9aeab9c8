"""A lidar's whole PointCloud2, cut down to its bright returns."""

from functools import reduce
from typing import Any

import numpy as np
from numpy.typing import NDArray

from kalman_localization.arrays import Indices, Mask
from kalman_localization.errors import InputError
from kalman_localization.inputs.common.headers import read_header
from kalman_localization.inputs.frames.transform import MAX_LENGTH
from kalman_localization.inputs.lidar.posts import note_intensities
from kalman_localization.inputs.readings.reading import MAX_SWEEP, Reading, Source, Sweep

FIELD_CODES = dict(enumerate("bBhHiIfdqQ", start=1))
"""The `struct` code of each PointField datatype, which numpy knows too."""
INTENSITY_FIELDS = ("intensity", "reflectivity", "signal", "i")
MAX_BRIGHT = 65_536
"""Returns in one cloud: a quarter of 128 rings of 2048. More means that walls pass as bright."""

_TIME_FIELDS = ("time", "t", "timestamp", "time_stamp", "offset_time", "time_offset")
_TIME_UNITS = (1.0, 1e-3, 1e-6, 1e-9)
"""Seconds. They are a thousand apart, so only one makes a sweep of a likely length."""


def bright_returns(cloud: Any, intensity_field: str, source: Source) -> Reading:
    """Posts stand upright, so they are fitted later, once the lidar's tilt is known."""
    stamp, frame = read_header(cloud)
    names = {field.name for field in cloud.fields}
    axes = [cloud_column(cloud, axis) for axis in "xyz" if axis != "z" or axis in names]
    intensities = cloud_column(cloud, intensity_field)
    unit = source.settings.fields.length_unit or 1.0
    with np.errstate(all="ignore"):  # No return is NaN, or a point at the origin.
        reach = reduce(np.add, (np.abs(axis, dtype=np.float32) for axis in axes))
        returned = (reach > 0) & (reach < MAX_LENGTH / unit)
        rows = np.flatnonzero(returned & (intensities >= source.settings.reflectors.min_intensity))
        note_intensities(intensities[returned], len(intensities), source)
    if len(rows) > MAX_BRIGHT:
        raise InputError(
            f"{len(rows)} bright points in one cloud; the limit is {MAX_BRIGHT}, "
            f"so raise {source.name}.reflectors.min_intensity"
        )
    if not len(rows):
        return Reading(stamp, frame)
    returns = np.zeros((len(rows), 3))
    returns[:, : len(axes)] = np.column_stack([axis[rows] for axis in axes])
    time_field = next((name for name in _TIME_FIELDS if name in names), None)
    sweep = _timed(cloud_column(cloud, time_field), returned, rows, stamp) if time_field else None
    return Reading(stamp, frame, returns=returns * unit, sweep=sweep or _untimed(cloud, rows))


def cloud_column(cloud: Any, name: str) -> NDArray[Any]:
    """One field of every point, row after row, without the padding."""
    field = next((field for field in cloud.fields if field.name == name), None)
    if field is None:
        names = ", ".join(field.name for field in cloud.fields[:20])
        raise InputError(f"the cloud has no field {name}; its fields are {names}")
    if field.datatype not in FIELD_CODES:
        raise InputError(f"field {name} has the unknown datatype {field.datatype}")
    kind = np.dtype((">" if cloud.is_bigendian else "<") + FIELD_CODES[field.datatype])
    if field.offset + kind.itemsize > cloud.point_step:
        raise InputError(f"field {name} ends beyond point_step")
    row = cloud.width * cloud.point_step
    stride = max(cloud.row_step, row)
    size = (cloud.height - 1) * stride + row
    if len(cloud.data) < size:
        count = cloud.width * cloud.height
        raise InputError(f"{count} points need {size} bytes of data, not {len(cloud.data)}")
    shape, strides = (cloud.height, cloud.width), (stride, cloud.point_step)
    return np.ndarray(shape, kind, cloud.data, field.offset, strides).ravel()


def _timed(times: NDArray[Any], returned: Mask, rows: Indices, stamp: float) -> Sweep | None:
    """From the points' own times, in any unit, counted from the stamp or from the epoch."""
    known = times[returned]
    first, last = float(known.min()), float(known.max())
    for unit in _TIME_UNITS:
        duration = (last - first) * unit
        if MAX_SWEEP / 1000 <= duration < MAX_SWEEP:
            # Times near neither zero nor the stamp are on the lidar's own clock.
            starts = (first * unit, first * unit - stamp)
            start = next((each for each in starts if abs(each) < MAX_SWEEP), 0.0)
            phases = (times[rows].astype(float) - first) / (last - first)
            return Sweep(phases, "forward", duration, start)
    return None


def _untimed(cloud: Any, rows: Indices) -> Sweep:
    """Points are stored in the order of firing, which runs along an organised cloud's long side."""
    if cloud.width >= cloud.height:
        return Sweep(rows % cloud.width / cloud.width)
    return Sweep(rows // cloud.width / cloud.height)
