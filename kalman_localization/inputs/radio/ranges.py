"""One distance a message, to the anchor that its topic or frame names."""

import math
from typing import Any

from kalman_localization.inputs.common import drops
from kalman_localization.inputs.common.headers import read_header
from kalman_localization.inputs.readings.reading import Reading, Source
from kalman_localization.localization.beacons import BeaconId


class RangeDecoder:
    """Reads sensor_msgs/Range. The map decides whether the topic or the frame is the anchor."""

    def __init__(self, source: Source) -> None:
        self._source = source

    def __call__(self, message: Any, topic: str) -> list[Reading]:
        stamp, frame = read_header(message)
        distance, low, high = message.range, message.min_range, message.max_range
        if math.isinf(distance) or (low < high and (distance < low or distance > high)):
            self._source.dropped[drops.DROPOUT] += 1
            return [Reading(stamp, "")]
        anchor, sensor_frame = self._anchor(topic, frame)
        variance = getattr(message, "variance", 0.0)  # Not in Humble.
        stds = [math.sqrt(variance)] if variance > 0 else None
        return [Reading(stamp, sensor_frame, [distance], ids=[anchor], range_stds=stds)]

    def _anchor(self, topic: str, frame: str) -> tuple[BeaconId, str]:
        """The anchor's id, and the sensor's frame: none if the message's frame is the anchor."""
        source, settings = self._source, self._source.settings
        by_topic = source.id_in_topic(topic)
        by_frame = source.first_in_map(source.spellings([frame]))
        several = len(settings.topics) > 1
        if by_frame is not None and (by_topic in (None, by_frame) or not several):
            return by_frame, ""
        if by_topic is not None:
            return by_topic, frame
        if several or not frame or not settings.use_ids:
            return topic.removeprefix(settings.id_prefix), frame
        return frame.removeprefix(settings.id_prefix), ""


class BareRangeDecoder(RangeDecoder):
    """A distance as a plain number, with no stamp, frame or limits."""

    def __call__(self, message: Any, topic: str) -> list[Reading]:
        distance = message.data * (self._source.settings.fields.length_unit or 1.0)
        if math.isinf(distance):
            self._source.dropped[drops.DROPOUT] += 1
            return [Reading(0.0, "")]
        return [Reading(0.0, "", [distance], ids=[self._anchor(topic, "")[0]])]
