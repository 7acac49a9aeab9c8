"""Tags published as TF frames, children of the camera's frame."""

import re
from typing import Any

from kalman_localization.inputs.decoders.poses import read_orientation
from kalman_localization.inputs.decoders.reading import (
    Reading,
    Sighting,
    Source,
    check_count,
    readings_of,
)
from kalman_localization.inputs.messages.headers import frame_name, read_header
from kalman_localization.localization.beacons import BeaconId

_FAMILY_AND_NUMBER = re.compile(r"[^:]+:([0-9]{1,18})")


class TagDecoder:
    """Picks the tags out from among the robot's other transforms."""

    def __init__(self, source: Source) -> None:
        self._source = source

    def __call__(self, message: Any, topic: str) -> list[Reading]:
        check_count(len(message.transforms))
        camera = frame_name(self._source.settings.frame_id)
        groups: dict[tuple[float, str], list[Sighting]] = {}
        for stamped in message.transforms:
            name = self._tag_id(frame_name(stamped.child_frame_id))
            if name is None:
                continue
            stamp, parent = read_header(stamped)
            if not self._source.is_world_frame(parent) and camera in ("", parent):
                at = stamped.transform.translation
                sighting = (at.x, at.y, at.z), name, read_orientation(stamped.transform.rotation)
                groups.setdefault((stamp, parent), []).append(sighting)
        return readings_of(groups, self._source)

    def _tag_id(self, frame: str) -> BeaconId | None:
        """The id that a frame stands for, even one that the map lacks; None if it is no tag."""
        prefix = self._source.settings.id_prefix
        if prefix:
            names = [frame.removeprefix(prefix), frame] if frame.startswith(prefix) else []
        elif tag := _FAMILY_AND_NUMBER.fullmatch(frame):
            names = [frame, tag[1]]
        else:
            return self._source.first_in_map([frame])
        return (self._source.first_in_map(names) or names[0]) if names else None
