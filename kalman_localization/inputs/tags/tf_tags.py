"""Tags published as TF frames, children of the camera's frame."""

import re
from typing import Any

from kalman_localization.inputs.common.headers import frame_name, read_header
from kalman_localization.inputs.readings.poses import read_orientation
from kalman_localization.inputs.readings.reading import (
    OtherFrame,
    Reading,
    Sighting,
    Source,
    check_count,
    readings_of,
)
from kalman_localization.localization.beacons import BeaconId

_FAMILY_AND_NUMBER = re.compile(r"[^:]+:([0-9]{1,18})")
_MAX_OTHER_FRAMES = 500
"""More than a robot has. It bounds the memory."""


class TagDecoder:
    """Picks the tags out from among the robot's other transforms."""

    def __init__(self, source: Source) -> None:
        self._source = source
        self._has_seen_tag = False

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
        if not self._has_seen_tag:
            self._note_frames(message, [name for each in groups.values() for _, name, _ in each])
        return readings_of(groups, self._source)

    def _note_frames(self, message: Any, ids: list[Any]) -> None:
        """Keep what comes instead of the map's tags, for the diagnostics to show."""
        source, frames = self._source, self._source.other_frames
        needs_ids = len(source.beacons) and source.settings.use_ids
        if source.first_in_map(ids) is not None if needs_ids else ids:
            self._has_seen_tag = True
            frames.clear()
            return
        for stamped in message.transforms:
            name, parent = frame_name(stamped.child_frame_id), frame_name(stamped.header.frame_id)
            at, earlier = stamped.transform.translation, frames.get(name)
            if earlier or len(frames) < _MAX_OTHER_FRAMES:
                place = at.x, at.y, at.z
                moves = earlier is not None and (earlier.moves or earlier.place != place)
                frames[name] = OtherFrame(
                    parent, place, moves and not source.is_world_frame(parent)
                )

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
