"""Names such as `tag_7`, which hold an id of the map behind a prefix."""

import re
from collections import defaultdict
from collections.abc import Iterable, Mapping

from kalman_localization.inputs.common.causes import Cause
from kalman_localization.inputs.common.checks import listed
from kalman_localization.inputs.common.findings import Finding
from kalman_localization.inputs.common.headers import frame_name
from kalman_localization.inputs.parameter_file import format_value
from kalman_localization.inputs.readings.reading import OtherFrame, Source
from kalman_localization.localization.beacons import BeaconMap

_ID_STARTS = re.compile(r"(?<=[^A-Za-z0-9])(?=[A-Za-z0-9])|(?<=[A-Za-z])(?=[0-9])")
"""After a separator, or where digits follow letters."""


def best_prefix(names: Iterable[str], beacons: BeaconMap | None) -> tuple[str, list[str]]:
    """The prefix that leaves the most ids (with no map, numbers), and the names that have it."""
    groups = defaultdict(list)
    for name in sorted(names):
        for start in _ID_STARTS.finditer(name):
            prefix, rest = name[: start.start()], name[start.start() :]
            if rest.isdecimal() if beacons is None else beacons.index_of(rest) is not None:
                groups[prefix].append(name)
    return max(groups.items(), key=lambda group: len(group[1]), default=("", []))


def sighted(frames: Mapping[str, OtherFrame], camera: str = "") -> list[str]:
    """The frames that may be tags. Wheels and arm links are numbered too, but only turn."""
    return [
        name
        for name, frame in frames.items()
        if frame.parent == camera or (not camera and (frame.moves or "optical" in frame.parent))
    ]


def tag_frames_cause(source: Source, topic: str) -> Cause | None:
    """Why no frame on TF has ever been a tag of the map, if frames have come."""
    frames, settings = source.other_frames, source.settings
    if not frames:
        return None
    explains = (Finding.SILENT, Finding.NOTHING_SEEN)
    candidates = sighted(frames, frame_name(settings.frame_id))
    prefix, names = best_prefix(candidates, source.beacons if len(source.beacons) else None)
    if names and prefix != settings.id_prefix:
        blanks = {"sensor": source.name, "frames": listed(names), "prefix": format_value(prefix)}
        cure = {f"{source.name}.id_prefix": prefix}
        unknown = (Finding.UNKNOWN_IDS, Finding.FOREIGN_IDS)
        return Cause(Finding.ID_PREFIX, blanks, cure, explains + unknown)
    seen = listed(f"{name} in {frame.parent}" for name, frame in frames.items())
    return Cause(Finding.NO_TAG_YET, {"topic": topic, "frames": seen}, explains=explains)
