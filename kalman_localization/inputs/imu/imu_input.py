"""IMU messages, as the base's turn rate about the vertical and as its tilt."""

import math
from collections import Counter
from collections.abc import Callable
from dataclasses import astuple
from typing import Any

from transforms3d.euler import euler2mat

from kalman_localization.inputs.common import drops
from kalman_localization.inputs.common.headers import read_header
from kalman_localization.inputs.common.traffic import Traffic
from kalman_localization.inputs.frames.tilt import up_in
from kalman_localization.inputs.frames.transform import rotate
from kalman_localization.inputs.frames.tree import FrameTree
from kalman_localization.inputs.odometry.odometry_input import OdometryInput
from kalman_localization.inputs.settings import Settings

Rotation = list[list[float]]

_AS_THE_BASE = [[1.0, 0.0, 0.0], [0.0, 1.0, 0.0], [0.0, 0.0, 1.0]]
_NOT_MEASURED = -1.0
"""What sensor_msgs/Imu puts first in the covariance of a quantity that the device lacks."""
_LOOKUP_PERIOD = 0.1
"""Seconds between lookups of a mount that is not static. One costs as much as many messages."""


class ImuInput:
    """Hands each turn rate to `deliver`. It works in plain floats, as IMUs send at 400 Hz."""

    def __init__(
        self,
        settings: Settings,
        frames: FrameTree,
        odometry: OdometryInput,
        deliver: Callable[[float, float], None],
    ) -> None:
        self._frames, self._odometry, self._deliver = frames, odometry, deliver
        self._use_tilt = settings.use_tilt
        angles = astuple(settings.imu.mount)
        self._stated: Rotation | None = None
        if any(angle is not None for angle in angles):
            self._stated = euler2mat(*(angle or 0.0 for angle in angles)).tolist()
        self._found: Rotation | None = None
        self._found_for: tuple[str, str, int] | None = None
        self._found_at = -math.inf
        self._gives_orientation = False
        self.needs_tf = self._stated is None
        """True until the mount is known to be fixed."""
        self.frame = ""
        """That of the latest message."""
        self.dropped: Counter[str] = Counter()
        self.traffic = Traffic()

    def receive(self, message: Any, arrival: float, unstamped: float) -> None:
        """Take one message. `unstamped` is its stamp if it has none."""
        self.traffic.count(arrival)
        try:
            self._read(message, arrival, unstamped)
        except drops.MALFORMED as error:
            self.traffic.note_problem(error)
            self.dropped[drops.UNREADABLE] += 1

    def _read(self, message: Any, arrival: float, unstamped: float) -> None:
        stamp, self.frame = read_header(message)
        self.traffic.lead = stamp - arrival if stamp else 0.0
        stamp = stamp or unstamped
        into_base = self._stated or self._from_tf(stamp)
        if into_base is None:
            self.dropped[self._odometry.why_unplaced(stamp)] += 1
            return
        if self._use_tilt and message.orientation_covariance[0] != _NOT_MEASURED:
            self._note_tilt(stamp, message.orientation, into_base)
        if message.angular_velocity_covariance[0] == _NOT_MEASURED:
            self.dropped[drops.NO_TURN_RATE] += 1
            return
        rate = message.angular_velocity
        ((x, y, z),) = rotate(into_base, [(rate.x, rate.y, rate.z)])
        up = self._odometry.tilt.at(stamp)
        self._deliver(stamp, z if up is None else x * up[0] + y * up[1] + z * up[2])

    def _note_tilt(self, stamp: float, orientation: Any, into_base: Rotation) -> None:
        # Drivers without an orientation often leave the identity in its place.
        if self._gives_orientation or orientation.x or orientation.y or orientation.z:
            up = up_in(orientation)
            if up is not None:
                self._gives_orientation = True
                self._odometry.tilt.of_imu.add(stamp, rotate(into_base, [up])[0])

    def _from_tf(self, stamp: float) -> Rotation | None:
        frame, base = self.frame, self._odometry.base_frame
        if frame in ("", base):
            self.needs_tf, self._found_for = False, None
            return _AS_THE_BASE
        wanted = frame, base, self._frames.version
        is_stale = self.needs_tf and abs(stamp - self._found_at) >= _LOOKUP_PERIOD
        if is_stale or wanted != self._found_for:
            found = self._frames.lookup(frame, base, stamp, hold=True)
            self._found = None if found is None else found.matrix[:3, :3].tolist()
            self._found_for, self._found_at = wanted, stamp
            self.needs_tf = found is None or not found.static
        return self._found
