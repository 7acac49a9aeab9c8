"""From the frame whose pose the odometry reports to the base, and on to a level odometry frame."""

from typing import Any

import numpy as np
from transforms3d.quaternions import mat2quat

from kalman_localization.inputs.common.causes import Cause
from kalman_localization.inputs.common.findings import Finding
from kalman_localization.inputs.frames.transform import Transform, rotate
from kalman_localization.inputs.frames.tree import FrameTree
from kalman_localization.localization.se2 import Twist

_SAME_TILT = 1e-4
"""In the cosine, which is about a degree."""


class ChildFrame:
    """Taken as rigid: a transform on /tf is read once, as ROS 1 sends fixed ones there too."""

    def __init__(self, frames: FrameTree) -> None:
        self._frames = frames
        self._names = ("", "")
        self._stamp = 0.0
        self.is_missing = False
        self.base_in_child: Transform | None = None
        """None if they are one frame, or TF does not tell."""
        self.into_base: list[list[float]] | None = None
        """The child's rotation; None if TF does not tell."""
        self.levelling: Transform | None = None
        """The odometry frame in a level one. None if it is level itself."""
        self._is_judged = False

    def look_up(self, child: str, base: str, stamp: float) -> None:
        """Ask TF again."""
        if (child, base) != self._names:
            self._names = child, base
            self.base_in_child = self.into_base = self.levelling = None
            self._is_judged = False
        self._stamp = stamp
        found = self._frames.lookup(base, child, stamp, hold=True)
        if found is not None and (found.static or self.into_base is None):
            self.into_base = found.matrix[:3, :3].T.tolist()
            if child != base:
                self.base_in_child = Transform.of_matrix(found.matrix)
        self.is_missing = self.into_base is None

    def base_of(self, child_in_odom: Transform) -> Transform:
        """The base in a level odometry frame."""
        base = child_in_odom.compose(self.base_in_child) if self.base_in_child else child_in_odom
        return self.levelled(base)

    def levelled(self, base_in_odom: Transform) -> Transform:
        """A sensor's odometry starts in the sensor's own axes, unless it knows of gravity.

        Whichever of the two leaves the base more upright at first is taken for good.
        """
        if self.base_in_child is not None and not self._is_judged:
            self._is_judged = True
            up = base_in_odom.matrix()[:3, 2]
            axes = self.base_in_child.matrix()[:3, :3]
            if up @ axes[:, 2] > up[2] + _SAME_TILT:
                self.levelling = Transform((0.0, 0.0, 0.0), tuple(mat2quat(axes.T)))
        return self.levelling.compose(base_in_odom) if self.levelling else base_in_odom

    def twist_of(self, twist: Any) -> Twist:
        """The base's planar velocity, from that of the child along its own axes."""
        linear, angular = twist.linear, twist.angular
        if self.base_in_child is None or self.into_base is None:
            return linear.x, linear.y, angular.z
        turning = angular.x, angular.y, angular.z
        swing = np.cross(turning, self.base_in_child.translation)
        moving = np.add(swing, (linear.x, linear.y, linear.z))
        (forward, left, _), (_, _, turn) = rotate(self.into_base, [tuple(moving), turning])
        return float(forward), float(left), turn

    def cause(self) -> Cause | None:
        """No parameter cures it without changing which frame the mounts and the pose are of."""
        if not self.is_missing or self._frames.is_connecting(self._stamp):
            return None
        child, base = self._names
        return Cause(Finding.NO_CHILD_TRANSFORM, {"child": child, "base": base})
