"""A frame whose z does not point up, as a camera's or a motion capture system's may not."""

import math

from kalman_localization.inputs.common.causes import Cause
from kalman_localization.inputs.common.findings import Finding

_TRAVEL = 1.0
"""Metres along z, and along one other axis. Neither a ramp nor a lift alone gives both."""
_STAYS = 0.05
"""The share of the travel along z that noise and a crooked frame leave along the third axis."""
_STEEPEST_RAMP = 0.5


class AxesWatch:
    """A robot on a floor never moves along the vertical, whatever that axis is called."""

    def __init__(self) -> None:
        self._lowest, self._highest = [math.inf] * 3, [-math.inf] * 3

    def sample(self, point: tuple[float, float, float]) -> None:
        """Take a position."""
        self._lowest = list(map(min, self._lowest, point))
        self._highest = list(map(max, self._highest, point))

    def cause(self, frame: str) -> Cause | None:
        """Once the robot has driven far enough to tell."""
        x, y, z = (high - low for low, high in zip(self._lowest, self._highest, strict=True))
        if min(z, max(x, y)) < _TRAVEL or z < _STEEPEST_RAMP * max(x, y) or min(x, y) > _STAYS * z:
            return None
        return Cause(Finding.WRONG_AXES, {"frame": frame, "level": "x" if x < y else "y"})
