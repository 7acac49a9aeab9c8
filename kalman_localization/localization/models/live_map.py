"""A map that grows, and what it does not yet know of its beacons.

A beacon's *place* is its x, y and yaw. Its error has two parts. The *drift* is the error of the
whole frame, a shift and a turn, which it shares with all that was near it when it was last seen.
The rest is its own. A drift builds on those before it, so two of them have the smaller in common.
"""

from collections import deque
from dataclasses import dataclass
from typing import Any

import numpy as np

from kalman_localization.arrays import Array, Indices, Mask, Points
from kalman_localization.localization.beacons import BeaconMap, canonical_id

JITTER = 1e-10
"""A variance that keeps an exact start pose invertible."""
_RESTING_ROWS = 64
"""Vacated rows that wait before one is used again, as recent scans may still name them."""


@dataclass(slots=True)
class PlaceDoubt:
    """Of a beacon whose place is being estimated."""

    serial: int
    """It names this stay of the beacon in one place, which a row does not."""
    own: Array
    drift: Array
    yaw: float = 0.0


class LiveMap(BeaconMap):
    """It changes in place. Only the rows `in_use` are beacons, and those in `doubts` may move."""

    def __init__(self, given: BeaconMap) -> None:
        super().__init__(
            given.ids, given.xy, given.z, given.std, given.orientations, given.range_offsets
        )
        self.in_use: Mask = np.ones(len(given), dtype=bool)
        self.doubts: dict[int, PlaceDoubt] = {}
        self.has_size = len(given) > 1
        self.centre = given.middle
        """What a drift turns about."""
        self._vacant: deque[int] = deque()

    def add(self, name: str, point: complex, doubt: PlaceDoubt) -> int:
        """Returns the new beacon's row."""
        if len(self._vacant) <= _RESTING_ROWS:
            self._vacant.appendleft(len(self))
            self.ids += ("",)
            for column in ("xy", "points", "z", "std", "orientations", "range_offsets", "in_use"):
                values = getattr(self, column)
                row_of_zeros = np.zeros((1, *values.shape[1:]), values.dtype)
                setattr(self, column, np.concatenate([values, row_of_zeros]))
        row = self._vacant.popleft()
        self.range_offsets[row], self.z[row], self.in_use[row] = np.nan, np.nan, True
        self.rename(row, name)
        self.free(row, point, doubt)
        return row

    def free(self, row: int, point: complex, doubt: PlaceDoubt) -> None:
        """Estimate this beacon's place anew, from `point`."""
        self.doubts[row], self.std[row], self.orientations[row] = doubt, 0.0, np.nan
        self.move(np.array([row]), np.array([point]), np.zeros(1))
        self.reindex()

    def rename(self, row: int, name: str) -> None:
        """An empty name matches no id."""
        self._indices.pop(canonical_id(self.ids[row]), None)
        self.ids = (*self.ids[:row], name, *self.ids[row + 1 :])
        if name:
            self._indices[canonical_id(name)] = row

    def remove(self, row: int) -> None:
        """Its row stays, so that the others keep theirs."""
        self.rename(row, "")
        self.in_use[row] = False
        self.doubts.pop(row, None)
        self._vacant.append(row)

    def orient(self, row: int, z: float, orientation: Array) -> None:
        """Make a tag of the beacon."""
        self.z[row], self.orientations[row] = z, orientation
        self.has_heights = self.has_orientations = True

    def move(self, rows: Indices, points: Points, turns: Array) -> None:
        """Put beacons at `points`, and turn them by these angles about the vertical."""
        self.points[rows], self.xy[rows, 0], self.xy[rows, 1] = points, points.real, points.imag
        if self.has_orientations:
            level = self.orientations[rows, 0] + 1j * self.orientations[rows, 1]
            level *= np.exp(1j * turns)[:, None]
            self.orientations[rows, 0], self.orientations[rows, 1] = level.real, level.imag

    def reindex(self) -> None:
        """Forget what was derived from the places. Small moves need no such thing."""
        for name in ("tree", "spacing", "middle", "radius"):
            self.__dict__.pop(name, None)

    def by_drift(self, points: Any) -> Array:
        """The derivatives of places at these points by the drift, on two new last axes."""
        arms = np.asarray(points) - self.centre
        slopes = np.zeros((*arms.shape, 3, 3)) + np.eye(3)
        slopes[..., 0, 2], slopes[..., 1, 2] = -arms.imag, arms.real
        return slopes

    def covariance_of(self, row: int) -> Array:
        """Of a beacon's place. It is zero for one that stays as it was given."""
        if (doubt := self.doubts.get(row)) is None:
            return np.zeros((3, 3))
        slopes = self.by_drift(self.points[row])
        return doubt.own + slopes @ doubt.drift @ slopes.T

    def frame_doubt(self, point: complex) -> Array:
        if not (self.doubts and self.in_use.any()):
            return super().frame_doubt(point)
        nearest = self.doubts.get(
            int(np.where(self.in_use, abs(self.points - point), np.inf).argmin())
        )
        slopes = self.by_drift(point)
        return slopes @ nearest.drift @ slopes.T if nearest else super().frame_doubt(point)


def in_common(first: Array, second: Array) -> Array:
    """The largest covariance that is within both: along each shared axis, the smaller."""
    root = np.linalg.cholesky(first + second + JITTER * np.eye(3))
    whitening = np.linalg.inv(root)
    shares, axes = np.linalg.eigh(whitening @ first @ whitening.T)
    axes = root @ axes
    return (axes * np.maximum(np.minimum(shares, 1 - shares), 0.0)) @ axes.T
