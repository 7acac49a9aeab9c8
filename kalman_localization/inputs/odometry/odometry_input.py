"""Odometry, from its topic or from TF, as planar poses of the base in the odometry frame."""

import math
from collections import Counter
from typing import Any, NamedTuple

from kalman_localization.inputs.common import drops
from kalman_localization.inputs.common.axes import AxesWatch
from kalman_localization.inputs.common.headers import frame_name, read_header
from kalman_localization.inputs.common.traffic import SAMPLE_PERIOD, Traffic
from kalman_localization.inputs.frames.tilt import Tilt, up_in
from kalman_localization.inputs.frames.transform import (
    Quaternion,
    planar_pose,
    read_transform,
)
from kalman_localization.inputs.frames.tree import TF_WAIT, FrameTree, Stamped
from kalman_localization.inputs.odometry.child_frame import ChildFrame
from kalman_localization.inputs.odometry.pose_and_twist import PoseAndTwist
from kalman_localization.inputs.odometry.publishers import PublisherWatch
from kalman_localization.inputs.odometry.recent_motion import RecentMotion
from kalman_localization.inputs.odometry.twist_integrator import TwistIntegrator
from kalman_localization.inputs.settings import Settings
from kalman_localization.localization.se2 import Pose

_USUAL_ODOM, _USUAL_BASE = "odom", "base_link"
_LEVEL = Quaternion(1.0, 0.0, 0.0, 0.0)


class Sample(NamedTuple):
    """The base in the odometry frame. The two poses differ only when the twist is used."""

    stamp: float
    stamp_ns: int
    moved: Pose
    """As it drives the filter."""
    reported: Pose


