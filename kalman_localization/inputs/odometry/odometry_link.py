"""Odom to base as TF has it, which need not be what the odometry topic says (REP 105)."""

import math

from kalman_localization.inputs.common.causes import Cause
from kalman_localization.inputs.common.findings import Finding
from kalman_localization.inputs.frames.transform import IDENTITY, Point
from kalman_localization.inputs.frames.tree import FrameTree, Joint, Stamped

_DRIVEN = 0.5
"""Metres. A joint above the base that moves this far is odometry, and not a suspension."""


def is_named_as_base(frame: str) -> bool:
    """Whether the name is like base_link or base_footprint, after any prefix."""
    return "base" in frame.rpartition("/")[2]


class OdometryLink:
    """The joints between the odometry frame and the base. The top moving one gives the time."""

    def __init__(self, frames: FrameTree) -> None:
        self._frames = frames
        self._taken: Stamped | None = None
        self._other_root: tuple[str, Point] | None = None
        """A frame other than the odometry's in which the base moves, and where it was at first."""
        self._has_driven = False

    def parents(self, base: str) -> list[str]:
        """The frames in which something above the base moves."""
        return [joint.parent for joint in self._frames.above(base) if not joint.static]

    def base_under(self, odom: str) -> str:
        """The base's name, where nothing else tells it; empty if TF has none yet."""
        return next(filter(is_named_as_base, self._frames.children(odom)), "")

    def arrived(self, odom: str, base: str) -> Stamped | None:
        """The base in `odom`, if a new transform has arrived since the last call."""
        joints = self._joints(odom, base)
        if not joints:
            self._note_other_root(base)
            return None
        self._other_root = None
        clock = _topmost_moving(joints)
        if clock is None or clock.latest is self._taken:
            return None
        self._taken = clock.latest
        return _composed(joints, clock, clock.latest)

    def moving_child(self, odom: str, base: str) -> str:
        """The frame that the odometry moves: the base, or a sensor that it hangs from."""
        joints = self._joints(odom, base)
        names = [base, *(joint.parent for joint in joints)]
        clock = _topmost_moving(joints)
        return base if clock is None else names[joints.index(clock)]

    def before(self, odom: str, base: str, stamp: float) -> Stamped | None:
        """The newest base in `odom` up to `stamp`, or the latest if all are dated later."""
        if not (joints := self._joints(odom, base)):
            return None
        if (clock := _topmost_moving(joints)) is None:
            return _composed(joints, None, Stamped(stamp, IDENTITY))
        return _composed(joints, clock, clock.before(stamp))

    def cause(self, odom: str, base: str) -> Cause | None:
        """Map to odom would be cut off from a base that hangs under another frame."""
        if self._other_root is None or not self._has_driven:
            return None
        root = self._other_root[0]
        blanks = {"base": base, "root": root, "odom": odom}
        return Cause(Finding.OTHER_ODOM_FRAME, blanks, {"odom_frame_id": root})

    def _joints(self, odom: str, base: str) -> list[Joint]:
        """From the base upwards. Empty unless they lead to `odom`."""
        joints = self._frames.above(base)
        for count, joint in enumerate(joints, 1):
            if joint.parent == odom:
                return joints[:count]
        return []

    def _note_other_root(self, base: str) -> None:
        if (joint := _topmost_moving(self._frames.above(base))) is None:
            return
        place = joint.latest.transform.translation
        if self._other_root is None or self._other_root[0] != joint.parent:
            self._other_root, self._has_driven = (joint.parent, place), False
        self._has_driven |= math.dist(place, self._other_root[1]) > _DRIVEN


def _topmost_moving(joints: list[Joint]) -> Joint | None:
    return next((joint for joint in reversed(joints) if not joint.static), None)


def _composed(joints: list[Joint], clock: Joint | None, tick: Stamped) -> Stamped:
    """The whole chain, with `tick` for the `clock` joint and the others as they then stood."""
    parts = [(tick if each is clock else each.before(tick.stamp)).transform for each in joints]
    whole = parts.pop()
    while parts:
        whole = whole.compose(parts.pop())
    return tick._replace(transform=whole)
