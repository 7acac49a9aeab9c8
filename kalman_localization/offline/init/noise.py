"""A sensor's noise from its own messages, with no map and no pose.

Motion is smooth, so how far a value lies from the line through its neighbours is noise.
"""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from itertools import count

import numpy as np

from kalman_localization.arrays import Array
from kalman_localization.localization.options import SensorOptions
from kalman_localization.localization.scan import Scan
from kalman_localization.offline.init.draft import Group

_MAX_SPAN = 2.5
"""Seconds over three values, which allows for a sensor at 1 Hz."""
_FEWEST = 20
"""Residuals for an estimate within about a third."""
_QUANTILE, _SIGMAS = 0.8, 1.2816
"""This share of a Gaussian lies within so many deviations. Outliers and jerks lie beyond."""
MARGIN = 2.0
"""Slowly changing errors do not show as scatter, and too little noise does more harm than much."""
_LIMITS = {
    "range_std": (0.01, 5.0),
    "bearing_std": (0.003, 0.5),
    "position_std": (0.01, 20.0),
    "corner_std": (SensorOptions.corner_std, 0.02),
}
"""Metres and radians. No map or mount is better than the least, and more is not noise."""
_SAME_BEACON = 0.5
"""Metres that a beacon without an id may seem to move between two scans."""

Track = list[tuple[float, float, float]]
"""One beacon's stamps, ranges and bearings."""


def add_noise(sensor: Group, scans: Sequence[Scan]) -> None:
    """Set the noise of whatever the scans measure."""
    series: dict[str, list[tuple[Array, Array]]] = defaultdict(list)
    if fixes := [(scan.stamp, *scan.fix[:2]) for scan in scans if scan.fix]:
        stamps, x, y = np.array(fixes).T
        series["position_std"] = [(stamps, x), (stamps, y)]
    for track in _tracks(scans, sensor.values.get("use_ids", True)):
        stamps, ranges, bearings = np.array(track).T
        for name, values in (("range_std", ranges), ("bearing_std", bearings)):
            if (known := np.isfinite(values)).any():
                smooth = np.unwrap(values[known]) if name == "bearing_std" else values[known]
                series[name].append((stamps[known], smooth))
    if any(scan.tags is not None for scan in scans):
        # A tag's distance comes from how large it looks, which is its size over that distance.
        size = sensor.values.get("tag_size", SensorOptions.tag_size)
        series["corner_std"] = [(stamps, size / ranges) for stamps, ranges in series["range_std"]]
    for name, each in series.items():
        if (measured := scatter(each)) is not None:
            value = float(f"{np.clip(MARGIN * measured, *_LIMITS[name]):.2g}")
            unit = "rad" if name in ("bearing_std", "corner_std") else "m"
            sensor.set(
                name,
                value,
                f"The measurements in the bag scatter by {measured:.2g} {unit}. This value adds a "
                "margin for errors that change slowly.",
            )


def scatter(series: Iterable[tuple[Array, Array]]) -> float | None:
    """The standard deviation of white noise, from enough pairs of stamps and values."""
    residuals = [np.zeros(0)]
    for stamps, values in series:
        before, after = np.diff(stamps)[:-1], np.diff(stamps)[1:]
        rows = np.flatnonzero((before > 0) & (after > 0) & (before + after < _MAX_SPAN))
        share = before[rows] / (before + after)[rows]
        line = (1 - share) * values[rows] + share * values[rows + 2]
        residuals.append((values[rows + 1] - line) / np.sqrt(1 + share**2 + (1 - share) ** 2))
    sizes = abs(np.concatenate(residuals))
    sizes = sizes[np.isfinite(sizes)]
    return float(np.quantile(sizes, _QUANTILE) / _SIGMAS) if len(sizes) >= _FEWEST else None


def _tracks(scans: Sequence[Scan], use_ids: bool) -> list[Track]:
    """By id, or else by the nearest observation in the scan before."""
    tracks: dict[object, Track] = defaultdict(list)
    numbers, previous = count(), dict[object, complex]()
    for scan in scans:
        current = {}
        ids = scan.ids if scan.ids and use_ids else [None] * len(scan.ranges)
        if scan.are_differences:  # The first is the reference, and has no value of its own.
            for name, value in zip(ids[1:], scan.ranges[1:], strict=True):
                tracks[name, ids[0]].append((scan.stamp, value, np.nan))
            continue
        places = (scan.ranges * np.exp(1j * scan.bearings)).tolist()
        for name, place, *values in zip(ids, places, scan.ranges, scan.bearings, strict=True):
            key: object = name
            if name is None:
                gaps = {each: abs(place - at) for each, at in previous.items()}
                near = [each for each, gap in gaps.items() if gap < _SAME_BEACON]
                key = min(near, key=gaps.__getitem__) if near else (next(numbers),)
                current[key] = place
            tracks[key].append((scan.stamp, values[0], values[1]))
        previous = current
    return [track for track in tracks.values() if len(track) > 2]
