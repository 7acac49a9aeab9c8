"""One sensor's messages, from the wire to scans: decode, find the mount, level."""

from collections import deque
from collections.abc import Callable
from typing import Any

import numpy as np

from kalman_localization.inputs.decoders.catalog import TF_TYPE, decoder_for, message_type
from kalman_localization.inputs.decoders.reading import Reading, Source, Sweep
from kalman_localization.inputs.diagnostics.traffic import Traffic
from kalman_localization.inputs.frames.mount import Mount, stated_mount
from kalman_localization.inputs.frames.transform import Point
from kalman_localization.inputs.frames.tree import FrameTree
from kalman_localization.inputs.messages import drops
from kalman_localization.inputs.messages.headers import frame_name
from kalman_localization.inputs.messages.levelling import level
from kalman_localization.inputs.messages.odometry_input import OdometryInput
from kalman_localization.inputs.sweeps.sweep_input import SweepInput
from kalman_localization.localization.scan import Scan

TF_WAIT = 1.0
"""Seconds for which a reading waits for its transform, or a sweep for its odometry."""
MAX_WAITING = 200
_ECHO = 0.02
_MAX_MOUNTS = 64
_AT_BASE = Mount(np.eye(4))
_ORIGIN_AND_AXES = [(0.0, 0.0, 0.0), (1.0, 0.0, 0.0), (0.0, 1.0, 0.0), (0.0, 0.0, 1.0)]


