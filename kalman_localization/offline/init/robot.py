"""What is known of the robot while its sensors are looked for: its frames, path and map."""

import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import Any

import numpy as np

from kalman_localization.arrays import Array
from kalman_localization.inputs.common import drops
from kalman_localization.inputs.common.headers import frame_name
from kalman_localization.inputs.parameters.schema import settings_from
from kalman_localization.inputs.readings.reading import Reading, Source
from kalman_localization.inputs.sensors.catalog import TF_TYPE, decoder_for
from kalman_localization.localization.beacons import BeaconMap
from kalman_localization.offline.init.samples import Topic

_GLOBAL_FRAME = re.compile(r"(.*[/_])?(map|world|earth|utm|global)")
_USUAL_BASES = ("base_link", "base_footprint")


def is_global(frame: str) -> bool:
    """Whether the name is one that is given to a frame fixed in the world."""
    return bool(_GLOBAL_FRAME.fullmatch(frame.lower()))


class Robot:
    """The odometry, where there is one, fills in the frames and the path."""

    def __init__(self, topics: Sequence[Topic], beacons: BeaconMap) -> None:
        self.beacons = beacons
        """Empty without a map."""
        self._parents = {
            frame_name(link.child_frame_id): frame_name(link.header.frame_id)
            for topic in topics
            if topic.type == TF_TYPE
            for message in topic.messages
            for link in message.transforms
        }
        known = {*self._parents, *self._parents.values()}
        self.base_frame = next((name for name in _USUAL_BASES if name in known), _USUAL_BASES[0])
        self.odom_frame, self.global_frame = "odom", "map"
        self.path: Array = np.zeros((0, 4))
        """Rows of arrival, x, y and unwrapped heading, in the odometry frame."""

    def is_world_frame(self, frame: str) -> bool:
        """Whether the frame stays behind as the robot drives."""
        return frame == self.odom_frame or is_global(frame)

    def carries(self, frame: str) -> bool:
        """Whether the frame is the base, or TF joins the two within the robot."""
        return frame in ("", self.base_frame) or bool(
            self._above(frame) & self._above(self.base_frame)
        )

    def source(self, values: Mapping[str, Any]) -> Source:
        """A sensor with these parameters, as a decoder needs it."""
        settings = settings_from({f"beacons.{name}": value for name, value in values.items()})
        sensor, frame = settings.sensors["beacons"], self.global_frame
        return Source("sensor", sensor, self.beacons, self.is_world_frame, global_frame=frame)

    def _above(self, frame: str) -> set[str]:
        names: set[str] = set()
        while frame and frame not in names and not self.is_world_frame(frame):
            names.add(frame)
            frame = self._parents.get(frame, "")
        return names


def decode(source: Source, topics: Sequence[Topic]) -> list[Reading]:
    """The sample's observations, as the localizer would read them."""
    decoder, readings = decoder_for(source), []
    for topic in topics:
        for message in topic.messages:
            with suppress(*drops.MALFORMED):
                readings += decoder(message, topic.name)
    return [reading for reading in readings if len(reading)]
