"""A gyro that is upside down, on another axis or in degrees. The wheels show it without beacons."""

import numpy as np

from kalman_localization.localization.integrity.explanations.recent_data import RecentData
from kalman_localization.localization.models.motion import Increment
from kalman_localization.localization.models.system import System
from kalman_localization.localization.results import Explanation, Mistake

_ENOUGH_TURNING = 0.5
"""Radians."""
_ORDINARY = 0.4
"""The share by which the gyro and the wheels may differ. Wheels misjudge turns by up to a third."""
_FITS = 0.5
"""The share of the gyro's variance that the wheels' turns must explain."""


def gyro_mistakes(data: RecentData, system: System, lead: float) -> list[Explanation]:
    """For when the beacons find no fault with the wheels."""
    steps = Increment(*np.array(data.increments).T)
    covered = steps.gyro_time > 0
    wheels = system.options.odometry.turn_scale * steps.turn[covered]
    if np.abs(wheels).sum() < _ENOUGH_TURNING:
        return []
    rates, measured = (
        wheels / steps.gyro_time[covered],
        steps.gyro_turn[covered] / steps.gyro_time[covered],
    )
    (wheel_variance, covariance), (_, gyro_variance) = np.cov(rates, measured).tolist()
    if covariance**2 <= _FITS * wheel_variance * gyro_variance:
        return []
    scale = wheel_variance / covariance
    ordinary = abs(scale / system.options.gyro.scale - 1) < _ORDINARY
    return [] if ordinary else [Explanation(Mistake.GYRO_SCALE, "", scale, lead)]
