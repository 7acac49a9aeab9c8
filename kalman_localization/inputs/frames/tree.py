"""The TF tree: where one frame is in another, at a given time."""

from bisect import bisect_left, bisect_right
from typing import NamedTuple

import numpy as np

from kalman_localization.arrays import Array
from kalman_localization.inputs.frames.transform import Transform

TF_WAIT = 1.0
"""Seconds for which a reading waits for its transform, or for the odometry that it needs."""
_CONNECTING = 3.0
"""Seconds that DDS may take to bring /tf_static to a node that has just started."""
MAX_FRAMES = 2000
_MAX_DEPTH = 100
_SAMPLES_IN_USE = 2048
_SAMPLES_IDLE = 16
"""Most of a busy /tf is wheels and arms that no sensor hangs from."""
_MAX_GAP = 2.0
"""Seconds between two samples beyond which a joint may have gone anywhere."""
_MAX_HOLD = 0.1
"""Seconds for which a moving joint's nearest sample may stand in for a missing one."""


class Stamped(NamedTuple):
    """A transform at a time. `stamp_ns` has the digits that a float loses, or is 0."""

    stamp: float
    transform: Transform
    stamp_ns: int = 0


class Joint:
    """A frame's recent transforms in its parent, sorted by stamp."""

    def __init__(self, parent: str, first: Stamped, static: bool) -> None:
        self.parent = parent
        self.static = static
        self.capacity = 1 if static else _SAMPLES_IDLE
        self.latest = first
        """The last to arrive, whatever its stamp."""
        self._stamps, self._samples = [first.stamp], [first.transform]

    def add(self, sample: Stamped) -> None:
        """Take a further sample, and drop the oldest if there are too many."""
        self.latest, (stamp, transform, _) = sample, sample
        index = bisect_left(self._stamps, stamp)
        self._stamps.insert(index, stamp)
        self._samples.insert(index, transform)
        if len(self._stamps) > self.capacity:
            del self._stamps[0], self._samples[0]

    def before(self, stamp: float) -> Stamped:
        """The newest sample up to `stamp`, or the latest if all are dated later."""
        if not self.static:
            self.capacity = _SAMPLES_IN_USE
        index = bisect_right(self._stamps, stamp) - 1
        return self.latest if index < 0 else Stamped(self._stamps[index], self._samples[index])

    def at(self, stamp: float, hold: bool) -> Transform | None:
        """The transform at `stamp`. `hold` settles for the nearest sample."""
        stamps, samples = self._stamps, self._samples
        if self.static:
            return samples[0]
        index = bisect_left(stamps, stamp)
        if index < len(stamps):
            if stamps[index] == stamp:
                return samples[index]
            if index and (gap := stamps[index] - stamps[index - 1]) <= _MAX_GAP:
                return samples[index - 1].towards(samples[index], (stamp - stamps[index - 1]) / gap)
        return self._held(stamp, index) if hold else None

    def _held(self, stamp: float, index: int) -> Transform | None:
        """The nearest sample, if it is close in time or the joint has never moved."""
        around = range(max(index - 1, 0), min(index + 1, len(self._stamps)))
        nearest = min(around, key=lambda row: abs(self._stamps[row] - stamp))
        sample = self._samples[nearest]
        close = abs(self._stamps[nearest] - stamp) <= _MAX_HOLD
        return sample if close or all(other == sample for other in self._samples) else None


class Lookup(NamedTuple):
    """A frame within another, as a 4 x 4 matrix, and whether that holds for all time."""

    matrix: Array
    static: bool


class FrameTree:
    """The transforms heard on /tf and /tf_static."""

    def __init__(self) -> None:
        self._joints: dict[str, Joint] = {}
        self.version = 0
        """Goes up whenever a static lookup may have changed."""
        self._first_asked: float | None = None

    def add(self, parent: str, child: str, sample: Stamped, static: bool) -> None:
        """Record `child` in `parent`. As in tf2, a static and a moving joint replace each other."""
        joint = self._joints.get(child)
        if static or (joint is not None and joint.static):
            self.version += 1
        elif joint is not None and joint.parent == parent:
            joint.add(sample)
            return
        self._joints[child] = Joint(parent, sample, static)
        if len(self._joints) > MAX_FRAMES:
            self._evict()

    def above(self, frame: str) -> list[Joint]:
        """The joints from this frame up to its root."""
        return [self._joints[name] for name in self._ancestry(frame)[:-1]]

    def children(self, frame: str) -> list[str]:
        """The frames directly below this one."""
        return [child for child, joint in self._joints.items() if joint.parent == frame]

    def forget_motion(self) -> None:
        """Keep only the static transforms."""
        self._joints = {child: joint for child, joint in self._joints.items() if joint.static}

    def is_connecting(self, stamp: float) -> bool:
        """Whether a transform that is missing at this stamp may still be on its way."""
        return self._first_asked is None or abs(stamp - self._first_asked) < _CONNECTING

    def lookup(self, frame: str, base: str, stamp: float, hold: bool = False) -> Lookup | None:
        """`frame` in `base`. `hold` settles for the nearest sample where none is to come."""
        if self._first_asked is None:
            self._first_asked = stamp
        above_frame, above_base = self._ancestry(frame), self._ancestry(base)
        common = next((name for name in above_frame if name in above_base), None)
        if common is None:
            return None
        sides = [
            [self._joints[name] for name in names[: names.index(common)]]
            for names in (above_frame, above_base)
        ]
        moving = [joint for side in sides for joint in side if not joint.static]
        for joint in moving:
            joint.capacity = _SAMPLES_IN_USE
        frame_in_common, base_in_common = (_chain(side, stamp, hold) for side in sides)
        if frame_in_common is None or base_in_common is None:
            return None
        return Lookup(np.linalg.inv(base_in_common) @ frame_in_common, static=not moving)

    def _ancestry(self, frame: str) -> list[str]:
        names = [frame]
        while names[-1] in self._joints and len(names) < _MAX_DEPTH:  # A tree may have a loop.
            names.append(self._joints[names[-1]].parent)
        return names

    def _evict(self) -> None:
        """Drop the oldest frame that nothing looks up, or failing that the newest."""
        idle = (name for name, joint in self._joints.items() if joint.capacity == _SAMPLES_IDLE)
        del self._joints[next(idle, next(reversed(self._joints)))]


def _chain(joints: list[Joint], stamp: float, hold: bool) -> Array | None:
    """The first joint's frame in the last one's parent."""
    matrix = np.eye(4)
    for joint in joints:
        transform = joint.at(stamp, hold)
        if transform is None:
            return None
        matrix = transform.matrix() @ matrix
    return matrix
