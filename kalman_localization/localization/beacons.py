"""The beacon map."""

import re
from collections.abc import Sequence
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from kalman_localization.arrays import Array, Indices, Mask, Points

if TYPE_CHECKING:
    from scipy.spatial import cKDTree

BeaconId = str | int

_DECIMAL = re.compile(r"\+?([0-9]{1,30})(\.0*)?")
_HEXADECIMAL = re.compile(r"0[xX][0-9a-fA-F]{1,30}")


def canonical_id(name: BeaconId) -> BeaconId:
    """One key for all spellings of an id: 7, "7", "007", "7.0" and "0x7" are the same beacon."""
    if not isinstance(name, str):
        return int(name)
    name = name.strip()
    if decimal := _DECIMAL.fullmatch(name):
        return int(decimal[1])
    return int(name, 16) if _HEXADECIMAL.fullmatch(name) else name


class BeaconMap:
    """Beacons in the global frame, in metres.

    A `z` of NaN puts a beacon at the sensor's height. `std` is its survey error along each axis.
    `orientations` holds the rotation matrix of each tag's frame in the global frame, and
    `range_offsets` how much too long each beacon's ranges read. Both are NaN where not given.
    """

    has_size = True
    """False for a map that is made from nothing, whose unit is whatever the sensor's metre is."""
    frame_variance = 0.0
    """The variance along each axis by which the whole map is off, if position fixes placed it."""
    retired_name = ""
    """The last name that mapping has given, if that beacon has gone. No other may get it."""

    def __init__(
        self,
        ids: Sequence[str],
        xy: ArrayLike,
        z: ArrayLike | None = None,
        std: ArrayLike | None = None,
        orientations: ArrayLike | None = None,
        range_offsets: ArrayLike | None = None,
    ) -> None:
        self.ids = tuple(ids)
        count = len(self.ids)
        self.xy: Array = np.array(xy, dtype=float).reshape(count, 2)
        self.z: Array = np.full(count, np.nan) if z is None else np.array(z, dtype=float)
        self.std: Array = np.zeros(count) if std is None else np.array(std, dtype=float)
        # Without any, a read-only view: nine NaN a beacon would be most of a large map's memory.
        self.orientations: Array = np.broadcast_to(np.nan, (count, 3, 3))
        if orientations is not None:
            self.orientations = np.array(orientations, dtype=float).reshape(count, 3, 3)
        self.range_offsets: Array = np.full(count, np.nan)
        if range_offsets is not None:
            self.range_offsets = np.array(range_offsets, dtype=float).reshape(count)
        self.points: Points = self.xy[:, 0] + 1j * self.xy[:, 1]
        self.has_heights = bool(np.isfinite(self.z).any())
        self.has_orientations = bool(np.isfinite(self.orientations[:, 0, 0]).any())
        self.has_errors = bool(self.std.any())
        self._indices = {canonical_id(name): index for index, name in enumerate(self.ids)}

    def __len__(self) -> int:
        return len(self.ids)

    def index_of(self, name: BeaconId) -> int | None:
        """The row of the beacon with this id, if the map has it."""
        index = self._indices.get(name)
        return self._indices.get(canonical_id(name)) if index is None else index

    @cached_property
    def tree(self) -> "cKDTree":
        """A spatial index over `xy`."""
        from scipy.spatial import cKDTree  # Slow to import, and small maps never need it.

        return cKDTree(self.xy)

    @cached_property
    def spacing(self) -> float:
        """A typical distance between neighbouring beacons, clusters aside."""
        if len(self) < 2:
            return 1.0
        sample, rank = self.points[:: len(self) // 200 + 1], min(len(self), 5)
        if len(self) <= 200:  # Not worth importing the spatial index for.
            gaps = np.sort(np.abs(sample[:, None] - sample), axis=1)[:, rank - 1]
        else:
            gaps, _ = self.tree.query(sample.copy().view(float).reshape(-1, 2), [rank])
        return max(float(np.median(gaps)) / 1.2, 0.01)

    @cached_property
    def middle(self) -> complex:
        """The mean of the beacons' places, or the origin if there are none."""
        return complex(self.points.mean()) if len(self) else 0j

    @cached_property
    def radius(self) -> float:
        """How far the beacons reach from their middle, and at least a few metres."""
        return float(np.abs(self.points - self.middle).max(initial=3.0))

    def frame_doubt(self, point: complex) -> Array:
        """The covariance of a pose at `point` that fits the beacons there exactly."""
        return np.zeros((3, 3))

    def nearest(self, points: Points, count: int) -> Indices:
        """The rows of the `count` beacons nearest to each point, along a new last axis."""
        places = np.stack([points.real, points.imag], axis=-1)
        return self.tree.query(places, list(range(1, count + 1)))[1]

    def has_near(self, points: Points, radius: float) -> Mask:
        """Whether there is a beacon within `radius` of each point."""
        places = np.stack([points.real, points.imag], axis=-1)
        return np.isfinite(self.tree.query(places, distance_upper_bound=radius)[0])
