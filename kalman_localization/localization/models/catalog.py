"""Which measurement model each observation of a scan gets."""

import math
from collections.abc import Container, Sequence

from kalman_localization.localization.models.bearing import Bearing
from kalman_localization.localization.models.differences import Differences
from kalman_localization.localization.models.fix import HEADING, fix_model, model_of
from kalman_localization.localization.models.measurement import MeasurementModel, Row
from kalman_localization.localization.models.radio import Radio
from kalman_localization.localization.models.range import Range
from kalman_localization.localization.models.stacked import Stacked
from kalman_localization.localization.models.tag import Tag
from kalman_localization.localization.options import SensorOptions
from kalman_localization.localization.scan import Scan

RANGE, BEARING, RADIO, TAG = Range(), Bearing(), Radio(), Tag()
RANGE_BEARING = Stacked(RANGE, BEARING)
DIFFERENCES = Differences()
POSITION, POSE = (fix_model(Row("position_std"), heading) for heading in (False, True))
MODELS = (RANGE, BEARING, RANGE_BEARING, RADIO, DIFFERENCES, TAG, POSITION, POSE, HEADING)

BY_PARTS = {(True, True): RANGE_BEARING, (True, False): RANGE, (False, True): BEARING}
"""By whether a range and whether a bearing is measured."""


def models_for(
    scan: Scan, options: SensorOptions, named: Sequence[bool], whole_tags: Container[int]
) -> list[MeasurementModel | None]:
    """The model that uses most of each observation, or None if it measures nothing.

    `whole_tags` are the observations whose orientation can be used.
    """
    if scan.fix is not None:
        return [model_of(scan.fix, options)]
    if scan.are_differences:
        return [DIFFERENCES if each else None for each in named]
    has_range = map(math.isfinite, scan.ranges.tolist())
    has_bearing = map(math.isfinite, scan.bearings.tolist())
    models = map(BY_PARTS.get, zip(has_range, has_bearing, strict=True))
    return [
        TAG if row in whole_tags else RADIO if model is RANGE and named[row] else model
        for row, model in enumerate(models)
    ]
