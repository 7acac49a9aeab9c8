"""Keeping the filter's places in the map, and closing loops for the beacons that have left it."""

import cmath
from typing import NamedTuple

import numpy as np

from kalman_localization.arrays import Array
from kalman_localization.localization.learning.places import Frame
from kalman_localization.localization.models.live_map import LiveMap, in_common
from kalman_localization.localization.se2 import Pose, wrap
from kalman_localization.localization.tracking.belief import Belief

_MOST_GAIN = 4.0
"""A beacon keeps this part of the drift that it was first mapped with. The filter forgets what two
passes have in common, and shuttling would else wear the drift away."""
_SHRUNK = 0.5
"""The share of its drift that is left once the robot has come back to beacons that know better."""
_SETTLING = 2.0
"""Seconds that the filter gets to make that correction."""


class _Peak(NamedTuple):
    stamp: float
    drift: Array
    odometry_in_map: Pose


class Ledger:
    """Call `note` after each scan."""

    def __init__(self, beacons: LiveMap) -> None:
        self._beacons = beacons
        self._least: dict[int, float] = {}
        """By serial: the variance that a beacon's drift keeps."""
        self._trail: set[tuple[int, int]] = set()
        """The beacons that were seen since the last loop closed."""
        self._peak: _Peak | None = None

    def note(self, belief: Belief) -> Frame:
        """Write the belief's places into the map. Returns its frame."""
        beacons, keys = self._beacons, list(belief.beacon_states.places)
        frame = Frame.of(belief.beacon_states, belief.gaussian, beacons)
        if current := [at for at, key in enumerate(keys, 1) if self._is_current(key)]:
            self._write(belief, frame, current, [keys[at - 1][0] for at in current])
        self._trail.update(keys)
        self._follow_loops(belief, frame, set(keys))
        return frame

    def _is_current(self, key: tuple[int, int]) -> bool:
        doubt = self._beacons.doubts.get(key[0])
        return doubt is not None and doubt.serial == key[1]

    def _write(self, belief: Belief, frame: Frame, places: list[int], rows: list[int]) -> None:
        beacons, columns, points = self._beacons, frame.columns[places], frame.points[places]
        doubts, slopes = [beacons.doubts[row] for row in rows], beacons.by_drift(points)
        shared = slopes @ frame.drift @ slopes.swapaxes(1, 2)
        owns = belief.covariance[columns[:, :, None], columns[:, None]] - shared
        yaws = belief.mean[columns[:, 2]]
        beacons.move(np.array(rows), points, yaws - [each.yaw for each in doubts])
        sizes = (shared[:, 0, 0] + shared[:, 1, 1]).tolist()
        for doubt, own, yaw, size in zip(doubts, owns, yaws.tolist(), sizes, strict=True):
            least = self._least.setdefault(doubt.serial, size / _MOST_GAIN)
            doubt.own, doubt.yaw = own, yaw
            doubt.drift = frame.drift if size >= least else frame.drift * least / size

    def _follow_loops(self, belief: Belief, frame: Frame, held: set[tuple[int, int]]) -> None:
        now = _Peak(belief.stamp, frame.drift, belief.pose.compose(belief.odometry.inverse()))
        peak, slopes = self._peak or now, self._beacons.by_drift(frame.points[0])[:2]
        if np.trace(slopes @ (frame.drift - _SHRUNK * peak.drift) @ slopes.T) >= 0:
            self._peak = now
        elif abs(now.stamp - peak.stamp) > _SETTLING:
            rows = [key[0] for key in self._trail - held if self._is_current(key)]
            self._peak, self._trail = now, set()
            if rows:
                self._close(rows, peak, now)

    def _close(self, rows: list[int], before: _Peak, after: _Peak) -> None:
        """Each beacon takes the share of the correction that it has of the drift."""
        beacons, left = self._beacons, in_common(before.drift, after.drift)
        root = np.linalg.cholesky(before.drift - left + 1e-3 * before.drift + 1e-12 * np.eye(3))
        whitening, doubts = np.linalg.inv(root), [beacons.doubts[row] for row in rows]
        drifts = np.array([each.drift for each in doubts]) - left
        shares, axes = np.linalg.eigh(whitening @ drifts @ whitening.T)
        gains = root @ (axes * np.clip(shares, 0, 1)[:, None]) @ axes.swapaxes(1, 2) @ whitening
        x, y, yaw = after.odometry_in_map.compose(before.odometry_in_map.inverse())
        shift = complex(x, y) + (cmath.exp(1j * yaw) - 1) * beacons.centre
        shift /= complex(_chord(np.array(wrap(yaw))))
        dx, dy, turns = (gains @ (shift.real, shift.imag, wrap(yaw))).T
        arms = (beacons.points[rows] - beacons.centre) * np.exp(1j * turns)
        beacons.move(np.array(rows), beacons.centre + arms + (dx + 1j * dy) * _chord(turns), turns)
        for doubt, turn in zip(doubts, turns.tolist(), strict=True):
            doubt.yaw += turn
        beacons.reindex()


def _chord(turns: Array) -> Array:
    """Of an arc of unit length, so that a share of a large correction is still a rigid move."""
    return np.sinc(turns / (2 * np.pi)) * np.exp(0.5j * turns)
