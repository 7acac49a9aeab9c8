"""The range and the bearing of one beacon, as one measurement."""

import numpy as np

from kalman_localization.arrays import Array
from kalman_localization.localization.models.measurement import (
    Measured,
    MeasurementModel,
    Polar,
    Sight,
    Slopes,
)
from kalman_localization.localization.models.view import View
from kalman_localization.localization.options import SensorOptions
from kalman_localization.localization.scan import Scan


class Stacked(MeasurementModel):
    """The rows of each part in turn."""

    locates_point = True

    def __init__(self, *parts: MeasurementModel) -> None:
        self._parts = parts
        self.rows = tuple(row for part in parts for row in part.rows)

    def read(self, scan: Scan, options: SensorOptions) -> Measured:
        parts = [part.read(scan, options) for part in self._parts]
        return Measured(
            np.concatenate([part.values for part in parts], axis=1),
            np.concatenate([part.variances for part in parts], axis=1),
            {name: each for part in parts for name, each in part.conditions.items()},
        )

    def predict(self, sight: Sight) -> list[Array]:
        return [row for part in self._parts for row in part.predict(sight)]

    def slopes(self, sight: Sight) -> list[Slopes]:
        return [row for part in self._parts for row in part.slopes(sight)]

    def locate(self, view: View, measured: Measured, doubt: View | None = None) -> Polar:
        places, first = [], 0
        for part in self._parts:
            own = (..., slice(first, first := first + len(part.rows)))
            values, variances = measured.values[own], measured.variances[own]
            places.append(
                part.locate(view, Measured(values, variances, measured.conditions), doubt)
            )
        return Polar(*np.fmin.reduce(np.array(places)))  # Each part leaves NaN for the others.

    def rules_out_depth(self, measured: Measured) -> bool:
        return any(part.rules_out_depth(measured) for part in self._parts)
