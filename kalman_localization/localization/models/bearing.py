"""The direction to a beacon: bearing = direction - heading + offset."""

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


class Bearing(MeasurementModel):
    """Counter-clockwise from the sensor's axis."""

    rows = (Row("bearing_std", is_angle=True),)

    def read(self, scan: Scan, options: SensorOptions) -> Measured:
        variances = stated_variances(scan.bearing_stds, options.bearing_std, len(scan.bearings))
        return Measured(scan.bearings[:, None], variances, {})

    def predict(self, sight: Sight) -> list[Array]:
        view, offsets = sight.view, sight.offsets
        return [np.arctan2(offsets.imag, offsets.real) + (view.bearing_offset - view.heading)]

    def slopes(self, sight: Sight) -> list[Slopes]:
        gradient = -1j * sight.offsets / sight.level_distances**2
        return [{"x": gradient.real, "y": gradient.imag, "heading": -1.0, "bearing_offset": 1.0}]

    def locate(self, view: View, measured: Measured, doubt: View | None = None) -> Polar:
        """A wrong offset turns all bearings alike, so it adds nothing to their variances."""
        bearings = measured.values[..., 0] - view.bearing_offset
        unknown = np.full_like(bearings, np.nan)
        return Polar(unknown, bearings, unknown, measured.variances[..., 0])
