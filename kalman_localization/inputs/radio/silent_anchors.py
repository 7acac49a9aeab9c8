"""Anchors that have fallen silent while the others go on."""

from kalman_localization.inputs.common.causes import Cause
from kalman_localization.inputs.common.checks import listed
from kalman_localization.inputs.common.findings import Finding
from kalman_localization.localization.beacons import BeaconId, BeaconMap
from kalman_localization.localization.results import Estimate
from kalman_localization.localization.scan import Scan

_SILENCE = 10.0
"""Seconds. Anchors take turns, and a person may block one for a while."""
_CLEARLY_NEARER = 0.7
"""The share of the distance to the furthest anchor that is heard."""


class AnchorWatch:
    """An anchor that is further than the others may just be out of reach, so it is not named."""

    def __init__(self) -> None:
        self._heard: dict[BeaconId, float] = {}

    def note(self, scan: Scan, beacons: BeaconMap) -> None:
        """Take a scan of ranges."""
        for name in scan.ids or ():
            if name is not None and (name in self._heard or beacons.index_of(name) is not None):
                self._heard[name] = scan.stamp

    def cause(self, beacons: BeaconMap, estimate: Estimate | None) -> Cause | None:
        """Of those that have been heard before."""
        if estimate is None:
            return None
        place, silent, reach = complex(*estimate.pose[:2]), {}, 0.0
        for name, stamp in self._heard.items():
            if (row := beacons.index_of(name)) is not None:
                distance = abs(beacons.points[row] - place)
                if estimate.stamp - stamp > _SILENCE:
                    silent[beacons.ids[row]] = distance
                elif abs(estimate.stamp - stamp) < _SILENCE / 4:
                    reach = max(reach, distance)
        ids = listed(name for name, away in silent.items() if away < _CLEARLY_NEARER * reach)
        return Cause(Finding.SILENT_ANCHORS, {"ids": ids}) if ids else None
