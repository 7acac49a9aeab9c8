"""A pose from an odometry's twists, for drivers that fill in no pose."""

import math
from collections import deque

from kalman_localization.inputs.frames.transform import MAX_LENGTH
from kalman_localization.localization import se2
from kalman_localization.localization.se2 import Pose, Twist

_MAX_GAP = 5.0
"""Seconds over which one twist may be taken to hold."""


class TwistIntegrator:
    """A driver's twist is the mean since its last message.

    It is applied from the closest earlier of the last few samples, so that a stray or out-of-order
    stamp leaves no trace in the ones that follow.
    """

    def __init__(self) -> None:
        self._samples: deque[tuple[float, Pose]] = deque(maxlen=4)

    def add(self, twist: Twist, stamp: float) -> Pose | None:
        """The pose at `stamp`; None for a twist with NaN or infinity."""
        forward, left, turn = twist
        if not math.hypot(forward, left, turn) < MAX_LENGTH:
            return None
        earlier = [sample for sample in self._samples if 0 <= stamp - sample[0] <= _MAX_GAP]
        if earlier:
            since, pose = max(earlier)
            lapse = stamp - since
            pose = pose.compose(se2.exp(forward * lapse, left * lapse, turn * lapse))
        else:
            pose = self._samples[-1][1] if self._samples else Pose()
        self._samples.append((stamp, pose))
        return pose
