"""The gyro against the wheels, before each prediction.

Both measure the turn, so their difference is a measurement whose true value is zero. It calibrates
the wheels by the gyro while the robot drives, and the gyro's bias while it stands. A difference
that fails the gate, in one step or over the last second, means that the wheels are slipping.
"""

import numpy as np

from kalman_localization.arrays import Array
from kalman_localization.filters.gating import chi_square_limit
from kalman_localization.localization.models.motion import Increment, TurnMismatch
from kalman_localization.localization.tracking.belief import Belief
from kalman_localization.localization.tracking.slip import Disagreement

_GATE = chi_square_limit(0.9999, 1)
_SKEW = 0.03
"""Seconds by which the clocks of the gyro and of the wheels may differ."""


def check_gyro(
    belief: Belief, increment: Increment, mismatch: TurnMismatch, may_slip: bool
) -> tuple[Belief, bool]:
    """The belief after that measurement, and whether the gyro is the better source of the turn."""
    innovation, slopes, wheel_noise, gyro_noise = mismatch
    skew = (_SKEW * increment.swerve) ** 2
    jacobian: Array = np.zeros(len(belief.mean))
    jacobian[3 : 3 + len(slopes)] = slopes
    cross = belief.covariance.dot(jacobian)
    spread = float(cross.dot(jacobian)) + wheel_noise + gyro_noise + skew
    checked = belief.copy()
    turns = belief.slip.turns.plus(innovation, spread, increment)
    checked.slip = belief.slip._replace(turns=turns)
    if may_slip and (innovation**2 > _GATE * spread or turns.is_gross(_GATE)):
        now = belief.stamp + increment.elapsed
        checked.slip = belief.slip.slipping_at(now)._replace(turns=Disagreement())
    if checked.is_slipping:
        return checked, True
    checked.mean = belief.mean + cross * (innovation / spread)
    checked.covariance = belief.covariance - cross[:, None] * cross / spread
    return checked, gyro_noise <= wheel_noise  # Wheels that stand still are exact.
