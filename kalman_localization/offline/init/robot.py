"""What is known of the robot while its sensors are looked for: its frames, path and map."""

import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from copy import copy
from dataclasses import replace
from typing import Any

import numpy as np

from kalman_localization.arrays import Array
from kalman_localization.inputs.common import drops
from kalman_localization.inputs.common.datum import Globe
from kalman_localization.inputs.common.headers import frame_name, read_header
from kalman_localization.inputs.frames.transform import read_transform
from kalman_localization.inputs.frames.tree import FrameTree, Stamped
from kalman_localization.inputs.odometry.odometry_link import is_named_as_base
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

    def __init__(self, topics: Sequence[Topic], beacons: BeaconMap, globe: Globe) -> None:
        self.beacons = beacons
        """Empty without a map."""
        self.globe = globe
        self._links = {
            frame_name(link.child_frame_id): link
            for topic in topics
            if topic.type == TF_TYPE
            for message in topic.messages
            for link in message.transforms
        }
        self._parents = {child: read_header(link)[1] for child, link in self._links.items()}
        self._frames = {*self._parents, *self._parents.values()}
        bases = (name for name in _USUAL_BASES if name in self._frames)
        self.base_frame = next(bases, _USUAL_BASES[0])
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

    def base_beside(self, frame: str) -> str:
        """The frame itself, unless it is a sensor's that TF joins to a usual base."""
        if is_named_as_base(frame):
            return frame
        bases = (name for name in sorted(self._frames) if name.rpartition("/")[2] in _USUAL_BASES)
        joined = [name for name in bases if self._above(name) & self._above(frame)]
        return joined[-1] if joined else frame

    def is_on_another_robot(self, frame: str) -> bool:
        """Whether TF joins the frame to a base that is not ours."""
        if self.carries(frame) or self.base_frame not in self._frames:
            return False
        return any(name.endswith(_USUAL_BASES) for name in self._above(frame))

    def relates(self, frame: str) -> bool:
        """Whether TF tells where a kit's frame is in the global one."""
        return not frame or self._world().lookup(frame, self.global_frame, 0.0) is not None

    def in_frame(self, frame: str) -> "Robot":
        """The same with another global frame."""
        robot = copy(self)
        robot.global_frame = frame
        return robot

    def source(self, values: Mapping[str, Any]) -> Source:
        """A sensor with these parameters, as a decoder needs it."""
        settings = settings_from({f"beacons.{name}": value for name, value in values.items()})
        sensor, frame = settings.sensors["beacons"], self.global_frame
        source = Source("sensor", sensor, self.beacons, self.is_world_frame, global_frame=frame)
        return replace(source, globe=self.globe, world=self._world())

    def _world(self) -> FrameTree:
        """Each link as it was last, but for those that a localizer or the odometry moves."""
        tree = FrameTree()
        for child, link in self._links.items():
            place = read_transform(link.transform.translation, link.transform.rotation)
            if place and child not in (self.odom_frame, self.base_frame):
                tree.add(self._parents[child], child, Stamped(0.0, place), static=True)
        return tree

    def _above(self, frame: str) -> set[str]:
        names: set[str] = set()
        while frame and frame not in names and not self.is_world_frame(frame):
            names.add(frame)
            frame = self._parents.get(frame, "")
        return names


def decode(source: Source, topics: Sequence[Topic]) -> list[tuple[float, Reading]]:
    """The sample's observations as the localizer would read them, each after its arrival."""
    decoder, readings = decoder_for(source), []
    for topic in topics:
        for arrival, message in zip(topic.arrivals, topic.messages, strict=True):
            with suppress(*drops.MALFORMED):
                readings += [(arrival, each) for each in decoder(message, topic.name) if len(each)]
    return readings
