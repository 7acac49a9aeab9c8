"""What a belief has learned besides its state, under the names that users know."""

from collections.abc import Mapping

import numpy as np

from kalman_localization.localization.learning.beacon_states import BeaconStates, Constants
from kalman_localization.localization.models.system import System
from kalman_localization.localization.results import Calibrated
from kalman_localization.localization.tracking.belief import Belief


def range_offsets(belief: Belief, system: System) -> dict[tuple[str, str], Calibrated]:
    """Each anchor's own offset, by the sensor's name and the anchor's id."""
    names, beacons, offsets = list(system.sensors), system.beacons, {}
    constants = belief.beacon_states.constants(belief.gaussian)
    # An anchor is restored for every model. The surest is the one that the sensor uses.
    for (sensor, model, row), (mean, variances) in sorted(
        constants.items(), key=lambda each: -each[1].variances.item(0)
    ):
        if model.has_anchor_offsets:
            mapped, std = model.anchor_offset(beacons, row)
            offset = Calibrated(mapped + std * mean.item(), std * abs(variances.item()) ** 0.5)
            offsets[names[sensor], beacons.ids[row]] = offset
    return offsets


def restored(
    calibration: Mapping[str, Calibrated],
    offsets: Mapping[tuple[str, str], Calibrated],
    system: System,
) -> Belief:
    """The belief to start from, given what `System.calibration` and `range_offsets` once said."""
    retired = {
        (system.sensors[sensor].number, model, row): _error_of(
            offset, model.anchor_offset(system.beacons, row)
        )
        for (sensor, anchor), offset in offsets.items()
        if sensor in system.sensors and (row := system.beacons.index_of(anchor)) is not None
        for model in system.models
        if model.has_anchor_offsets
    }
    return Belief(*system.prior_with(calibration), beacon_states=BeaconStates(retired=retired))


def _error_of(offset: Calibrated, prior: Calibrated) -> Constants:
    """In units of the prior, and widened because the offset's correlations are lost."""
    std = min(max(2 * offset.std / prior.std, 0.1), 1.0)
    return Constants(np.array([(offset.value - prior.value) / prior.std]), np.array([std**2]))


def noise(belief: Belief, system: System, to_state: bool) -> dict[str, float]:
    """The standard deviations, by parameter name. `to_state` gives those for a parameter file."""
    stds = system.motion.noise_parameters(belief.motion_noise.scales)
    for sensor in system.sensors.values():
        stds |= belief.sensor_noise.stds(sensor, system.options.correlated_errors, to_state)
    return stds
