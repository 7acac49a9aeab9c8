"""Odometry messages, as planar poses of the base in the odometry frame."""

import cmath
import math
from collections import Counter, deque
from typing import Any

import numpy as np

from kalman_localization.arrays import Array, Points
from kalman_localization.inputs.diagnostics.traffic import SAMPLE_PERIOD, Traffic
from kalman_localization.inputs.frames.tilt import Tilt, up_in
from kalman_localization.inputs.frames.transform import MAX_LENGTH, planar_pose, rotate
from kalman_localization.inputs.frames.tree import TF_WAIT, FrameTree
from kalman_localization.inputs.messages import drops
from kalman_localization.inputs.messages.child_frame import ChildFrame
from kalman_localization.inputs.messages.headers import frame_name
from kalman_localization.inputs.plumbing.pose_and_twist import PoseAndTwist
from kalman_localization.inputs.plumbing.publishers import PublisherWatch
from kalman_localization.inputs.settings import Settings
from kalman_localization.localization import se2
from kalman_localization.localization.se2 import Pose

_MAX_TWIST_GAP = 5.0
"""Seconds over which one twist may be taken to hold."""
_TOP_SPEED = 30.0
"""In m/s or rad/s. Faster is a jump, not motion."""
_VELOCITY_SPAN = 0.05
_USUAL_BASE = "base_link"

Sample = tuple[float, int, Pose, Pose]
"""The stamp in seconds and in nanoseconds, then the base as it drives the filter and as TF has
it. The two poses differ only when the twist is used."""


