"""What `locate` gives, as plain measurements again, for fits that treat every sensor alike."""

from typing import Any, NamedTuple

import numpy as np

from kalman_localization.localization.models.catalog import BEARING, POSITION, RANGE
from kalman_localization.localization.models.measurement import MeasurementModel, Polar


class Part(NamedTuple):
    """Values and variances are NaN for the observations that lack this part."""

    model: MeasurementModel
    values: Any
    variances: Any


def parts_of(polar: Polar) -> tuple[Part, Part, Part]:
    """The ranges, the bearings, and the targets that are at the sensor itself, as a fix's is."""
    is_fix = polar.ranges == 0
    return (
        Part(RANGE, polar.ranges, np.where(is_fix, np.nan, polar.range_variances)),
        Part(BEARING, polar.bearings, polar.bearing_variances),
        Part(POSITION, polar.ranges, np.where(is_fix, polar.range_variances, np.nan)),
    )
