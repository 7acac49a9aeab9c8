"""The base's roll and pitch over time, held as the direction of "up" in the base frame."""

import math
from bisect import bisect_left
from typing import Any

from transforms3d.euler import euler2mat

from kalman_localization.arrays import Array
from kalman_localization.inputs.frames.transform import Point
from kalman_localization.localization.se2 import Pose

_LEVEL = 1e-3
"""Radians. Less moves a tag on a 4 m ceiling by under 4 mm, which is not worth the work."""
_STEEPEST = math.cos(math.radians(60))
"""Nothing drives on a steeper slope: such an orientation follows another convention than ROS."""
_SLOPE = math.sin(math.radians(1))
"""A smaller tilt is the suspension or the sensor's error, and changes no height."""
_MAX_HOLD = 1.0
"""Seconds for which a sample stands in for missing ones. A ramp outlasts that, a bump does not."""
_TOP_RATE = 500
"""Hz. The history has room for its whole span at this rate."""
_TOP_SPEED = 30.0
"""In m/s. Faster is a jump, not travel."""


def up_in(orientation: Any) -> Point | None:
    """The vertical in the frame that a quaternion message orients; None for NaN or zero."""
    w, x, y, z = orientation.w, orientation.x, orientation.y, orientation.z
    norm = w * w + x * x + y * y + z * z
    if not 1e-12 < norm < 1e12:
        return None
    # The rotation matrix's last row, written out because an IMU needs it 400 times a second.
    return 2 * (x * z - w * y) / norm, 2 * (y * z + w * x) / norm, 1 - 2 * (x * x + y * y) / norm


def levelling_rotation(up: Point) -> Array:
    """From the tilted base frame into the level one that has the same heading."""
    x, y, z = up
    return euler2mat(math.atan2(y, z), math.atan2(-x, math.hypot(y, z)), 0.0)


class TiltTrack:
    """One source's recent samples. It stays empty for as long as they are all level."""

    def __init__(self, span: float) -> None:
        self._capacity = math.ceil(span * _TOP_RATE)
        self.stamps: list[float] = []
        self._ups: list[Point] = []

    def add(self, stamp: float, up: Point | None) -> None:
        """Take a sample, in any order."""
        if up is None or up[2] < _STEEPEST or not (self.stamps or _is_tilted(up)):
            return
        index = bisect_left(self.stamps, stamp)
        self.stamps.insert(index, stamp)
        self._ups.insert(index, up)
        if len(self.stamps) > 2 * self._capacity:
            del self.stamps[: self._capacity], self._ups[: self._capacity]

    def at(self, stamp: float) -> Point | None:
        """Interpolated, or else the nearest sample if that is recent."""
        stamps, ups = self.stamps, self._ups
        after = min(bisect_left(stamps, stamp), len(stamps) - 1)
        before = max(after - 1, 0)
        since, until = stamp - stamps[before], stamps[after] - stamp
        if since > 0 and until > 0 and max(since, until) <= _MAX_HOLD:
            share = since / (since + until)
            x, y, z = (a + share * (b - a) for a, b in zip(ups[before], ups[after], strict=True))
            return x, y, z
        nearest = before if abs(since) < abs(until) else after
        return ups[nearest] if abs(stamps[nearest] - stamp) <= _MAX_HOLD else None

    def clear(self) -> None:
        """Forget every sample."""
        self.stamps.clear()
        self._ups.clear()


class Tilt:
    """The odometry's tilt if it has ever shown one, or else the IMU's."""

    def __init__(self, span: float) -> None:
        """`span` is how many seconds back a scan may ask."""
        self.of_odometry, self.of_imu = TiltTrack(span), TiltTrack(span)
        self.slope_travel = 0.0
        """Metres climbed and descended so far."""
        self._place: tuple[float, Pose] | None = None

    def at(self, stamp: float) -> Point | None:
        """The vertical in the base frame; None where the base is level, or nothing tells."""
        track = self.of_odometry if self.of_odometry.stamps else self.of_imu
        up = track.at(stamp) if track.stamps else None
        return up if up is not None and _is_tilted(up) else None

    def travel(self, stamp: float, base: Pose) -> None:
        """Note where the base has got to, in any fixed frame."""
        if not (self.of_odometry.stamps or self.of_imu.stamps):
            return
        last, self._place = self._place, (stamp, base)
        if last is not None and (up := self.at(stamp)) is not None:
            distance, slope = math.dist(base[:2], last[1][:2]), math.hypot(up[0], up[1])
            if slope > _SLOPE and distance < _TOP_SPEED * (stamp - last[0]):
                self.slope_travel += distance * slope

    def start_over(self) -> None:
        """Forget what came before a jump in time."""
        self.of_odometry.clear()
        self.of_imu.clear()
        self.slope_travel, self._place = 0.0, None


def _is_tilted(up: Point) -> bool:
    return math.hypot(up[0], up[1]) > _LEVEL
