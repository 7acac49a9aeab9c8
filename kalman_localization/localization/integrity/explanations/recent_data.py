"""The last stretch of odometry and observations, and a sample of it to fit."""

import math
from collections import deque
from typing import NamedTuple

import numpy as np

from kalman_localization.arrays import Array, Indices, Mask, Points
from kalman_localization.localization.models.measurement import Polar
from kalman_localization.localization.models.motion import Increment
from kalman_localization.localization.models.observations import Observations
from kalman_localization.localization.se2 import Pose
from kalman_localization.localization.tracking.odometry_path import OdometryPath

SPAN = 50.0
"""Seconds that are kept: enough for a few turns, and for a clock that is some seconds off."""
_ODOMETRY_PERIOD = 0.095
_MOST_SCANS = 5000
"""These two bound the memory."""


class Logged(NamedTuple):
    """A scan, and the beacon of each observation as its id or the tracker gave it."""

    seen: Observations
    beacons: list[int]


class RecentData:
    """What has come in, as it came."""

    def __init__(self) -> None:
        self.scans: deque[Logged] = deque(maxlen=_MOST_SCANS)
        self.stamps: deque[float] = deque()
        self.increments: deque[Increment] = deque()
        """Each leads to its stamp."""
        self._pose = Pose()

    def copy(self) -> "RecentData":
        """As it stands, for a fit that outlasts the next message."""
        copied = RecentData()
        copied.scans, copied.stamps, copied.increments = (
            self.scans.copy(),
            self.stamps.copy(),
            self.increments.copy(),
        )
        return copied

    def add_odometry(self, path: OdometryPath) -> None:
        """Note the path's newest sample."""
        stamp, pose, stamps = path.stamps[-1], path.poses[-1], self.stamps
        if stamps and stamp < stamps[-1] + _ODOMETRY_PERIOD:
            return
        since, start = (stamps[-1], self._pose) if stamps else (stamp, pose)
        self.increments.append(path.increment(since, start, stamp, pose))
        stamps.append(stamp)
        self._pose = pose
        while stamps[0] < stamp - SPAN:
            stamps.popleft()
            self.increments.popleft()
        while self.scans and self.scans[0].seen.scan.stamp < stamp - SPAN:
            self.scans.popleft()


class Sample(NamedTuple):
    """Observations of known beacons, shaped (segments, observations).

    Over a segment the odometry is taken as rigid, and each segment has a pose of its own.
    """

    used: Mask
    """False where a segment is only padded."""
    sensors: Indices
    times: Array
    mounts: Points
    mount_yaws: Array
    heights: Array
    polar: Polar
    """With the trusted calibration taken out."""
    beacons: Indices
    places: Points
    """Of position fixes, and NaN for the others."""


def spread_evenly(count: int, wanted: int) -> list[int]:
    """Rows all over a list. The golden ratio never falls into step with anchors taking turns."""
    if count <= wanted:
        return list(range(count))
    golden = (math.sqrt(5) - 1) / 2
    return sorted(set((np.arange(wanted) * golden % 1 * count).astype(int).tolist()))
