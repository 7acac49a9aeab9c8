"""The last few seconds of odometry, for whatever needs the motion between two times."""

import cmath
import math
from collections import deque

import numpy as np

from kalman_localization.arrays import Array, Points
from kalman_localization.localization import se2
from kalman_localization.localization.se2 import Pose, Twist

_KEPT = 10.0
"""Seconds, as in tf2's buffer."""
_MAX_SAMPLES = 4096
_TOP_SPEED = 30.0
"""In m/s or rad/s. Faster is a jump, not motion."""
_VELOCITY_SPAN = 0.05


class RecentMotion:
    """The base in the odometry frame, in the order of arrival."""

    def __init__(self, exists: bool) -> None:
        """Without odometry, nothing is ever added, and the base is taken to stand still."""
        self._exists = exists
        self._recent: deque[tuple[float, Pose]] = deque(maxlen=_MAX_SAMPLES)

    def add(self, stamp: float, pose: Pose) -> None:
        """Take the newest sample."""
        self._recent.append((stamp, pose))

    @property
    def latest(self) -> Pose | None:
        """The newest sample's pose."""
        return self._recent[-1][1] if self._recent else None

    def start_over(self) -> None:
        """Keep only the newest sample, as the stamps or the poses jumped just before it."""
        while len(self._recent) > 1:
            self._recent.popleft()

    def has_reached(self, stamp: float) -> bool:
        """Whether the motion up to `stamp` is known, as far as it ever will be."""
        return self._recent[-1][0] >= stamp if self._recent else not self._exists

    def since(self, stamp: float) -> Pose:
        """The base now in the base at `stamp`. No motion, if that is not among the last seconds."""
        if not self._recent or not 0 < self._recent[-1][0] - stamp <= _KEPT:
            return Pose()
        later = self._recent[-1]
        for earlier in reversed(self._recent):
            if earlier[0] <= stamp:
                share = (stamp - earlier[0]) / (later[0] - earlier[0])
                then = se2.interpolate(earlier[1], later[1], share) if share else earlier[1]
                return then.between(self._recent[-1][1])
            later = earlier
        return Pose()

    def deskew(self, points: Points, lapses: Array, to: float, at: Pose) -> Points:
        """Points seen `lapses` after `to` by a sensor mounted `at`, as it sees them at `to`."""
        forward, left, turn = self.velocity(to + lapses.min(), to + lapses.max())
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

    def velocity(self, start: float, end: float) -> Twist:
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