class OdometryInput:
    """Reads the pose or integrates the twist. Covariances are not read: most are placeholders."""

    def __init__(self, settings: Settings, frames: FrameTree) -> None:
        self._use_twist = settings.odom_use_twist
        self._stated = frame_name(settings.odom_frame_id), frame_name(settings.base_frame_id)
        self._frames = frames
        self._recent: deque[tuple[float, Pose]] = deque(maxlen=512)
        self._integrated: deque[tuple[float, Pose]] = deque(maxlen=4)
        self._known: tuple[tuple[str, str], int] | None = None
        self._sampled = -math.inf
        self.child = ChildFrame(frames)
        self.publishers = PublisherWatch()
        self.pose_and_twist = PoseAndTwist(self._use_twist)
        self._use_tilt, self._exists = settings.use_tilt, settings.has_odometry
        self.odom_frame, self.base_frame = self._stated
        """Empty until a parameter or a message names them."""
        if not self._exists:
            self.base_frame = self.base_frame or _USUAL_BASE
        self.tilt = Tilt(settings.history + TF_WAIT)
        self.dropped: Counter[str] = Counter()
        self.traffic = Traffic()
        self.slipping = 0
        """How many messages came while the localizer held the wheels to be slipping."""

    def read(self, message: Any, arrival: float) -> Sample | None:
        """The message's content; None, and counted, if it is unusable."""
        self.traffic.count(arrival)
        try:
            return self._read(message, arrival)
        except drops.MALFORMED as error:
            self.traffic.note_problem(error)
            self.dropped[drops.UNREADABLE] += 1
            return None

    def _read(self, message: Any, arrival: float) -> Sample | None:
        header = message.header
        seconds, nanoseconds = header.stamp.sec, header.stamp.nanosec
        stamp = seconds + nanoseconds / 1e9 or arrival
        stamp_ns = seconds * 1_000_000_000 + nanoseconds or round(arrival * 1e9)
        names, reported = (header.frame_id, message.child_frame_id), planar_pose(message.pose.pose)
        if reported is not None and not self.publishers.admits(stamp, names, reported, arrival):
            self.dropped[drops.OTHER_PUBLISHER] += 1
            return None
        self.traffic.lead = stamp - arrival
        known = (names, self._frames.version)
        if known != self._known or self.child.is_missing:
            self._learn_frames(*names, stamp)
            self._known = known
        if abs(arrival - self._sampled) >= SAMPLE_PERIOD:
            self._sampled = arrival
            self.pose_and_twist.sample(stamp, reported, message.twist.twist)
        moved = self._integrate(message.twist.twist, stamp) if self._use_twist else reported
        if moved is None:
            self.dropped[drops.BAD_VALUE] += 1
            return None
        reported = reported or moved
        if (base_in_child := self.child.base_in_child) is not None:
            moved, reported = (pose.compose(base_in_child) for pose in (moved, reported))
        self._recent.append((stamp, moved))
        orientation = message.pose.pose.orientation
        if orientation.x or orientation.y or self.tilt.of_odometry.stamps:
            self._note_tilt(stamp, orientation)
        self.tilt.travel(stamp, moved)
        return stamp, stamp_ns, moved, reported

    def has_reached(self, stamp: float) -> bool:
        """Whether the motion up to `stamp` is known, as far as it ever will be."""
        return self._recent[-1][0] >= stamp if self._recent else not self._exists

    def deskew(self, points: Points, lapses: Array, to: float, at: Pose) -> Points:
        """Points seen `lapses` after `to` by a sensor mounted `at`, as it sees them at `to`."""
        forward, left, turn = self._velocity(to + lapses.min(), to + lapses.max())
        # The sensor's own velocity, in its own frame. It follows an arc, whose chord is wanted.
        velocity = (complex(forward, left) + 1j * turn * complex(at.x, at.y)) * cmath.exp(
            -1j * at.yaw
        )
        half_turns = np.exp(0.5j * turn * lapses)
        chords = 2 / turn * half_turns.imag if abs(turn) > 1e-9 else lapses
        return half_turns * (velocity * chords + half_turns * points)

    def poses_at(self, times: Array) -> tuple[Points, Array] | None:
        """The base's places and unwrapped headings, if the recent odometry spans these times."""
        first, last = times.min(), times.max()
        samples: list[tuple[float, float, float, float]] = []
        for stamp, pose in reversed(self._recent):
            if stamp >= last:
                samples = [(stamp, *pose)]
            elif samples and stamp < samples[-1][0]:
                yaw = samples[-1][3] + se2.wrap(pose.yaw - samples[-1][3])
                samples.append((stamp, pose.x, pose.y, yaw))
            if samples and stamp <= first:
                stamps, x, y, yaws = np.array(samples[::-1]).T
                return np.interp(times, stamps, x + 1j * y), np.interp(times, stamps, yaws)
        return None

    def start_over(self) -> None:
        """Forget the poses from before a jump in time."""
        self._recent.clear()
        self.tilt.start_over()

    def _note_tilt(self, stamp: float, orientation: Any) -> None:
        into_base = self.child.into_base
        if self._use_tilt and into_base is not None and (up := up_in(orientation)) is not None:
            self.tilt.of_odometry.add(stamp, rotate(into_base, [up])[0])

    def _velocity(self, start: float, end: float) -> tuple[float, float, float]:
        """The mean twist between two times or, if odometry has not got there yet, the latest."""
        later = None
        for earlier in reversed(self._recent):
            if later is None or earlier[0] >= end:
                later = earlier
            elif earlier[0] <= min(start, later[0] - _VELOCITY_SPAN):
                span = later[0] - earlier[0]
                forward, left, turn = (
                    part / span for part in se2.arc_between(earlier[1], later[1])
                )
                if math.hypot(forward, left, turn) < _TOP_SPEED:
                    return forward, left, turn
                break
        return 0.0, 0.0, 0.0

    def _learn_frames(self, parent: str, child: str, stamp: float) -> None:
        child = frame_name(child)
        self.odom_frame = self._stated[0] or frame_name(parent) or "odom"
        self.base_frame = self._stated[1] or child or _USUAL_BASE
        self.child.look_up(child or self.base_frame, self.base_frame, stamp)

    def _integrate(self, twist: Any, stamp: float) -> Pose | None:
        """A driver's twist is the mean since its last message.

        It is applied from the closest earlier of the last few samples, so that a stray or
        out-of-order stamp leaves no trace in the ones that follow.
        """
        forward, left, turn = twist.linear.x, twist.linear.y, twist.angular.z
        if not math.hypot(forward, left, turn) < MAX_LENGTH:
            return None
        earlier = [
            sample for sample in self._integrated if 0 <= stamp - sample[0] <= _MAX_TWIST_GAP
        ]
        if earlier:
            since, pose = max(earlier)
            lapse = stamp - since
            pose = pose.compose(se2.exp(forward * lapse, left * lapse, turn * lapse))
        else:
            pose = self._integrated[-1][1] if self._integrated else Pose()
        self._integrated.append((stamp, pose))
        return pose
