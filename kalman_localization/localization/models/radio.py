"""A range alone to an anchor that gives its id, as UWB radios measure it.

    range = as for any range + the anchor's offset

Antenna delays make all ranges read long by decimetres, and differ from anchor to anchor.
"""

from types import MappingProxyType
from typing import Any

import numpy as np

from kalman_localization.arrays import Array, Indices
from kalman_localization.localization.beacons import BeaconMap
from kalman_localization.localization.models.measurement import Measured, Sight, Targets
from kalman_localization.localization.models.range import Range
from kalman_localization.localization.results import Calibrated

_UNKNOWN_OFFSET_STD = 0.1
"""Metres by which uncalibrated anchors differ."""
_MAPPED_OFFSET_STD = 0.03
"""Metres of error in an offset that the map gives."""


class Radio(Range):
    """A target's details are its `range_offset` in the map."""

    prior_stds = MappingProxyType({"range_offset": 0.4})
    beacon_errors, has_anchor_offsets = 1, True

    def targets(
        self, beacons: BeaconMap, rows: Indices, measured: Measured, heights: Any
    ) -> Targets:
        return (
            super()
            .targets(beacons, rows, measured, heights)
            ._replace(details=beacons.range_offsets[rows])
        )

    def predict(self, sight: Sight) -> list[Array]:
        (ranges,), mapped = super().predict(sight), sight.targets.details
        return [ranges if mapped is None else ranges + np.where(np.isnan(mapped), 0.0, mapped)]

    def beacon_jacobian(self, sight: Sight, by_view: Array) -> Array:
        stds = _offset_stds(self.mapped_offsets(sight))
        return np.broadcast_to(stds[..., None, None], (*by_view.shape[:-1], 1))

    def mapped_offsets(self, sight: Sight) -> Array:
        """The targets' `range_offset` in the map."""
        return sight.targets.details

    def anchor_offset(self, beacons: BeaconMap, row: int) -> Calibrated:
        mapped = beacons.range_offsets[row]
        return Calibrated(float(np.nan_to_num(mapped)), float(_offset_stds(mapped)))


def _offset_stds(mapped: Array) -> Array:
    """The doubt in each anchor's offset before anything is learned."""
    return np.where(np.isnan(mapped), _UNKNOWN_OFFSET_STD, _MAPPED_OFFSET_STD)
