"""A position fix: the sensor reports its own place in the global frame, and perhaps its heading.

The reported place is the target, so the position rows measure how far the sensor is from it.
"""

import math
from functools import cache
from typing import Any

import numpy as np

from kalman_localization.arrays import Array, Indices
from kalman_localization.localization.beacons import BeaconMap
from kalman_localization.localization.models.measurement import (
    Measured,
    MeasurementModel,
    Polar,
    Row,
    Sight,
    Slopes,
    Targets,
    stated_variances,
)
from kalman_localization.localization.models.view import View
from kalman_localization.localization.options import SensorOptions
from kalman_localization.localization.scan import Fix, Scan

_REACH, _REACH_OVER_NOISE = 4.0, 30.0
"""A kit is like a beacon at these metres, or these standard deviations if that is further. Its
error depends on the place as that beacon's would, and its outliers scatter as widely."""
_HEADING = Row("heading_std", is_angle=True)
_COARSEST_KIT = 0.5
"""Metres. A larger error is the satellites' and the atmosphere's, and changes only with time."""
_GRADES = ((0.05, "centimetres"), (_COARSEST_KIT, "decimetres"), (math.inf, "metres"))
"""Up to which stated deviation fixes are alike: as RTK fixed, RTK float and plain fixes are."""
_RECEIVER_MARGIN, _DATA_SHEET_MARGIN = 1.5, 16.0
"""Times its scatter's variance, which a message or a parameter may state with nothing behind it."""


def model_of(fix: Fix, options: SensorOptions) -> MeasurementModel | None:
    """Each grade of fixes has a model, and so its own slow error and its own learned noise."""
    has_heading = math.isfinite(fix.yaw)
    if not math.isfinite(fix.x + fix.y):
        return HEADING if has_heading else None
    if (variance := max(fix.var_x, fix.var_y)) > 0:
        size = next(name for largest, name in _GRADES if variance <= largest**2)
        channel = f"fixes to {size}" + f" with status {fix.status}" * bool(fix.status)
        return fix_model(Row(channel, scatter_margin=_RECEIVER_MARGIN), has_heading)
    is_stated = options.position_std != SensorOptions.position_std  # The default claims nothing.
    return fix_model(
        Row("position_std", scatter_margin=_DATA_SHEET_MARGIN * is_stated), has_heading
    )


@cache
def fix_model(position: Row, heading: bool) -> MeasurementModel:
    """One instance for each kind, since beacons' states are kept by model."""
    return PositionFix(position, heading)


class PositionFix(MeasurementModel):
    """With `heading`, a third row is the sensor's heading less its bearing offset."""

    uses_map = False

    def __init__(self, position: Row, heading: bool) -> None:
        self.senses_heading = heading
        self.rows = (position,) * 2 + (_HEADING,) * heading

    def read(self, scan: Scan, options: SensorOptions) -> Measured:
        assert scan.fix is not None
        fix, rows = scan.fix, len(self.rows)
        stated = np.sqrt(np.fmax([fix.var_x, fix.var_y, fix.var_yaw], 0.0))
        position = stated_variances(stated[:2], options.position_std, 2)
        variances = np.vstack([position, stated_variances(stated[2:], options.heading_std, 1)]).T
        values = np.array([[0.0, 0.0, fix.yaw]])
        place = np.array([complex(fix.x, fix.y)])
        reach = np.maximum(_REACH_OVER_NOISE * np.sqrt(variances[:, 0]), _REACH)
        return Measured(values[:, :rows], variances[:, :rows], {"place": place, "reach": reach})

    def targets(
        self, beacons: BeaconMap, rows: Indices, measured: Measured, heights: Any
    ) -> Targets:
        return Targets(measured.conditions["place"])

    def predict(self, sight: Sight) -> list[Array]:
        heading = sight.view.heading - sight.view.bearing_offset
        return [-sight.offsets.real, -sight.offsets.imag, heading][: len(self.rows)]

    def slopes(self, sight: Sight) -> list[Slopes]:
        slopes: list[Slopes] = [{"x": 1.0}, {"y": 1.0}, {"heading": 1.0, "bearing_offset": -1.0}]
        return slopes[: len(self.rows)]

    def locate(self, view: View, measured: Measured, doubt: View | None = None) -> Polar:
        variances = measured.variances[..., :2].mean(axis=-1)
        unknown = np.full_like(variances, np.nan)
        return Polar(np.zeros_like(variances), unknown, variances, unknown)

    def reaches(self, sight: Sight) -> Array:
        return np.broadcast_to(sight.conditions["reach"], sight.offsets.shape)

    def error_reaches(self, reaches: Array) -> Array:
        return np.where(reaches > _REACH_OVER_NOISE * _COARSEST_KIT, np.inf, reaches)

    def clutter_reach(self, measured: Measured, polar: Polar) -> float:
        return float(measured.conditions["reach"].max())


class Heading(MeasurementModel):
    """A heading alone, from a second antenna or a compass."""

    rows = (_HEADING,)
    uses_map = senses_position = False

    def read(self, scan: Scan, options: SensorOptions) -> Measured:
        assert scan.fix is not None
        stated = np.sqrt(np.fmax([scan.fix.var_yaw], 0.0))
        return Measured(
            np.array([[scan.fix.yaw]]), stated_variances(stated, options.heading_std, 1), {}
        )

    def targets(
        self, beacons: BeaconMap, rows: Indices, measured: Measured, heights: Any
    ) -> Targets:
        return Targets(np.zeros(np.shape(rows), complex))

    def predict(self, sight: Sight) -> list[Array]:
        return [sight.view.heading - sight.view.bearing_offset + np.zeros(sight.offsets.shape)]

    def slopes(self, sight: Sight) -> list[Slopes]:
        return [{"heading": 1.0, "bearing_offset": -1.0}]

    def locate(self, view: View, measured: Measured, doubt: View | None = None) -> Polar:
        return Polar(*[np.full_like(measured.values[..., 0], np.nan)] * 4)

    def reaches(self, sight: Sight) -> Array:
        return np.full(sight.offsets.shape, _REACH)


HEADING = Heading()
