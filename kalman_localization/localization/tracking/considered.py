"""The safeguard against learning what the data cannot reveal.

The filter would otherwise take the errors of its own linearization for information. The cures
change only the gain. The Joseph form holds for any gain, so the covariance stays honest.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from kalman_localization.arrays import Array
from kalman_localization.localization.tracking import unknown_heading
from kalman_localization.localization.tracking.belief import Belief
from kalman_localization.localization.tracking.stack import Stack

_SETTLING = 5.0
"""Seconds after which a parked robot has learned what its place can teach."""
_ONE_SIDED = 0.7
"""The length of the mean unit vector to the anchors. It is 0 in their middle, and reaches this a
little way outside of them. From there, a change of the offsets looks like a change of position."""
_UNCOUNTED_TURNS = 0.5
"""Radians of doubt in the heading. Wheels that are far off may then have missed a whole turn, so a
correction does not show which way they err."""
_TEMPER = 0.95
"""The share of a tempered state's variance that the gain ignores. It leaves about a fifth of the
standard deviation, which is what a well calibrated robot has."""


class Restraint(NamedTuple):
    """The states from which an update is held back."""

    considered: Sequence[int] = ()
    """These are not moved at all (Schmidt)."""
    tempered: Sequence[int] = ()
    """The gain takes these as all but known, so they move little and do not loosen the pose."""
    unexcited: Sequence[int] = ()
    """These are not moved either, but the residuals still tell the noise."""

    def narrowed(self, covariance: Array) -> Array:
        """The covariance to compute the gain from."""
        if not self.tempered:
            return covariance
        cross = covariance[:, self.tempered]
        return covariance - _TEMPER * cross @ np.linalg.solve(cross[self.tempered, :], cross.T)


def restraint_on(stack: Stack, prior: Belief, is_manoeuvring: bool) -> Restraint:
    """What is not to be learned in steady motion, while parked or slipping, or from one side."""
    system, states, (mean, covariance) = stack.system, stack.beacon_states, stack.prior
    if prior.parked > _SETTLING and system.options.has_odometry:
        constants = len(mean) - len(states.slow) + np.flatnonzero(states.slow == 0)
        if states.places:
            constants = np.setdiff1d(constants, states.place_columns(len(mean)))
        return Restraint(unexcited=[*range(system.motion.kinematic, system.size), *constants])
    unexcited = [] if is_manoeuvring else system.delays
    if prior.is_slipping:  # The other sensors' angles still show against the first one's.
        unexcited = system.of_wheels + system.delays + system.columns("bearing_offset")[:1]
    if covariance.item(2, 2) > _UNCOUNTED_TURNS**2:
        unexcited = [*unexcited, *system.of_wheels]
    sensor = stack.seen.sensor
    if not stack.seen.model.uses_map and np.max(stack.slow_stds) > sensor.options.mount_std:
        # A fix has one error, which comes back with the place. It would pass for a finer mount.
        unexcited = [*unexcited, sensor.column("mount_x"), sensor.column("mount_y")]
    if unknown_heading.is_unobservable(prior, stack.seen, system):
        unexcited = [*unexcited, 2, *range(5, system.motion.size)]  # With its rate and the gyro.
    usual = Restraint(unexcited=unexcited)
    if not stack.seen.model.has_anchor_offsets:
        return usual
    anchors = [key for key in states.starts if key[:2] == (sensor.number, stack.seen.model)]
    offsets = [states.constant_columns(key, len(mean)).start for key in anchors]
    position = complex(mean.item(0), mean.item(1))
    lines = [system.beacons.points.item(beacon) - position for _, _, beacon in anchors]
    one_sided = abs(sum(line / (abs(line) + 1e-9) for line in lines)) > _ONE_SIDED * len(lines)
    if not one_sided:
        return usual
    if not system.options.has_odometry:
        return Restraint([*range(system.motion.kinematic, system.size), *offsets], (), unexcited)
    # Wheels that grip do reveal the sensor's own calibration, even from one side.
    slow = [each for each in system.of_wheels + offsets if covariance[each, each] > 0]
    return usual._replace(tempered=slow)