class OdometryInput:
    """Reads the pose or integrates the twist. Covariances are not read: most are placeholders."""

    def __init__(self, settings: Settings, frames: FrameTree) -> None:
        self._has_poses = not settings.has_only_twists
        self._twists = TwistIntegrator() if settings.odom_use_twist or not self._has_poses else None
        self._stated = frame_name(settings.odom_frame_id), frame_name(settings.base_frame_id)
        self._frames = frames
        self._known: tuple[tuple[str, str], int] | None = None
        self._sampled = -math.inf
        self._use_tilt = settings.use_tilt
        self.motion = RecentMotion(settings.has_odometry)
        self.child = ChildFrame(frames)
        self.publishers, self.axes = PublisherWatch(), AxesWatch()
        self.pose_and_twist = PoseAndTwist(settings.odom_use_twist)
        self.odom_frame, self.base_frame = self._stated
        """Empty until a parameter or a message names them."""
        if settings.motion_source == "none":
            self.base_frame = self.base_frame or _USUAL_BASE
        elif settings.motion_source == "tf":
            self.odom_frame = self.odom_frame or _USUAL_ODOM
        self.tilt = Tilt(settings.history + TF_WAIT)
        self.dropped: Counter[str] = Counter()
        self.traffic = Traffic()
        self.slipping = 0
        """How many messages came while the localizer held the wheels to be slipping."""

    def read(self, message: Any, arrival: float) -> Sample | None:
        """An odometry message's content; None, and counted, if it is unusable."""
        self.traffic.count(arrival)
        try:
            return (self._read if self._has_poses else self._read_twist)(message, arrival)
        except drops.MALFORMED as error:
            self.traffic.note_problem(error)
            self.dropped[drops.UNREADABLE] += 1
            return None

    def read_transform(self, base_in_odom: Stamped, child: str, arrival: float) -> Sample | None:
        """As `read`, for `motion_source: tf`. `child` is the frame whose transform moves."""
        self.traffic.count(arrival)
        stamp, transform, stamp_ns = base_in_odom
        if not self._admit(stamp, (self.odom_frame, child), transform.planar(), arrival):
            return None
        transform = self.child.levelled(transform)
        pose = transform.planar()
        sample = Sample(stamp, stamp_ns or round(stamp * 1e9), pose, pose)
        return self._note(sample, Quaternion(*transform.quaternion))

    def why_unplaced(self, stamp: float) -> str:
        """Why a reading with this stamp has no transform to the base."""
        if not self.base_frame:
            return drops.NO_ODOMETRY
        return drops.BEFORE_TRANSFORM if self._frames.is_connecting(stamp) else drops.NO_TRANSFORM

    def _read(self, message: Any, arrival: float) -> Sample | None:
        header, pose = message.header, message.pose.pose
        stamp, stamp_ns = _stamps_of(header, arrival)
        reported, position, orientation = planar_pose(pose), pose.position, pose.orientation
        if not self._admit(stamp, (header.frame_id, message.child_frame_id), reported, arrival):
            return None
        place = position.x, position.y, position.z
        if self.child.base_in_child is not None:
            child = read_transform(position, orientation)
            if base := child and self.child.base_of(child):
                place, orientation = base.translation, Quaternion(*base.quaternion)
            reported = base.planar() if base else None
        if abs(arrival - self._sampled) >= SAMPLE_PERIOD:
            self._sampled = arrival
            self.pose_and_twist.sample(stamp, reported, self.child.twist_of(message.twist.twist))
            self.axes.sample(place)
        moved = self._integrated(message.twist.twist, stamp) if self._twists else reported
        if moved is None:
            self.dropped[drops.BAD_VALUE] += 1
            return None
        return self._note(Sample(stamp, stamp_ns, moved, reported or moved), orientation)

    def _read_twist(self, message: Any, arrival: float) -> Sample | None:
        """Its frame is that of its axes, but many drivers name the odometry's there."""
        stamp, stamp_ns = _stamps_of(getattr(message, "header", None), arrival)
        frame, twist = read_header(message)[1], twist_in(message)
        self._admit(stamp, ("", "" if "odom" in frame else frame), None, arrival)
        if (moved := self._integrated(twist, stamp)) is None:
            self.dropped[drops.BAD_VALUE] += 1
            return None
        return self._note(Sample(stamp, stamp_ns, moved, moved), _LEVEL)

    def _integrated(self, twist: Any, stamp: float) -> Pose | None:
        assert self._twists is not None
        return self._twists.add(self.child.twist_of(twist), stamp)

    def _admit(
        self, stamp: float, names: tuple[str, str], pose: Pose | None, arrival: float
    ) -> bool:
        """Whether the sample is of the followed publisher, whose frames are then learned."""
        if pose is not None and not self.publishers.admits(stamp, names, pose, arrival):
            self.dropped[drops.OTHER_PUBLISHER] += 1
            return False
        self.traffic.lead = stamp - arrival
        known = (names, self._frames.version)
        if known != self._known or self.child.is_missing:
            self._known, child = known, frame_name(names[1])
            self.odom_frame = self._stated[0] or frame_name(names[0]) or _USUAL_ODOM
            self.base_frame = self._stated[1] or child or _USUAL_BASE
            self.child.look_up(child or self.base_frame, self.base_frame, stamp)
        return True

    def _note(self, sample: Sample, orientation: Any) -> Sample:
        self.motion.add(sample.stamp, sample.moved)
        is_tilted = orientation.x or orientation.y or self.tilt.of_odometry.stamps
        if is_tilted and self._use_tilt and not self.child.is_missing:
            self.tilt.of_odometry.add(sample.stamp, up_in(orientation))
        self.tilt.travel(sample.stamp, sample.moved)
        return sample


def twist_in(message: Any) -> Any:
    """The plain `Twist` inside a message that may add a stamp or a covariance to it."""
    return twist_in(message.twist) if hasattr(message, "twist") else message


def _stamps_of(header: Any, arrival: float) -> tuple[float, int]:
    """In seconds and in nanoseconds."""
    seconds, nanoseconds = (header.stamp.sec, header.stamp.nanosec) if header else (0, 0)
    if not (seconds or nanoseconds):
        return arrival, round(arrival * 1e9)
    return seconds + nanoseconds / 1e9, seconds * 1_000_000_000 + nanoseconds
