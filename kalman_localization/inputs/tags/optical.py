"""A camera that looks ahead, on a mount that says that its z axis points up.

A frame's name cannot decide it, because a camera that does look up has an optical frame and such a
mount too. What decides is that a beacon's height is fixed: it is the coordinate that stays.
"""

import math
from collections import defaultdict, deque
from collections.abc import Iterable

import numpy as np

from kalman_localization.inputs.common.causes import Cause
from kalman_localization.inputs.common.findings import Finding
from kalman_localization.inputs.frames.mount import Mount
from kalman_localization.inputs.frames.transform import MAX_LENGTH, Point
from kalman_localization.inputs.readings.reading import Reading
from kalman_localization.localization.beacons import BeaconId, BeaconMap

Sighting = tuple[BeaconId | None, Point]

_UPRIGHT = math.cos(0.1)
"""A mount within 0.1 rad of level counts as having no roll or pitch."""
_KEPT, _JUDGE_EVERY = 120, 8
"""Sightings: enough to span metres of driving, and few enough to be cheap."""
_MIN_SPREAD = 0.15
"""Metres, and more than a detector's noise in depth."""
_DEPTH_NOISE = 0.05
"""Of the depth. Far tags are that noisy."""
_MAX_SLOPE = 0.3
"""Rise over run. Under a ceiling, z changes by less than this on any ramp."""
_HEIGHT_FITS, _HEIGHT_MISSES = 0.2, 1.0
"""Metres between a measured height and the map's."""


class OpticalWatch:
    """Looks at a sample of the points, in the sensor's own frame."""

    def __init__(self) -> None:
        self._sightings: deque[Sighting] = deque(maxlen=_KEPT)
        self._unjudged = 0
        self._frame = ""
        self._found = False

    def sample(self, reading: Reading, mount: Mount | None, beacons: BeaconMap) -> None:
        """Take a reading before it is levelled."""
        if not reading.points or reading.sweep or mount is None or mount.axes[2, 2] < _UPRIGHT:
            return
        self._frame = reading.frame
        ids = reading.ids or [None] * len(reading.points)
        for name, point in zip(ids, reading.points[:_JUDGE_EVERY], strict=False):
            if 0 < math.hypot(*point) < MAX_LENGTH:
                self._sightings.append((name, point))
                self._unjudged += 1
        if not self._found and self._unjudged >= _JUDGE_EVERY:
            self._unjudged = 0
            self._found = self._looks_ahead(mount.height, beacons)

    def cause(self, sensor: str, mount: Mount | None) -> Cause | None:
        """Once found, it stands for as long as the mount does."""
        if not self._found or mount is None or mount.axes[2, 2] < _UPRIGHT:
            return None
        x, y, heading = mount.pose
        heading += math.atan2(mount.axes[1, 0], mount.axes[0, 0])
        yaw = math.remainder(heading - math.pi / 2, math.tau)
        values = {"x": x, "y": y, "z": mount.height, "roll": -math.pi / 2, "pitch": 0.0, "yaw": yaw}
        cure = {f"{sensor}.mount.{key}": round(value, 6) for key, value in values.items()}
        shown = ", ".join(f"{key} {round(value, 4) + 0.0:g}" for key, value in values.items())
        blanks = {"sensor": sensor, "frame": self._frame or "(unnamed)", "mount": shown}
        return Cause(Finding.OPTICAL_FRAME, blanks, cure)

    def _looks_ahead(self, height: float, beacons: BeaconMap) -> bool:
        sightings = self._sightings
        if not all(z > 0 for _, (_, _, z) in sightings):
            return False
        # Without ids, beacons at several heights could pass for one whose z changes.
        named = (each for each in sightings if each[0] is not None or "optical" in self._frame)
        return depth_changes(named) or _heights_lie_along_y(sightings, height, beacons)


def depth_changes(sightings: Iterable[Sighting]) -> bool:
    """Whether each beacon keeps its y, as it would in an optical frame, while its z changes."""
    by_beacon = defaultdict(list)
    for name, point in sightings:
        by_beacon[name].append(point)
    tracks = [np.array(points) for points in by_beacon.values() if len(points) > 2]
    if not tracks:
        return False
    # Medians, so that a misread tag counts for nothing.
    deviations = np.vstack([abs(track - np.median(track, axis=0)) for track in tracks])
    x, y, z = np.median(deviations, axis=0)
    depth = np.median(np.vstack(tracks)[:, 2])
    return bool(z > max(_MIN_SPREAD, _DEPTH_NOISE * depth, _MAX_SLOPE * x, 2 * y))


def _heights_lie_along_y(sightings: Iterable[Sighting], height: float, beacons: BeaconMap) -> bool:
    """Whether the map's heights are found along -y and not along z. A parked robot can tell."""
    misses = [
        (abs(height - y - beacons.z[row]), abs(height + z - beacons.z[row]))
        for name, (_, y, z) in sightings
        if name is not None
        and (row := beacons.index_of(name)) is not None
        and math.isfinite(beacons.z[row])
    ]
    return len(misses) >= _JUDGE_EVERY and all(
        as_optical < _HEIGHT_FITS and as_stated > _HEIGHT_MISSES for as_optical, as_stated in misses
    )
