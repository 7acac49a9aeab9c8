"""One sensor's messages, from the wire to scans: decode, find the mount, level."""

import math
from collections import deque
from collections.abc import Callable
from typing import Any, cast

import numpy as np

from kalman_localization.inputs.common import drops
from kalman_localization.inputs.common.traffic import SAMPLE_PERIOD, Traffic
from kalman_localization.inputs.fixes.degrees import DegreesWatch
from kalman_localization.inputs.frames.mount import Mount
from kalman_localization.inputs.frames.tilt import levelling_rotation
from kalman_localization.inputs.frames.transform import Point
from kalman_localization.inputs.frames.tree import TF_WAIT, FrameTree
from kalman_localization.inputs.lidar.sweep_input import SweepInput
from kalman_localization.inputs.odometry.odometry_input import OdometryInput
from kalman_localization.inputs.radio import differences
from kalman_localization.inputs.radio.silent_anchors import AnchorWatch
from kalman_localization.inputs.readings.reading import Reading, Source, Sweep
from kalman_localization.inputs.sensors.catalog import TF_TYPE, decoder_for, message_type
from kalman_localization.inputs.sensors.clocks import ClockWatch
from kalman_localization.inputs.sensors.levelling import level
from kalman_localization.inputs.sensors.mount_finder import AT_BASE, MountFinder
from kalman_localization.inputs.tags.optical import OpticalWatch
from kalman_localization.localization.scan import Scan

MAX_WAITING = 200
_ECHO = 0.02
_ORIGIN_AND_AXES = [(0.0, 0.0, 0.0), (1.0, 0.0, 0.0), (0.0, 1.0, 0.0), (0.0, 0.0, 1.0)]


