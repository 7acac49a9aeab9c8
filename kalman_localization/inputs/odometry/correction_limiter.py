"""Map to odom, with corrections spread over time so that controllers see no jumps."""

import math

import numpy as np

from kalman_localization.filters.fixed_gain import observer_step
from kalman_localization.filters.models import LinearModel
from kalman_localization.inputs.settings import CorrectionLimit
from kalman_localization.localization.results import Estimate
from kalman_localization.localization.se2 import Pose, wrap

_TIME_CONSTANT = 0.2
_UNCHANGED = LinearModel(np.eye(3), np.zeros((3, 3)), angles=(2,))


class CorrectionLimiter:
    """A fixed-gain observer of the estimate, driven by odometry, whose correction saturates.

    The limits hold at the robot: far from odom's origin, a small turn is a large shift there.
    """

    def __init__(self) -> None:
        self._previous: tuple[float, Pose, Pose] | None = None
        """The last stamp, map to odom, and the shown base in the estimated one."""
        self._jumped = False

    def absorb_jump(self) -> None:
        """The odometry jumped and the robot did not, so the transform must follow at once."""
        self._jumped = True

    def reset(self) -> None:
        """Take the next estimate as it is: the pose was replaced, not corrected."""
        self._previous = None

    def follow(self, estimate: Estimate, base_in_odom: Pose, limit: CorrectionLimit) -> Pose:
        """Where TF is to show the base in the map."""
        jumped, self._jumped = self._jumped, False
        shown = estimate.pose
        if not (limit.linear or limit.angular):
            self._previous = None
            return shown
        if self._previous is not None:
            stamp, transform, lag = self._previous
            predicted = shown.compose(lag) if jumped else transform.compose(base_in_odom)
            shown = _corrected(predicted, shown, max(estimate.stamp - stamp, 0.0), limit)
        transform = shown.compose(base_in_odom.inverse())
        self._previous = estimate.stamp, transform, estimate.pose.between(shown)
        return shown


def _corrected(predicted: Pose, target: Pose, lapse: float, limit: CorrectionLimit) -> Pose:
    share = -math.expm1(-lapse / _TIME_CONSTANT)
    gains = [share if top else 1.0 for top in (limit.linear, limit.linear, limit.angular)]
    state = np.array(predicted)
    observed = observer_step(state, _UNCHANGED, _UNCHANGED, np.array(target), np.diag(gains))
    dx, dy, turn = (observed - state).tolist()
    turn = wrap(turn)
    slide = _allowed_share(math.hypot(dx, dy), limit.linear, lapse)
    turn *= _allowed_share(abs(turn), limit.angular, lapse)
    return Pose(predicted.x + slide * dx, predicted.y + slide * dy, wrap(predicted.yaw + turn))


def _allowed_share(step: float, top_rate: float, lapse: float) -> float:
    return top_rate * lapse / step if top_rate and step > top_rate * lapse else 1.0
