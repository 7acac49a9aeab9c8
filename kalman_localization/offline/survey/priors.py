"""What a survey assumes of the calibration."""

import numpy as np

from kalman_localization.filters.gaussian import Gaussian
from kalman_localization.localization.models.range import rules_out_depth
from kalman_localization.localization.models.system import System
from kalman_localization.localization.tracking.belief import Belief, conditioned
from kalman_localization.localization.tracking.introduction import model_priors
from kalman_localization.offline.batch.sightings import Sightings

_SLACK = 1e-6
"""The share of its variance that the world's size keeps, so that the prior can be inverted."""


def calibration_prior(system: System, tables: list[Sightings], scale_known: bool) -> Gaussian:
    """The localizer's prior, with the size of the world fixed unless given beacons fix it.

    Nothing observed tells a smaller world from longer ranges and shorter steps, and least squares
    prefers a smaller one. So the scale errors of sensors and odometry are made to average zero.
    """
    prior = system.prior
    # Least squares would take the odometry's jitter for mount error.
    for index in system.columns("mount_x", "mount_y"):
        prior = conditioned(prior, index, 0.0)
    growth = np.zeros(system.size)
    if system.options.has_odometry:
        growth[system.motion.column("odometry.distance_scale")] = 1.0
    for sensor, model, measured, *_ in tables:
        if rules_out_depth(measured):
            prior = conditioned(prior, sensor.column("range_depth"), sensor.options.range_depth)
        if (
            model.uses_map
            and np.isfinite(model.locate(sensor.calibration(prior.mean), measured).ranges).any()
        ):
            growth[sensor.column("range_scale")] = -1.0
    variances = prior.covariance.diagonal()[growth != 0]
    if scale_known or not (len(variances) and variances.all()):
        return prior
    removed = np.outer(growth, growth) / (1 / variances).sum()
    return Gaussian(prior.mean, prior.covariance - (1 - _SLACK) * removed)


def with_model_priors(prior: Belief, system: System, tables: list[Sightings]) -> Belief:
    """With the doubt that each kind of sensor brings, such as a radio's antenna delay."""
    for table in tables:
        prior = prior.loosened(model_priors(prior, table.sensor, table.model, system))
    return prior
