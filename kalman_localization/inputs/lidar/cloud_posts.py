"""Reflector posts among a cloud's bright returns, once these are level."""

import math

import numpy as np

from kalman_localization.arrays import Array, Indices, Points
from kalman_localization.inputs.lidar.posts import Groups, fit_posts, largest_gap
from kalman_localization.inputs.readings.reading import Source

_COLUMN_STEP = math.tau / 1024
"""Radians between a usual lidar's columns. Neighbours are still joined at twice that."""
_MIN_RANGE = 0.01
"""Metres. Straight above the lidar a bearing means nothing."""


def find_posts(returns: Points, carried: Array, source: Source) -> tuple[Points, Array]:
    """The posts' axes, and each post's mean of every row of `carried`: a value for each return."""
    ranges, bearings = np.maximum(abs(returns), _MIN_RANGE), _unbroken(np.angle(returns))
    gaps = largest_gap(ranges, _COLUMN_STEP, source.settings.reflectors.radius)
    labels = np.zeros(len(returns), np.intp)
    order = np.arange(len(returns))
    # An XY cut. The last pass parts neighbours that something behind them had joined.
    for values, limits in ((bearings, gaps / ranges), (ranges, gaps), (bearings, gaps / ranges)):
        order, labels = _cut(values, limits, order, labels)
    groups = Groups.beginning_at(np.diff(labels, prepend=-1) > 0)
    centres, is_post = fit_posts(bearings[order], ranges[order], groups, _COLUMN_STEP, source)
    return centres[is_post], np.array([groups.means(row[order])[is_post] for row in carried])


def _unbroken(bearings: Array) -> Array:
    """The same directions, with the jump of a full turn put where there is no return."""
    ordered = np.sort(bearings)
    seam = ordered[np.diff(ordered, append=ordered[0] + math.tau).argmax()]
    return np.where(bearings > seam, bearings - math.tau, bearings)


def _cut(values: Array, limits: Array, order: Indices, labels: Indices) -> tuple[Indices, Indices]:
    """Sort each group by `values`, and split it at every gap. `labels` is parallel to `order`."""
    order = order[np.lexsort((values[order], labels))]
    limits = limits[order]
    apart = np.diff(values[order]) > np.minimum(limits[1:], limits[:-1])
    return order, np.concatenate(([0], np.cumsum(apart | (np.diff(labels) > 0))))
