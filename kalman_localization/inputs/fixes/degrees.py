"""Fixes whose x and y are a latitude and a longitude."""

import math

from kalman_localization.inputs.common.causes import Cause
from kalman_localization.inputs.common.findings import Finding
from kalman_localization.localization.scan import Fix
from kalman_localization.localization.se2 import Pose

_DRIVEN = 5.0
"""Metres from the start, which is more than a receiver's noise."""
_METRES_IN_A_DEGREE = (1e4, 1e6)
"""Wide enough for a longitude far north, and for poor odometry."""
_AGREEING = 4
"""Samples in a row. Fixes that have frozen, or wheels that spin, do not follow the travel."""


def may_be_degrees(x: float, y: float, moved: float, driven: float) -> bool:
    """Whether a place has `moved` as little as degrees do while the robot has `driven` so far."""
    low, high = _METRES_IN_A_DEGREE
    is_on_globe = min(abs(x), abs(y)) <= 90 and max(abs(x), abs(y)) <= 360
    return is_on_globe and driven > _DRIVEN and low * moved < driven < high * moved


class DegreesWatch:
    """Compares the fixes' travel with the odometry's."""

    def __init__(self) -> None:
        self._first: tuple[Fix, Pose] | None = None
        self._run = 0

    def sample(self, fix: Fix, odometry: Pose) -> None:
        """Take a fix, and about where the odometry was."""
        start, origin = self._first = self._first or (fix, odometry)
        if (driven := math.dist(odometry[:2], origin[:2])) > _DRIVEN:
            fits = may_be_degrees(fix.x, fix.y, math.dist(fix[:2], start[:2]), driven)
            self._run = (self._run + 1) * fits

    def cause(self, sensor: str) -> Cause | None:
        """It stands until fixes follow the travel in metres."""
        is_found = self._run >= _AGREEING
        return Cause(Finding.FIXES_IN_DEGREES, {"sensor": sensor}) if is_found else None
