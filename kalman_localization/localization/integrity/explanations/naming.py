"""Which beacons a scan shows, by its shape alone.

The match may be of any size and either handedness, and uses no odometry. So it holds under all the
mistakes that are to be explained.
"""

import numpy as np

from kalman_localization.arrays import Indices
from kalman_localization.localization.beacons import BeaconMap
from kalman_localization.localization.models.measurement import Polar
from kalman_localization.localization.models.observations import UNNAMED

_LARGEST_MAP = 64
"""Every pair of beacons is tried, and in a larger map some shape would fit by chance."""
_FEWEST_POINTS, _MOST_POINTS = 4, 10
"""Two points fix the match, so it takes two more to confirm it. The nearest few are enough."""
_SHARE_MATCHED = 0.75
"""The rest may be clutter."""
_TOLERANCE = 3.0
"""Standard deviations of a point."""
_SKEW = 0.02
"""The share of its range by which the motion during a sweep may displace a point."""


def name_by_shape(polar: Polar, beacons: BeaconMap) -> tuple[Indices, int]:
    """Each observation's beacon or `UNNAMED`, and the work that this took."""
    names, points = np.full(len(polar.ranges), UNNAMED), polar.points(0j, 0.0)
    if (
        len(points) < _FEWEST_POINTS
        or np.isnan(points).any()
        or not _FEWEST_POINTS <= len(beacons) <= _LARGEST_MAP
    ):
        return names, 1
    rows = np.argsort(polar.ranges)[:_MOST_POINTS]
    points, tolerances = (
        points[rows],
        _TOLERANCE * np.sqrt(polar.point_variances[rows]) + _SKEW * polar.ranges[rows],
    )
    first, second = np.unravel_index(np.abs(points[:, None] - points).argmax(), (len(rows),) * 2)
    if points[first] == points[second]:
        return names, 1
    shape = (points - points[first]) / (points[second] - points[first])
    tolerances = tolerances / abs(points[second] - points[first])

    starts, ends = (
        beacons.points[each, None, None] for each in np.nonzero(~np.eye(len(beacons), dtype=bool))
    )
    placed = starts + (ends - starts) * np.array([shape, shape.conjugate()])
    nearest = beacons.nearest(placed, 1)[..., 0].reshape(-1, len(rows))
    gaps = np.abs(beacons.points[nearest] - placed.reshape(nearest.shape))
    misses = gaps / (np.abs(ends - starts).repeat(2, axis=0)[:, 0] * tolerances + 1e-12)
    costs = np.square(np.minimum(misses, 1.0)).sum(axis=1)
    best, rival = np.argsort(costs)[:2]
    fits = misses[best] < 1.0
    distinct = len(set(nearest[best, fits].tolist()))
    # A layout with a symmetry leaves several matches, and then none is taken.
    if (
        distinct >= max(_FEWEST_POINTS, _SHARE_MATCHED * len(rows))
        and costs[rival] > costs[best] + 0.5
    ):
        names[rows[fits]] = nearest[best, fits]
    return names, nearest.size
