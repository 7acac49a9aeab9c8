"""What the batch problem assumes of the calibration before it looks at the run."""

from dataclasses import replace

import numpy as np

from kalman_localization.arrays import Array
from kalman_localization.localization.models.measurement import Measured
from kalman_localization.localization.models.system import Sensor, System
from kalman_localization.localization.tracking.belief import Belief
from kalman_localization.localization.tracking.introduction import model_priors
from kalman_localization.offline.batch.sightings import Sightings

_MORE_DRAG = 3.0
"""Times the filter's variance. With no map to hold the track, unlearned drag bends a survey."""
_SLACK = 1e-6
"""The share of its variance that the world's size keeps, so that the prior can be inverted."""


def calibration_prior(system: System, tables: list[Sightings]) -> Belief:
    """The localizer's prior, with the doubt that each kind of sensor brings."""
    prior = Belief(*system.prior)
    for sensor, model, measured, *_ in tables:
        if model.rules_out_depth(measured):
            prior = prior.pinned(sensor.column("range_depth"), sensor.options.range_depth)
        prior = prior.loosened(model_priors(prior, sensor, model, system))
    return prior


def without_mount_errors(prior: Belief, system: System) -> Belief:
    """Least squares would take the odometry's jitter for mount error."""
    for index in system.columns("mount_x", "mount_y"):
        prior = prior.pinned(index, prior.mean.item(index))
    return prior


def after_filter(known: Belief, system: System, tables: list[Sightings]) -> Belief:
    """With the noise that the filter learned, but not its calibration, which would count twice."""
    prior, mounts = calibration_prior(system, tables), system.columns("mount_x", "mount_y")
    mean = prior.mean.copy()
    mean[mounts] = known.mean[mounts] * system.options.has_odometry  # Nothing else reveals them.
    # Some doubt arises on the way, such as that of a camera's height on a ramp.
    variances = np.maximum(prior.covariance.diagonal(), known.covariance.diagonal()[: system.size])
    return replace(prior, mean=mean, covariance=np.diag(variances), sensor_noise=known.sensor_noise)


def holding_unlearned(prior: Belief, known: Belief, system: System) -> Belief:
    """With what the filter left alone held fixed, as the geometry cannot reveal it."""
    learned = known.mean[: system.size] != prior.mean
    held = replace(prior, covariance=prior.covariance * learned)
    return without_mount_errors(held, system)


def rulers(system: System, tables: list[Sightings]) -> Array:
    """How each state would change if the world were larger. Only the scales of lengths do."""
    growth = np.zeros(system.size)
    if system.options.has_odometry:
        growth[system.motion.column("odometry.distance_scale")] = 1.0
    for sensor, model, measured, *_ in tables:
        ranges = model.locate(sensor.calibration(system.prior.mean), measured).ranges
        if model.uses_map and np.isfinite(ranges).any():
            growth[sensor.column("range_scale")] = -1.0
    return growth


def survey_prior(system: System, tables: list[Sightings], size_known: bool) -> Belief:
    """With the size of the world fixed, unless given beacons or position fixes tell it.

    Nothing observed tells a smaller world from longer ranges and shorter steps, and least squares
    prefers a smaller one. So the scale errors of sensors and odometry are made to average zero,
    each weighted by how well it is known.
    """
    prior = without_mount_errors(calibration_prior(system, tables), system)
    growth = rulers(system, tables)
    if system.options.has_odometry:
        drag = system.motion.column("odometry.turn_drag")
        prior = prior.loosened({drag: _MORE_DRAG * prior.covariance.item(drag, drag)})
    variances = prior.covariance.diagonal()[growth != 0]
    if size_known or not (len(variances) and variances.all()):
        return prior
    covariance = prior.covariance
    for sensor, model, measured, *_ in tables:
        if model.locates_point and model.rules_out_depth(measured):
            covariance = _as_accurate_as_stated(covariance, sensor, measured)
    free = np.flatnonzero(covariance.diagonal())
    weight = growth[free] @ np.linalg.solve(covariance[np.ix_(free, free)], growth[free])
    return replace(prior, covariance=covariance - (1 - _SLACK) * np.outer(growth, growth) / weight)


def _as_accurate_as_stated(covariance: Array, sensor: Sensor, measured: Measured) -> Array:
    """A lidar times light, so at its usual range it is no further off than its stated noise."""
    slopes = np.zeros(len(covariance))
    slopes[sensor.column("range_scale")] = np.sqrt(np.mean(measured.values[:, 0] ** 2))
    slopes[sensor.column("range_offset")] = 1.0
    cross = covariance @ slopes
    return covariance - np.outer(cross, cross) / (slopes @ cross + sensor.options.range_std**2)
