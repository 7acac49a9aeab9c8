"""Reflectors in a lidar's scans or clouds: how bright they are, and how thick."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import Any

import numpy as np

from kalman_localization.arrays import Array, Points
from kalman_localization.inputs.common import drops
from kalman_localization.inputs.lidar.lidar_cloud import INTENSITY_FIELDS, cloud_column
from kalman_localization.inputs.lidar.posts import INTENSITY_ADVICE
from kalman_localization.offline.init.samples import Topic
from kalman_localization.offline.init.sensors.candidate import Candidate, Unusable

Returns = tuple[Points, Array]
"""One sweep's returns as seen from above, and their intensities."""

_MAX_SWEEPS = 200
"""Enough for the statistics."""
_MAX_BRIGHT_SHARE = 0.25
_FEWEST_BRIGHT = 0.25
"""Returns a sweep. What is rarer is a glint."""
_VALLEY_SHARE = 1.5
"""From the upper side of the histogram's valley to the lower, the count grows by this at most."""
_VALLEY_WIDTH = 0.3
"""Of the span from the median to the brightest. A smooth tail gives about 0.1."""
_MIN_CONTRAST = 1.2
"""Of a reflector's intensity to a wall's."""
_APART = 0.2
"""Metres between neighbouring returns that belong to different reflectors."""
_MIN_COLUMNS, _MIN_POSTS = 4, 10
"""Directions that show a reflector's shape, and sightings that average out the range noise."""
_MIN_BULGE = 0.3
"""Of the radius. A parabola through a post's near side bulges by about 0.7, and tape by 0."""


def find_reflectors(topic: Topic) -> Candidate:
    """Raises Unusable if nothing stands out."""
    sweeps, beams = [], 0
    for message in topic.messages[:: len(topic.messages) // _MAX_SWEEPS + 1]:
        with suppress(*drops.MALFORMED), np.errstate(all="ignore"):
            points, intensities = _returns(message)
            usable = np.isfinite(points) & (points != 0) & np.isfinite(intensities)
            sweeps.append((points[usable], intensities[usable]))
            beams += len(points)
    intensities = np.concatenate([np.zeros(0), *(each for _, each in sweeps)])
    if not intensities.any():
        problem = "it has no intensities, which are needed to find reflectors"
        raise Unusable(f"{problem}; {INTENSITY_ADVICE}")
    if not np.ptp(intensities) and len(intensities) >= _MAX_BRIGHT_SHARE * beams:
        problem = f"every return has the intensity {intensities[0]:g}, so no reflector stands out"
        raise Unusable(f"{problem}; {INTENSITY_ADVICE}")
    dim, bright = _valley(intensities, len(sweeps), beams)
    threshold = float(f"{(dim + bright) / 2:.3g}")
    candidate = Candidate.on("lidar", topic)
    why = (
        f"Most returns have an intensity of up to {dim:.4g}. Those of {bright:.4g} or more are "
        "assumed to be reflectors."
    )
    candidate.guess("reflectors.min_intensity", threshold, why)
    if radius := _radius([points[each >= threshold] for points, each in sweeps]):
        candidate.set("reflectors.radius", radius, "This radius was measured on the nearest posts.")
    else:
        why = (
            "The reflectors look flat, or too few beams hit them to show their shape. If they "
            "are round posts, set their radius in metres."
        )
        candidate.guess("reflectors.radius", 0.0, why)
    return candidate


def _returns(message: Any) -> Returns:
    if hasattr(message, "ranges"):
        ranges = np.asarray(message.ranges, float)
        angles = message.angle_min + message.angle_increment * np.arange(len(ranges))
        returned = (ranges >= message.range_min) & (ranges <= (message.range_max or np.inf))
        intensities = np.asarray(message.intensities, float).reshape(len(ranges))
        return np.where(returned, ranges, 0.0) * np.exp(1j * angles), intensities
    names = {field.name for field in message.fields}
    brightness = next((name for name in INTENSITY_FIELDS if name in names), INTENSITY_FIELDS[0])
    x, y, intensities = (
        cloud_column(message, name).astype(float) for name in ("x", "y", brightness)
    )
    return x + 1j * y, intensities


def _valley(intensities: Array, sweeps: int, beams: int) -> tuple[float, float]:
    """The two sides of the widest stretch of the histogram's tail that is nearly empty.

    Reflectors are too few for a split by variance, such as Otsu's, which would cut the walls.
    """
    ordered = np.sort(intensities)[::-1]
    counts = np.arange(
        int(_FEWEST_BRIGHT * sweeps) + 1, _MAX_BRIGHT_SHARE * len(ordered), dtype=int
    )
    if len(counts):
        upper, lower = ordered[counts - 1], ordered[(_VALLEY_SHARE * counts).astype(int)]
        best = int((upper - lower).argmax())
        dim, bright = float(lower[best]), float(upper[best])
        span = upper[0] - np.median(ordered)
        if bright - dim > _VALLEY_WIDTH * span and bright > _MIN_CONTRAST * dim:
            return dim, bright
    if len(ordered) < _MAX_BRIGHT_SHARE * beams and ordered[-1] > ordered[0] / 2:
        return 0.0, float(ordered[-1])  # Only reflectors return at all.
    raise Unusable(
        f"no returns stand out as reflectors (the highest intensity is {ordered[0]:.4g})"
    )


def _radius(sweeps: Sequence[Points]) -> float:
    """Zero unless the nearest reflectors bulge towards the lidar, as posts do."""
    groups = sorted((g for each in sweeps for g in _groups(each)), key=lambda g: abs(g[0]))
    shapes = []
    for group in groups[: len(groups) // 4]:
        facing = group * np.exp(-1j * np.angle(group.mean()))
        if len(np.unique(np.angle(facing).round(4))) >= _MIN_COLUMNS:
            radius = 3**0.5 * facing.imag.std()  # Beams fall evenly across the diameter.
            powers = np.vander(facing.imag / radius, 3)
            shapes.append((radius, np.linalg.lstsq(powers, facing.real, rcond=None)[0][0]))
    if len(shapes) < _MIN_POSTS:
        return 0.0
    radius, bulge = np.median(shapes, axis=0)
    return round(float(radius), 3) if bulge > _MIN_BULGE * radius else 0.0


def _groups(points: Points) -> Iterator[Points]:
    if len(points):
        points = points[np.angle(points).argsort()]
        yield from np.split(points, np.flatnonzero(abs(np.diff(points)) > _APART) + 1)
