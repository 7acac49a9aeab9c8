"""What a scan tells about the kind of its sensor, before its values are looked at."""

from dataclasses import replace

import numpy as np

from kalman_localization.localization.models.measurement import MeasurementModel
from kalman_localization.localization.models.observations import Observations
from kalman_localization.localization.models.system import Sensor, System
from kalman_localization.localization.models.view import UNCALIBRATED
from kalman_localization.localization.tracking.belief import Belief

_STATED_SHARE = 0.2
"""Of a model's prior that is left where a parameter states the value."""
_NEAREST_RULER = 2.0
"""Metres. A first scan of nearer beacons does not show the sensor's usual distance."""
_HEIGHT_DOUBT = 0.3
"""The variance that the sensor's height gains for each metre of climbing, in m²."""


def introduce(belief: Belief, seen: Observations, system: System) -> Belief:
    """The belief with the priors that suit this kind of sensor."""
    sensor = seen.sensor
    depth = sensor.column("range_depth")
    if belief.covariance.item(depth, depth) and seen.model.rules_out_depth(seen.measured):
        belief = belief.pinned(depth, sensor.options.range_depth)
    if belief.has_free_axes and seen.model.uses_map:
        belief = _along_the_sensor(belief, seen)
    if not system.beacons.has_size and seen.model.uses_map:
        belief = _with_a_ruler(belief, seen, system)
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


def _along_the_sensor(belief: Belief, seen: Observations) -> Belief:
    """A new map takes its axes from the sensor, so that learning its angle turns only the base."""
    tie = np.eye(len(belief.mean))
    tie[2, seen.sensor.column("bearing_offset")] = seen.model.senses_heading
    return replace(belief, covariance=tie @ belief.covariance @ tie.T, has_free_axes=False)


def _with_a_ruler(belief: Belief, seen: Observations, system: System) -> Belief:
    """A new map takes its size from the ranges, or from the wheels where there are none.

    A lidar or a camera is taken to be right at its usual distance, so an offset that is learned
    comes with the scale that cancels it there. The offset alone would resize the map.
    """
    wheels = system.estimated.get("odometry.distance_scale")
    if wheels is not None and len(system.sensors) == 1 and np.isnan(seen.scan.ranges).all():
        return belief.pinned(wheels, belief.mean.item(wheels))
    scale, offset = seen.sensor.column("range_scale"), seen.sensor.column("range_offset")
    if not seen.model.locates_point or belief.covariance.item(scale, scale):
        return belief
    ranges = seen.scan.ranges[seen.rows]
    tie = np.eye(len(belief.mean))
    tie[scale, offset] = -1 / max(float(np.sqrt(np.mean(np.square(ranges)))), _NEAREST_RULER)
    return replace(belief, covariance=tie @ belief.covariance @ tie.T)


def model_priors(
    belief: Belief, sensor: Sensor, model: MeasurementModel, system: System
) -> dict[int, float]:
    """The variance that a model adds to states of which nothing is learned or restored yet."""
    raised = {}
    for name, std in model.prior_stds.items():
        column = sensor.column(name)
        value = belief.mean.item(column)
        # The shrinkage can bring a learned value back to exactly the stated one.
        is_new = column not in belief.shrinkage.raised_priors
        if is_new and value == system.prior.mean.item(column) and system.calibrates(sensor, name):
            share = 1.0 if value == getattr(UNCALIBRATED, name) else _STATED_SHARE
            raised[column] = max((share * std) ** 2 - belief.covariance.item(column, column), 0.0)
    return raised
