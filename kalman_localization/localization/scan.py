"""What a sensor saw at one instant."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from kalman_localization.arrays import Array
from kalman_localization.localization.beacons import BeaconId
from kalman_localization.localization.se2 import Pose

ROUND = 1.5
"""Seconds in which every sensor and anchor has had its turn. A scan speaks for this long."""
SILENCE = 5.0
"""Seconds after its last scan from which a sensor no longer counts as in use."""


class Tags(NamedTuple):
    """The whole poses of a scan's observations, in the levelled frame of their camera."""

    positions: Array
    """Shaped (observations, 3)."""
    orientations: Array
    """Rotation matrices of each tag's frame. NaN where only the position was measured."""
    axis: Array
    """The unit vector along which the camera looks."""
    normal: int = 2
    """Which axis of a tag's frame is square to its face: 0 for x, 1 for y, 2 for z."""
    sizes: Array | None = None
    """Stated edges. NaN: the sensor's option applies."""


class Fix(NamedTuple):
    """Where a sensor says that it is, in the global frame. With NaN there, only its heading."""

    x: float
    y: float
    yaw: float = math.nan
    """NaN where the heading is not to be used."""
    var_x: float = 0.0
    var_y: float = 0.0
    var_yaw: float = 0.0
    """Stated noise. Zero or NaN: the sensor's option applies."""
    status: int = 0
    """A receiver's kind of solution. The errors of each kind are kept apart."""


class Scan(NamedTuple):
    """Observations with one stamp, in the levelled frame of their sensor.

    That frame is at the sensor with z up and x where the sensor looks. Each observation has a
    positive range, a bearing, or both; NaN marks what was not measured.
    """

    sensor: str
    stamp: float
    ranges: Array
    bearings: Array
    ids: Sequence[BeaconId | None] | None = None
    """None, for the scan or for one observation, leaves the match to the gate."""
    sensor_in_base: Pose = Pose()
    height: float = 0.0
    """The sensor above the base frame."""
    slant: bool = True
    """Ranges are straight-line distances. False: they are horizontal."""
    range_stds: Array | None = None
    """Stated noise by observation. Zero or NaN: the sensor's option applies."""
    bearing_stds: Array | None = None
    tags: Tags | None = None
    fix: Fix | None = None
    slope_travel: float = 0.0
    """Metres that the base has climbed and descended so far. Its height is in doubt by as much."""
    are_differences: bool = False
    """The ranges are each anchor's distance less that of the first one, whose range is zero."""

    def nearest(self, count: int) -> "Scan":
        """The scan with so many of its observations."""
        rows = np.sort(np.argsort(self.ranges, kind="stable")[:count])
        arrays = ("ranges", "bearings", "range_stds", "bearing_stds")
        taken = {name: own[rows] for name in arrays if (own := getattr(self, name)) is not None}
        return self._replace(ids=self.ids and [self.ids[row] for row in rows], **taken)

    @classmethod
    def of_fix(cls, sensor: str, stamp: float, fix: Fix, sensor_in_base: Pose = Pose()) -> "Scan":
        """A position fix, which counts as one observation."""
        unmeasured = np.full(1, np.nan)
        return cls(sensor, stamp, unmeasured, unmeasured, sensor_in_base=sensor_in_base, fix=fix)
