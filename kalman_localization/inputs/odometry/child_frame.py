"""Where the base is in the frame whose pose the odometry reports."""

import math

from kalman_localization.inputs.common.causes import Cause
from kalman_localization.inputs.common.findings import Finding
from kalman_localization.inputs.frames.tree import FrameTree
from kalman_localization.localization.se2 import Pose

_GRACE = 3.0
"""Seconds of odometry in which the transform may still be on its way from a starting node."""


class ChildFrame:
    """Taken as rigid: a transform on /tf is read once, as ROS 1 sends fixed ones there too."""

    def __init__(self, frames: FrameTree) -> None:
        self._frames = frames
        self._names = ("", "")
        self._first_stamp = self._waited = 0.0
        self.is_missing = False
        self.base_in_child: Pose | None = None
        """None if they are one frame, or TF does not tell."""
        self.into_base: list[list[float]] | None = None
        """The child's rotation; None if TF does not tell."""

    def look_up(self, child: str, base: str, stamp: float) -> None:
        """Ask TF again."""
        if (child, base) != self._names:
            self._names, self._first_stamp = (child, base), stamp
            self.base_in_child = self.into_base = None
        self._waited = abs(stamp - self._first_stamp)
        found = self._frames.lookup(base, child, stamp, hold=True)
        if found is not None and (found.static or self.into_base is None):
            self.into_base = found.matrix[:3, :3].T.tolist()
            if child != base:
                (cos, _, _, x), (sin, _, _, y) = found.matrix[:2].tolist()
                self.base_in_child = Pose(x, y, math.atan2(sin, cos))
        self.is_missing = self.into_base is None

    def cause(self) -> Cause | None:
        """No parameter cures it without changing which frame the mounts and the pose are of."""
        if not self.is_missing or self._waited < _GRACE:
            return None
        child, base = self._names
        return Cause(Finding.NO_CHILD_TRANSFORM, {"child": child, "base": base})
