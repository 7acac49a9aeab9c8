"""Time differences of arrival, as each anchor's distance less one unknown length.

    value = distance + the anchor's offset + a length that the scan shares

The reference is an observation like the others, with a value of zero. The shared length is fitted
to each scan, and what it leaves has independent noise. That is exactly the least squares solution
for differences whose noise is correlated through their reference.
"""

import math
from collections.abc import Sequence
from types import MappingProxyType
from typing import Any, NamedTuple

import numpy as np

from kalman_localization.arrays import Array, Indices
from kalman_localization.localization.beacons import BeaconMap
from kalman_localization.localization.models.measurement import (
    Measured,
    Polar,
    Sight,
    Slopes,
    Targets,
    stated_variances,
)
from kalman_localization.localization.models.radio import Radio
from kalman_localization.localization.models.view import View
from kalman_localization.localization.options import SensorOptions
from kalman_localization.localization.scan import Scan

_GROUP = 12
"""Anchors that share one fitted length. A larger scan is cut into groups, to bound the cost."""
_AGREEING = 1 / 3
"""The share of the anchors whose paths are taken to be clear."""
_WILD = 5.0
"""Times the noise, or their spread, beyond which an anchor has no say in that length."""


class _Fellows(NamedTuple):
    """Each observation's group of anchors, along a further axis."""

    targets: Targets
    own_offsets: Array


class _Shared(NamedTuple):
    """The fitted length, and the group's mean derivatives."""

    length: Array
    direction: Any
    distance: Array


class Differences(Radio):
    """`range_std` is that of a difference, so each arrival has half of its variance."""

    prior_stds = MappingProxyType({})
    shares_offset = True

    def read(self, scan: Scan, options: SensorOptions) -> Measured:
        variances = stated_variances(scan.range_stds, options.range_std, len(scan.ranges))
        return Measured(scan.ranges[:, None], variances / 2, {})

    def among(self, measured: Measured, rows: Sequence[int]) -> Measured:
        count = len(rows)
        groups = math.ceil(count / _GROUP)
        slots = (np.arange(count) % groups)[:, None] + groups * np.arange(_GROUP)
        members = np.minimum(slots, count - 1)
        conditions = {
            "fellows": np.array(rows)[members],
            "arrivals": np.where(slots < count, measured.values[members, 0], np.nan),
            "noise": np.sqrt(measured.variances),
        }
        return measured._replace(conditions=conditions)

    def targets(
        self, beacons: BeaconMap, rows: Indices, measured: Measured, heights: Any
    ) -> Targets:
        own = super().targets(beacons, rows, measured, heights)
        fellows = measured.conditions["fellows"]
        others = super().targets(beacons, fellows, measured, np.asarray(heights)[..., None])
        return own._replace(details=_Fellows(others, own.details))

    def predict(self, sight: Sight) -> list[Array]:
        own = np.nan_to_num(sight.targets.details.own_offsets)
        return [sight.view.range_scale * sight.distances + own + _shared(sight).length]

    def slopes(self, sight: Sight) -> list[Slopes]:
        shared = _shared(sight)
        gradient = (shared.direction - sight.offsets / sight.distances) * sight.view.range_scale
        by_scale = sight.distances - shared.distance
        return [{"x": gradient.real, "y": gradient.imag, "range_scale": by_scale}]

    def locate(self, view: View, measured: Measured, doubt: View | None = None) -> Polar:
        return Polar(*[np.full_like(measured.values[..., 0], np.nan)] * 4)

    def rules_out_depth(self, measured: Measured) -> bool:
        return True

    def mapped_offsets(self, sight: Sight) -> Array:
        return sight.targets.details.own_offsets


def _shared(sight: Sight) -> _Shared:
    x, y, scale = (
        np.asarray(each)[..., None] for each in (*sight.view[:2], sight.view.range_scale)
    )
    fellows = sight.targets.details.targets
    group = Sight(View(x, y, 0.0), fellows, {})
    lengths = (
        sight.conditions["arrivals"] - scale * group.distances - np.nan_to_num(fellows.details)
    )
    middle, spread = _densest(lengths)
    has_say = np.abs(lengths - middle) <= _WILD * np.maximum(spread, sight.conditions["noise"])
    parts = np.nan_to_num(lengths), group.offsets / group.distances, group.distances
    return _Shared(*((each * has_say).sum(axis=-1) / has_say.sum(axis=-1) for each in parts))


def _densest(values: Array) -> tuple[Array, Array]:
    """The middle and half the width of the shortest span that holds a share of the last axis.

    With half of the paths blocked, a median would lie between them and the clear ones.
    """
    ordered, count = np.sort(values), np.isfinite(values).sum(axis=-1, keepdims=True)
    steps = np.maximum(np.ceil(_AGREEING * count).astype(int) - 1, count > 1)
    lasts = np.minimum(np.arange(values.shape[-1]) + steps, values.shape[-1] - 1)
    widths = np.take_along_axis(ordered, lasts, axis=-1) - ordered
    widths[np.arange(values.shape[-1]) + steps >= count] = np.inf
    first = widths.argmin(axis=-1, keepdims=True)
    half = np.take_along_axis(widths, first, axis=-1) / 2
    return np.take_along_axis(ordered, first, axis=-1) + half, half
