"""A MarkerArray, in which a detector draws what it sees."""

from typing import Any

import numpy as np

from kalman_localization.inputs.common.headers import read_header
from kalman_localization.inputs.frames.transform import Transform, read_transform
from kalman_localization.inputs.readings.poses import read_orientation
from kalman_localization.inputs.readings.reading import (
    Reading,
    Sighting,
    Source,
    check_count,
    numeric_id,
    readings_of,
)

_ADD = 0
_TEXT = 9
_PLATES = (1, 10)
"""CUBE and MESH_RESOURCE, which are drawn in a tag's frame. Other shapes turn only for show."""
_LISTS = (6, 7, 8)
"""CUBE_LIST, SPHERE_LIST and POINTS: each point is a beacon."""
_LINES = (4, 5, 11)
"""LINE_STRIP, LINE_LIST and TRIANGLE_LIST: decoration."""


class MarkerDecoder:
    """Each marker has its own header, so one message may give several readings."""

    def __init__(self, source: Source) -> None:
        self._source = source

    def __call__(self, message: Any, topic: str) -> list[Reading]:
        check_count(len(message.markers))
        drawn = [m for m in message.markers if m.action == _ADD and m.type not in _LINES]
        # Text beside shapes labels them; it is no second sighting.
        markers = [marker for marker in drawn if marker.type != _TEXT] or drawn
        check_count(sum(len(marker.points) if marker.type in _LISTS else 1 for marker in markers))
        groups: dict[tuple[float, str], list[Sighting]] = {}
        for marker in markers:
            groups.setdefault(read_header(marker), []).extend(self._sightings(marker))
        return readings_of(groups, self._source) or [Reading(0.0, "")]

    def _sightings(self, marker: Any) -> list[Sighting]:
        position = marker.pose.position
        origin = (position.x, position.y, position.z)
        if marker.type not in _LISTS:
            name = self._source.first_in_map([f"{marker.ns}:{marker.id}"])
            turned = read_orientation(marker.pose.orientation) if marker.type in _PLATES else None
            return [(origin, name or numeric_id(marker.id), turned)]
        # As in RViz, a zero quaternion is no rotation.
        pose = read_transform(position, marker.pose.orientation) or Transform(origin, (1, 0, 0, 0))
        points = np.array([(p.x, p.y, p.z, 1.0) for p in marker.points]).reshape(-1, 4)
        with np.errstate(all="ignore"):
            return [((x, y, z), None, None) for x, y, z, _ in (points @ pose.matrix().T).tolist()]
