"""The height and the orientation of new tags, from sightings of which some are flipped."""

import numpy as np
from transforms3d.euler import euler2mat

from kalman_localization.arrays import Array
from kalman_localization.localization.models.live_map import LiveMap
from kalman_localization.localization.models.view import View
from kalman_localization.localization.scan import Scan

_SIGHTINGS = 20
_CLOSE, _AGREEING = 0.06, 0.8
"""So large a share of them must be within these radians of one. A far tag's are not."""


class Orientations:
    """Until a tag has an orientation, only its position is used."""

    def __init__(self) -> None:
        self._sightings: dict[int, list[tuple[float, Array]]] = {}

    def note(self, scan: Scan, matched: dict[int, int], view: View, beacons: LiveMap) -> None:
        """`matched` has the map's row for each observation that was accepted."""
        assert scan.tags is not None
        into_map = euler2mat(
            view.roll_offset, view.pitch_offset, view.heading - view.bearing_offset
        )
        for at, row in matched.items():
            if row not in beacons.doubts or np.isfinite(beacons.orientations[row, 0, 0]):
                continue
            if np.isfinite(scan.tags.orientations[at, 0, 0]):
                rise = (into_map @ scan.tags.positions[at])[2] / view.range_scale
                sightings = self._sightings.setdefault(row, [])
                sightings.append((scan.height + rise, into_map @ scan.tags.orientations[at]))
                if len(sightings) == _SIGHTINGS:
                    _orient(row, self._sightings.pop(row), beacons)

    def forget(self, row: int) -> None:
        """The row is another beacon's now, or its tag has moved."""
        self._sightings.pop(row, None)


def _orient(row: int, sightings: list[tuple[float, Array]], beacons: LiveMap) -> None:
    heights, turns = (np.array(each) for each in zip(*sightings, strict=True))
    are_close = np.linalg.norm(turns[:, None] - turns, axis=(2, 3)) < 2**0.5 * _CLOSE
    agreeing = are_close[are_close.sum(axis=1).argmax()]
    if agreeing.mean() >= _AGREEING:
        left, _, right = np.linalg.svd(turns[agreeing].sum(axis=0))
        beacons.orient(row, float(np.median(heights)), left @ right)
