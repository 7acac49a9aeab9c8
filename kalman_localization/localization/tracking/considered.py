"""The safeguard against learning what the data cannot reveal.

A considered state (Schmidt) keeps its doubt in the covariance, but an update does not move it. The
filter would otherwise take the errors of its own linearization for information about it.
"""

from kalman_localization.localization.models.catalog import RADIO
from kalman_localization.localization.tracking.stack import Stack

_ONE_SIDED = 0.7
"""The length of the mean unit vector to the anchors. It is 0 in their middle, and reaches this a
little way outside of them. From there, a change of the offsets looks like a change of position."""


def considered_states(stack: Stack, slipping: bool) -> list[int]:
    """What is not to be learned while the wheels slip, or while all anchors lie to one side."""
    if not slipping and stack.seen.model is not RADIO:
        return []
    system, states, mean = stack.system, stack.beacon_states, stack.prior.mean
    anchors = [key for key in states.starts if key[:2] == (stack.seen.sensor.number, RADIO)]
    position = complex(mean.item(0), mean.item(1))
    lines = [system.beacons.points.item(beacon) - position for _, _, beacon in anchors]
    one_sided = abs(sum(line / (abs(line) + 1e-9) for line in lines)) > _ONE_SIDED * len(lines)
    # A lone anchor is left to the first-estimates Jacobians, which serve it better.
    if not (slipping or (one_sided and len(anchors) > 1)):
        return []
    # Wheels that grip do reveal the sensor's own calibration, even from one side.
    end = system.motion.size if system.options.has_odometry and not slipping else system.size
    offsets = [states.constant_columns(key, len(mean)).start for key in anchors]
    return [*range(system.motion.kinematic, end), *offsets]