class SensorInput:
    """Hands each scan to `deliver`: at once, or when its transform has come."""

    def __init__(
        self,
        source: Source,
        frames: FrameTree,
        odometry: OdometryInput,
        deliver: Callable[[Scan], object],
    ) -> None:
        self.source = source
        self.type = message_type(source)
        self.topics = _topics(source, self.type)
        self.traffic = Traffic()
        self.sighting: float | None = None
        """When a message last held an observation."""
        self.waiting: deque[tuple[float, Reading]] = deque()
        self.missing_frame = ""
        """The latest frame that had no transform."""
        self._decode = decoder_for(source)
        self._frames, self._odometry, self._deliver = frames, odometry, deliver
        self._frame = frame_name(source.settings.frame_id)
        self._stated = stated_mount(source.settings.mount)
        self._fixed: dict[str, Mount] = {}
        self._fixed_for = (-1, "")
        self._moving = False
        self._unstamped = (0.0, "")
        self._sweeps: dict[str, SweepInput] = {}
        self.mount = self._stated
        """The one used last."""

    @property
    def needs_tf(self) -> bool:
        """True for tags on /tf, for a moving joint, and until the mount is known to be fixed."""
        return self.mount is None or self._moving or "/tf" in self.topics

    def receive(self, message: Any, topic: str, arrival: float, unstamped: float) -> None:
        """Take one message. `unstamped` is the stamp for readings that have none."""
        traffic = self.traffic
        try:
            readings = self._decode(message, topic)
        except drops.MALFORMED as error:
            traffic.note_problem(error)
            self.source.dropped[drops.UNREADABLE] += 1
            readings = [Reading(0.0, "")]
        if readings:
            traffic.count(arrival)
        for reading in readings:
            traffic.lead = reading.stamp - arrival if reading.stamp else 0.0
            if not len(reading) or (not reading.stamp and self._is_echo(reading, arrival)):
                continue
            self.sighting = arrival
            if reading.sweep:
                self._sweep_input(reading.sweep).note_arrival(reading, arrival, unstamped)
            reading.stamp = reading.stamp or unstamped
            if not self._place(reading, hold=False):
                self._wait(reading, arrival)

    def retry(self, now: float) -> None:
        """Deliver the readings whose transform has come, and give up on the overdue."""
        while self.waiting:
            arrival, reading = self.waiting[0]
            overdue = abs(now - arrival) > TF_WAIT
            if not self._place(reading, hold=overdue):
                if not overdue:
                    return
                self._give_up(reading)
            self.waiting.popleft()

    def _is_echo(self, reading: Reading, arrival: float) -> bool:
        """With no stamp to tell by, a duplicate is the same content again at once."""
        content = repr(reading)  # Unlike the values themselves, equal where they are NaN.
        if content == self._unstamped[1] and abs(arrival - self._unstamped[0]) < _ECHO:
            self.source.dropped[drops.DUPLICATE] += len(reading)
            return True
        self._unstamped = arrival, content
        return False

    def _wait(self, reading: Reading, arrival: float) -> None:
        self.retry(arrival)
        if len(self.waiting) >= MAX_WAITING:
            oldest = self.waiting.popleft()[1]
            if not self._place(oldest, hold=True):
                self._give_up(oldest)
        self.waiting.append((arrival, reading))

    def _give_up(self, reading: Reading) -> None:
        if self._odometry.base_frame:
            self.source.dropped[drops.NO_TRANSFORM] += len(reading)
            self.missing_frame = self._frame or reading.frame
        else:
            self.source.dropped[drops.NO_ODOMETRY] += len(reading)

    def _place(self, reading: Reading, hold: bool) -> bool:
        """Deliver the reading, if its mount is known, and for a sweep the motion during it."""
        sweep = reading.sweep
        if sweep and not (hold or self._sweep_input(sweep).is_ready(reading)):
            return False
        mount = self._stated or self._find_mount(reading, hold)
        if mount is None:
            return False
        if sweep and reading.returns is not None:
            # Too many to level one by one, so the frame is levelled instead.
            frame, mount = self._levelled(_ORIGIN_AND_AXES, reading, mount)
            returns = frame[0] + reading.returns @ np.subtract(frame[1:], frame[0])
            self._sweep_input(sweep).find_posts(reading, sweep, returns, mount)
        elif reading.points:
            reading.points, mount = self._levelled(reading.points, reading, mount)
        if sweep:
            self._sweep_input(sweep).deskew(reading, mount.pose)
        self.mount = mount
        if scan := level(reading, mount, self.source):
            self._deliver(scan)
        return True

    def _levelled(
        self, points: list[Point], reading: Reading, mount: Mount
    ) -> tuple[list[Point], Mount]:
        """Points of the reading's frame in the levelled one, and the mount that goes with them."""
        points = mount.points(points)
        if mount is not self._stated and self._in_odometry_frame(reading):
            return mount.in_base(points), _AT_BASE
        return points, mount

    def _sweep_input(self, sweep: Sweep) -> SweepInput:
        """One for each direction that messages state: a driver's first may state none."""
        if sweep.direction not in self._sweeps:
            self._sweeps[sweep.direction] = SweepInput(self.source, self._odometry, sweep.direction)
        return self._sweeps[sweep.direction]

    def _in_odometry_frame(self, reading: Reading) -> bool:
        """Such points were not seen from that frame's origin, so their noise is about the base."""
        return (self._frame or reading.frame) == self._odometry.odom_frame != ""

    def _find_mount(self, reading: Reading, hold: bool) -> Mount | None:
        frame, base = self._frame or reading.frame, self._odometry.base_frame
        if frame in ("", base):
            return Mount(reading.mount.matrix()) if reading.mount else _AT_BASE
        if self._fixed_for != (self._frames.version, base) or len(self._fixed) > _MAX_MOUNTS:
            self._fixed, self._fixed_for = {}, (self._frames.version, base)
            self._moving = False
        if frame in self._fixed:
            return self._fixed[frame]
        found = self._frames.lookup(frame, base, reading.stamp, hold)
        if found is None or not found.static:
            self._moving = True
        if found is None:
            return None
        mount = Mount(found.matrix, frame)
        if found.static:
            self._fixed[frame] = mount
        return mount


def _topics(source: Source, kind: str) -> tuple[str, ...]:
    settings = source.settings
    topic = settings.topic or source.name
    default = "/tf" if kind == TF_TYPE and topic == source.name else topic
    return tuple(dict.fromkeys(settings.topics)) or (default,)
