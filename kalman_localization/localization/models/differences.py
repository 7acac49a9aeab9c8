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
_WILD = 5.0
"""Times the noise, or the median deviation, beyond which an anchor has no say in that length."""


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
    deviations = np.abs(lengths - _median(lengths))
    has_say = deviations <= _WILD * np.maximum(_median(deviations), sight.conditions["noise"])
    parts = np.nan_to_num(lengths), group.offsets / group.distances, group.distances
    return _Shared(*((each * has_say).sum(axis=-1) / has_say.sum(axis=-1) for each in parts))


def _median(values: Array) -> Array:
    """Along the last axis, less its NaN. For such small arrays, `np.nanmedian` is far slower."""
    ordered, count = np.sort(values), np.isfinite(values).sum(axis=-1, keepdims=True)
    middle = np.concatenate([(count - 1) // 2, count // 2], axis=-1)
    return np.take_along_axis(ordered, middle, axis=-1).mean(axis=-1, keepdims=True)