class SensorInput:
    """Hands each scan and its arrival to `deliver`: at once, or when its transform has come."""

    def __init__(
        self,
        source: Source,
        frames: FrameTree,
        odometry: OdometryInput,
        deliver: Callable[[Scan, float], object],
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
        self._mounts = MountFinder(source, frames)
        self._unstamped = (0.0, "")
        self._sweeps: dict[str, SweepInput] = {}
        self.saved_timing: tuple[str, str] | None = None
        """That of a lidar's sweep, as an earlier run learned it."""
        self.mount = self._mounts.stated
        """The one used last, on a level base."""
        self.other_traffic: float | None = None
        """When a message last came that was not the sensor's, as most on /tf are not."""
        self.has_bare_ranges = False
        """Whether it measures ranges without bearings, which need the beacons' heights."""
        self.clock, self.optical, self.anchors = ClockWatch(), OpticalWatch(), AnchorWatch()
        self.degrees = DegreesWatch()
        self._sampled = -math.inf

    @property
    def fixed_mount(self) -> Mount | None:
        """None for a sensor on a joint, and until the mount is known."""
        return None if self._mounts.moving else self.mount

    @property
    def needs_tf(self) -> bool:
        """True for tags on /tf, for a moving joint, and until the mount is known to be fixed."""
        return self.fixed_mount is None or "/tf" in self.topics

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
        else:
            self.other_traffic = arrival
        if self.source.settings.use_arrival_time:
            unstamped = arrival + self._odometry.traffic.lead
            for reading in readings:
                reading.stamp = 0.0
        for reading in readings:
            traffic.lead = (
                reading.stamp - self.source.settings.time_offset - arrival if reading.stamp else 0.0
            )
            if not len(reading) or (not reading.stamp and self._is_echo(reading, arrival)):
                continue
            self.sighting = arrival
            if abs(arrival - self._sampled) >= SAMPLE_PERIOD:
                self._sample(reading, arrival)
            if reading.sweep:
                self._sweep_input(reading.sweep).note_arrival(reading, arrival, unstamped)
            reading.stamp = reading.stamp or unstamped
            if not self._place(reading, arrival, hold=False):
                self._wait(reading, arrival)

    def retry(self, now: float) -> None:
        """Deliver the readings whose transform has come, and give up on the overdue."""
        while self.waiting:
            arrival, reading = self.waiting[0]
            overdue = abs(now - arrival) > TF_WAIT
            if not self._place(reading, arrival, hold=overdue):
                if not overdue:
                    return
                self._give_up(reading)
            self.waiting.popleft()

    def _sample(self, reading: Reading, arrival: float) -> None:
        """Show a reading to the checks of the set-up."""
        self._sampled = arrival
        if reading.stamp:
            self.clock.sample(self.traffic.lead, arrival, self._odometry.traffic)
        self.optical.sample(reading, self.mount, self.source.beacons)
        has_ranges = bool(reading.ranges or reading.differences)
        self.has_bare_ranges = has_ranges and all(map(math.isnan, reading.bearings or ()))
        if reading.fix is not None and (odometry := self._odometry.motion.latest) is not None:
            self.degrees.sample(reading.fix, odometry)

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
            came, oldest = self.waiting.popleft()
            if not self._place(oldest, came, hold=True):
                self._give_up(oldest)
        self.waiting.append((arrival, reading))

    def _give_up(self, reading: Reading) -> None:
        cause = self._odometry.why_unplaced(reading.stamp - self.source.settings.time_offset)
        self.source.dropped[cause] += len(reading)
        self.missing_frame = self._mounts.frame_of(reading)

    def _place(self, reading: Reading, arrival: float, hold: bool) -> bool:
        """Deliver the reading, if its mount is known, and the motion that it depends on."""
        sweep, tilt = reading.sweep, self._odometry.tilt
        stamp = reading.stamp - self.source.settings.time_offset
        if sweep and not (hold or self._sweep_input(sweep).is_ready(reading)):
            return False
        if tilt.of_odometry.stamps and not (hold or self._odometry.motion.has_reached(stamp)):
            return False
        mount = self._mounts.find(reading, self._odometry.base_frame, hold)
        if mount is None:
            return False
        via = None
        if self._in_odometry_frame(reading) and (reading.points or reading.returns is not None):
            via, mount = mount, AT_BASE
            reading.orientations = None  # Corners mean nothing without the camera's place.
        self.mount = mount
        if (up := tilt.at(stamp)) is not None:
            mount = mount.tilted(levelling_rotation(up))
        if sweep and reading.returns is not None:
            # Too many to level one by one, so the frame is levelled instead.
            frame = _levelled(_ORIGIN_AND_AXES, via, mount)
            returns = frame[0] + reading.returns @ np.subtract(frame[1:], frame[0])
            self._sweep_input(sweep).find_posts(reading, sweep, returns, mount)
        elif reading.points:
            reading.points = _levelled(reading.points, via, mount)
        if sweep:
            self._sweep_input(sweep).deskew(reading, mount.pose)
        for scan in _scans_in(reading, mount, self.source):
            if self.has_bare_ranges:
                self.anchors.note(scan, self.source.beacons)
            climbed = tilt.slope_travel
            self._deliver(scan._replace(slope_travel=climbed) if climbed else scan, arrival)
        return True

    @property
    def learned_timing(self) -> tuple[str, str] | None:
        """The direction of a lidar's sweep and the moment of its stamp, if they are known."""
        choices = (each.choice for each in reversed(self._sweeps.values()))
        return next((each.timing for each in choices if each.has_evidence), self.saved_timing)

    def _sweep_input(self, sweep: Sweep) -> SweepInput:
        """One for each direction that messages state: a driver's first may state none."""
        if sweep.direction not in self._sweeps:
            self._sweeps[sweep.direction] = SweepInput(self.source, self._odometry, sweep.direction)
            self._sweeps[sweep.direction].choice.restore(self.saved_timing)
        return self._sweeps[sweep.direction]

    def _in_odometry_frame(self, reading: Reading) -> bool:
        """Such points were not seen from that frame's origin, so their noise is about the base."""
        frame = self._mounts.frame_of(reading)
        return frame == self._odometry.odom_frame != "" and not self._mounts.stated


def _scans_in(reading: Reading, mount: Mount, source: Source) -> list[Scan]:
    scans, plain = [], cast(Reading | None, reading)
    if reading.differences:
        scans = differences.scans_of(reading, mount, source)
        plain = differences.without_differences(reading)
    return [*scans, scan] if plain and (scan := level(plain, mount, source)) else scans


def _levelled(points: list[Point], via: Mount | None, mount: Mount) -> list[Point]:
    """Points in the mount's levelled frame. `via` first brings them into the base frame."""
    return mount.points(via.in_base(via.points(points)) if via else points)


def _topics(source: Source, kind: str) -> tuple[str, ...]:
    settings = source.settings
    topic = settings.topic or source.name
    default = "/tf" if kind == TF_TYPE and topic == source.name else topic
    return tuple(dict.fromkeys(settings.topics)) or (default,)
