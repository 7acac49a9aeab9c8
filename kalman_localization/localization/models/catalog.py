"""Which measurement model each observation of a scan gets."""

import math

from kalman_localization.localization.models.bearing import Bearing
from kalman_localization.localization.models.measurement import MeasurementModel
from kalman_localization.localization.models.range import Range
from kalman_localization.localization.models.stacked import Stacked
from kalman_localization.localization.scan import Scan

RANGE, BEARING = Range(), Bearing()
RANGE_BEARING = Stacked(RANGE, BEARING)

BY_PARTS = {(True, True): RANGE_BEARING, (True, False): RANGE, (False, True): BEARING}
"""By whether a range and whether a bearing is measured."""


def models_for(scan: Scan) -> list[MeasurementModel | None]:
    """The model that uses most of each observation, or None if it measures nothing."""
    has_range = map(math.isfinite, scan.ranges.tolist())
    has_bearing = map(math.isfinite, scan.bearings.tolist())
    return list(map(BY_PARTS.get, zip(has_range, has_bearing, strict=True)))
