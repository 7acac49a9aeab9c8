"""Odometry that moves only in the half of its message that is not read."""

import math

from kalman_localization.inputs.common.causes import Cause
from kalman_localization.inputs.common.findings import Finding
from kalman_localization.localization.se2 import Pose, Twist, wrap

_MIN_SPEEDS = (0.03, 0.1)
"""In m/s and rad/s. Slower may be the noise or the gyro bias of a parked robot."""
_ENOUGH = 0.5
"""Metres, or radians, that the half in use must have missed."""
_MAX_PER_SAMPLE = _ENOUGH / 4
"""So that neither a jump of the pose nor a spike in the twist is enough."""


class PoseAndTwist:
    """Compares the two on a sample of the messages, for travel and for turning separately."""

    def __init__(self, use_twist: bool) -> None:
        self._use_twist = use_twist
        self._previous: tuple[float, Pose] | None = None
        self._missed = [0.0, 0.0]

    def sample(self, stamp: float, pose: Pose | None, twist: Twist) -> None:
        """A pose that is unusable, such as one that was never filled in, does not move."""
        previous = self._previous
        if pose is None and self._use_twist:
            return
        pose = pose or (previous[1] if previous else Pose())
        self._previous = stamp, pose
        if previous is None or (lapse := stamp - previous[0]) <= 0:
            return
        before = previous[1]
        by_pose = math.dist(pose[:2], before[:2]), abs(wrap(pose.yaw - before.yaw))
        by_twist = math.hypot(*twist[:2]) * lapse, abs(twist[2]) * lapse
        used, other = (by_twist, by_pose) if self._use_twist else (by_pose, by_twist)
        for axis, slowest in enumerate(_MIN_SPEEDS):
            if used[axis]:
                self._missed[axis] = 0.0
            elif other[axis] > slowest * lapse:
                self._missed[axis] += min(other[axis], _MAX_PER_SAMPLE)

    def cause(self) -> Cause | None:
        """It stands, also while the robot is parked, until the half in use moves."""
        if max(self._missed) < _ENOUGH:
            return None
        finding = Finding.ZERO_TWIST if self._use_twist else Finding.CONSTANT_POSE
        motion = "drives" if self._missed[0] >= _ENOUGH else "turns"
        cure = {"odom_use_twist": not self._use_twist}
        return Cause(finding, {"motion": motion}, cure, (Finding.SLIPPING,))
