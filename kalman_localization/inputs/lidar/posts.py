"""Reflector posts, fitted to groups of a lidar's bright returns as seen from above."""

from typing import Any, NamedTuple

import numpy as np

from kalman_localization.arrays import Array, Indices, Mask, Points
from kalman_localization.inputs.common import drops
from kalman_localization.inputs.common.causes import Cause
from kalman_localization.inputs.common.findings import Finding
from kalman_localization.inputs.readings.reading import Source

_RANGE_STEP = 0.1
"""Metres by which neighbouring returns from one reflector may differ, besides its shape."""
WALL_SHARE = 0.25
"""Of the beams. So many returns are not all of reflectors."""
INTENSITY_ADVICE = (
    "switch the driver's intensities on, with publish_intensity in urg_node, intensity in "
    "ydlidar's, or a scan_mode of RPLIDAR's that is not a capsule mode, such as Standard"
)
_BLOOM = 2.0
"""How many times its diameter a post may seem to measure, since bright returns spread."""


class Groups(NamedTuple):
    """Runs of neighbouring items in an array."""

    starts: Indices
    sizes: Indices

    @classmethod
    def beginning_at(cls, is_first: Mask) -> "Groups":
        """From a mark on the first item of each."""
        bounds = np.concatenate((is_first, [True])).nonzero()[0]
        return cls(bounds[:-1], bounds[1:] - bounds[:-1])

    def means(self, values: Array) -> Array:
        """The mean of each group's values."""
        return np.add.reduceat(values, self.starts) / self.sizes

    def extents(self, values: Array) -> Array:
        """The largest less the smallest of each group's values."""
        return np.maximum.reduceat(values, self.starts) - np.minimum.reduceat(values, self.starts)


def largest_gap(ranges: Array, step: float, radius: float) -> Array:
    """How far apart neighbouring returns from one reflector can be, with beams `step` rad apart."""
    return _RANGE_STEP + radius + 2 * step * ranges


def fit_posts(
    bearings: Array, ranges: Array, groups: Groups, step: float, source: Source
) -> tuple[Points, Mask]:
    """Each group's axis, and whether it is a post. Bearings must not wrap within a group."""
    settings = source.settings.reflectors
    radius = settings.radius
    bearing = groups.means(bearings)
    aside = bearings - bearing.repeat(groups.sizes)
    # Each return lies one radius from the axis.
    behind = np.sqrt(np.maximum(radius**2 - (ranges * np.sin(aside)) ** 2, 0.0))
    distance = groups.means(ranges * np.cos(aside) + behind)
    is_post = groups.sizes >= settings.min_beams
    if radius:  # A sign or a safety vest is wider, and a line on the floor is deeper.
        size = np.maximum(groups.extents(bearings) * distance, groups.extents(ranges) - _RANGE_STEP)
        fits = size <= 2 * radius * _BLOOM + 2 * step * distance
        source.dropped[drops.NOT_A_POST] += int(np.count_nonzero(is_post & ~fits))
        is_post &= fits
    return distance * np.exp(1j * bearing), is_post


def note_intensities(intensities: Any, beams: int, source: Source) -> None:
    """Show what helps to choose the threshold, from the intensities of the beams that returned."""
    brightest, causes = np.fmax.reduce(intensities, initial=0), source.causes
    threshold = source.settings.reflectors.min_intensity
    source.notes["brightest beam"] = f"{brightest:g} (a reflector: {threshold:g})"
    if causes.get(Finding.FLAT_INTENSITY, True) and len(intensities) > WALL_SHARE * beams:
        blanks = {"value": f"{brightest:g}", "advice": INTENSITY_ADVICE}
        flat = Cause(Finding.FLAT_INTENSITY, blanks, explains=(Finding.NOTHING_SEEN,))
        # A simulator gives zero for all but reflectors, and there may just be none in sight.
        is_flat = brightest and np.fmin.reduce(intensities) == brightest
        causes[Finding.FLAT_INTENSITY] = flat if is_flat else None
