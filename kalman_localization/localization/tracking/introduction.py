"""What a scan tells about the kind of its sensor, before its values are looked at."""

from dataclasses import replace

from kalman_localization.localization.models.measurement import MeasurementModel
from kalman_localization.localization.models.observations import Observations
from kalman_localization.localization.models.system import Sensor, System
from kalman_localization.localization.models.view import UNCALIBRATED
from kalman_localization.localization.tracking.belief import Belief

_STATED_SHARE = 0.2
"""Of a model's prior that is left where a parameter states the value."""
_HEIGHT_DOUBT = 0.3
"""The variance that the sensor's height gains for each metre of climbing, in m²."""


def introduce(belief: Belief, seen: Observations, system: System) -> Belief:
    """The belief with the priors that suit this kind of sensor."""
    sensor = seen.sensor
    depth = sensor.column("range_depth")
    if belief.covariance.item(depth, depth) and seen.model.rules_out_depth(seen.measured):
        belief = belief.pinned(depth, sensor.options.range_depth)
    raised = model_priors(belief, sensor, seen.model, system)
    if (climbed := seen.scan.slope_travel - belief.slope_travel) > 0:
        raised |= dict.fromkeys(system.columns("height_offset"), _HEIGHT_DOUBT * min(climbed, 1.0))
    if not raised:
        return belief
    slope_travel = max(seen.scan.slope_travel, belief.slope_travel)
    belief = belief.loosened(raised)
    priors = {column: belief.covariance.item(column, column) for column in raised}
    shrinkage = belief.shrinkage._replace(raised_priors=priors | {**belief.shrinkage.raised_priors})
    return replace(belief, slope_travel=slope_travel, shrinkage=shrinkage)


def model_priors(
    belief: Belief, sensor: Sensor, model: MeasurementModel, system: System
) -> dict[int, float]:
    """The variance that a model adds to states of which nothing is learned or restored yet."""
    raised = {}
    for name, std in model.prior_stds.items() if system.options.calibrate_sensors else ():
        column = sensor.column(name)
        value = belief.mean.item(column)
        if value == system.prior.mean.item(column):
            share = 1.0 if value == getattr(UNCALIBRATED, name) else _STATED_SHARE
            raised[column] = max((share * std) ** 2 - belief.covariance.item(column, column), 0.0)
    return raised
