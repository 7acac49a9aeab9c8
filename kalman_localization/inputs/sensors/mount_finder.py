"""Where a sensor sits on the base: as stated, or as TF or its message says."""

import numpy as np

from kalman_localization.inputs.common.headers import frame_name
from kalman_localization.inputs.frames.mount import Mount, stated_mount
from kalman_localization.inputs.frames.tree import FrameTree
from kalman_localization.inputs.readings.reading import Reading, Source

AT_BASE = Mount(np.eye(4))

_MAX_MOUNTS = 64
"""Frames that are remembered for one sensor. It bounds the memory."""


class MountFinder:
    """Looks a static mount up once, and a moving one for each reading."""

    def __init__(self, source: Source, frames: FrameTree) -> None:
        self._source, self._frames = source, frames
        self._frame = frame_name(source.settings.frame_id)
        self._fixed: dict[str, Mount] = {}
        self._fixed_for = (-1, "")
        self.stated = stated_mount(source.settings.mount)
        self.moving = False
        """Whether a lookup has needed more than the static transforms."""

    def frame_of(self, reading: Reading) -> str:
        """The parameter's frame, or else the message's."""
        return self._frame or reading.frame

    def find(self, reading: Reading, base: str, hold: bool) -> Mount | None:
        """The mount at the reading's stamp. `hold` settles for a joint's nearest sample."""
        if self.stated:
            return self.stated
        frame = self.frame_of(reading)
        if frame in ("", base):
            return Mount(reading.mount.matrix()) if reading.mount else AT_BASE
        if self._fixed_for != (self._frames.version, base) or len(self._fixed) > _MAX_MOUNTS:
            self._fixed, self._fixed_for = {}, (self._frames.version, base)
            self.moving = False
        if frame in self._fixed:
            return self._fixed[frame]
        stamp = reading.stamp - self._source.settings.time_offset
        found = self._frames.lookup(frame, base, stamp, hold)
        if found is None or not found.static:
            self.moving = True
        if found is None:
            return None
        mount = Mount(found.matrix, frame)
        if found.static:
            self._fixed[frame] = mount
        return mount
