"""The distance to a beacon.

    range = scale * distance * (1 - depth * off_axis) + offset

Some cameras report depth along their axis as range, and `depth` is 1 for them. `off_axis` is one
minus the cosine of the *measured* bearing. With the predicted one, a range would depend on the
heading, too sharply to linearize after a gap.
"""

from typing import Any

import numpy as np

from kalman_localization.arrays import Array
from kalman_localization.localization.models.measurement import (
    Measured,
    MeasurementModel,
    Polar,
    Row,
    Sight,
    Slopes,
    stated_variances,
)
from kalman_localization.localization.models.view import View
from kalman_localization.localization.options import SensorOptions
from kalman_localization.localization.scan import Scan

_WIDEST_CAMERA = 1 - np.cos(1.2)
"""`off_axis` at 1.2 rad. A sensor that sees further aside is no pinhole camera."""
_SMALLEST_SHARE = 0.2
"""Of the distance that a reported depth can be, so that undoing it stays finite."""


class Range(MeasurementModel):
    """A radio's range, or the range of a laser or a camera."""

    rows = (Row("range_std"),)
    senses_heading = False

    def read(self, scan: Scan, options: SensorOptions) -> Measured:
        variances = stated_variances(scan.range_stds, options.range_std, len(scan.ranges))
        off_axis = np.fmax(1 - np.cos(scan.bearings), 0.0)  # Zero without a bearing.
        return Measured(scan.ranges[:, None], variances, {"off_axis": off_axis})

    def predict(self, sight: Sight) -> list[Array]:
        view = sight.view
        share = _share(view, sight.conditions.get("off_axis", 0.0))
        return [view.range_scale * share * sight.distances + view.range_offset]

    def slopes(self, sight: Sight) -> list[Slopes]:
        view, distances = sight.view, sight.distances
        off_axis = sight.conditions.get("off_axis", 0.0)
        share = _share(view, off_axis)
        gradient = sight.offsets * (share / distances) * -view.range_scale
        return [
            {
                "x": gradient.real,
                "y": gradient.imag,
                "range_scale": share * distances,
                "range_offset": 1.0,
                "range_depth": -view.range_scale * off_axis * distances,
            }
        ]

    def locate(self, view: View, measured: Measured, doubt: View | None = None) -> Polar:
        off_axis = measured.conditions["off_axis"]
        share = np.maximum(_share(view, off_axis), _SMALLEST_SHARE)
        ranges = (measured.values[..., 0] - view.range_offset) / (view.range_scale * share)
        variances = measured.variances[..., 0]
        if doubt is not None:
            relative = doubt.range_scale + doubt.range_depth * off_axis**2
            variances = variances + relative * ranges**2 + doubt.range_offset
        unknown = np.full_like(ranges, np.nan)
        return Polar(ranges, unknown, variances, unknown)

    def rules_out_depth(self, measured: Measured) -> bool:
        return bool(measured.conditions["off_axis"].max() > _WIDEST_CAMERA)


def _share(view: View, off_axis: Any) -> Any:
    return 1 - view.range_depth * off_axis
