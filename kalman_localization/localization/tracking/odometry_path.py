"""Recent odometry as one continuous path that can be read at any time."""

import math
from bisect import bisect_left

from kalman_localization.localization import se2
from kalman_localization.localization.learning.excitation import EASED_LAG, HeldRate, exciting
from kalman_localization.localization.models.motion import Increment, crawl_time
from kalman_localization.localization.options import OdometryOptions
from kalman_localization.localization.se2 import Pose, Twist
from kalman_localization.localization.tracking.gyro_track import GyroTrack

_SMALLEST_JUMP = 0.3
"""Metres, or radians."""
_ACCELERATION = 10.0
_TURN_ACCELERATION = 60.0
_TOP_SPEED = 30.0
"""In m/s², rad/s² and m/s, more than any wheeled robot has. A step that needs more is a jump."""
_MANOEUVRE = 1.0
"""Seconds for which a change of the held velocity goes on showing."""


class OdometryPath:
    """The base in the odometry frame, with the jumps of a restarted driver taken out."""

    def __init__(self, options: OdometryOptions) -> None:
        self._scales = options.distance_scale, options.distance_scale, options.turn_scale
        self.stamps: list[float] = []
        self.poses: list[Pose] = []
        self.latest_velocity: Twist = (0.0, 0.0, 0.0)
        self.gyro = GyroTrack()
        self._rates = HeldRate(), HeldRate(), HeldRate()
        self._held: list[Twist] = []
        self._eased: list[Twist] = []
        self._reported = Pose()
        self._jumps: Pose | None = None

    def append(self, stamp: float, reported: Pose, period: float) -> bool:
        """Add a later sample. True if it was a jump, which the last velocity then bridges."""
        jumped = bool(self.stamps) and self._is_jump(stamp, reported, period)
        if jumped:
            span = min(stamp - self.stamps[-1], period)
            forward, left, turn = self.velocity(self.stamps[-1], self.poses[-1], 2 * period)
            bridged = self.poses[-1].compose(se2.exp(forward * span, left * span, turn * span))
            self._jumps = bridged.compose(reported.inverse())
        self._reported = reported
        self.stamps.append(stamp)
        self.poses.append(reported if self._jumps is None else self._jumps.compose(reported))
        x, y, yaw = self._rates
        if len(self.stamps) > 1:
            span = stamp - self.stamps[-2]
            forward, left, turn = se2.arc_between(self.poses[-2], self.poses[-1])
            self.latest_velocity = forward / span, left / span, turn / span
            for held, rate in zip(self._rates, self.latest_velocity, strict=True):
                held.add(rate, span)
        self._held.append((x.value, y.value, yaw.value))
        self._eased.append((x.eased, y.eased, yaw.eased))
        return jumped

    def step_to(self, reported: Pose, period: float) -> Pose | None:
        """From the newest sample to the one after the next, unless that would be a jump."""
        if not self.stamps or self._is_jump(self.stamps[-1] + 1.9 * period, reported, period):
            return None
        return self._reported.between(reported)

    def _is_jump(self, stamp: float, reported: Pose, period: float) -> bool:
        last = self._reported
        distance = math.hypot(reported.x - last.x, reported.y - last.y)
        turn = abs(se2.wrap(reported.yaw - last.yaw))
        if distance < _SMALLEST_JUMP and turn < _SMALLEST_JUMP:
            return False
        span = max(stamp - self.stamps[-1], period)
        if len(self.stamps) < 2:
            return distance > _TOP_SPEED * span
        if span > 2 * period and math.hypot(*reported) <= min(_SMALLEST_JUMP, distance * span / 10):
            return True  # Silence, then the origin or just past it: the driver came back up.
        forward, left, turning = self.velocity(self.stamps[-1], self.poses[-1], 2 * period)
        speed = min(2 * math.hypot(forward, left) + _ACCELERATION * span, _TOP_SPEED)
        turn_rate = 2 * abs(turning) + _TURN_ACCELERATION * span
        return distance > _SMALLEST_JUMP + speed * span or turn > _SMALLEST_JUMP + turn_rate * span

    def at(self, stamp: float) -> Pose:
        """The pose at `stamp`, along the arc between samples and held beyond the ends."""
        stamps = self.stamps
        after = bisect_left(stamps, stamp)
        if after == len(stamps):
            return self.poses[-1]
        if after == 0 or stamps[after] - stamp < 1e-6:
            return self.poses[after]
        share = (stamp - stamps[after - 1]) / (stamps[after] - stamps[after - 1])
        return se2.interpolate(self.poses[after - 1], self.poses[after], share)

    def increment(self, since: float, start: Pose, stamp: float, end: Pose) -> Increment:
        """The step between two points of the path, with the gyro's turn if it covers the step."""
        *wheels, elapsed, _, _, _ = Increment.between(start, end, stamp - since)
        turn = self.gyro.turn(since, stamp) if stamp > since else None
        swerve = self._eased_at(stamp)[2] - self._eased_at(since)[2]
        by_gyro = (0.0, 0.0) if turn is None else (turn, elapsed)
        return Increment._make((*wheels, elapsed, *by_gyro, swerve))

    def exciting_part(self, increment: Increment, since: float, stamp: float) -> Increment:
        """The step as the held rates have it, from which the calibration may learn."""
        before, after, elapsed = self.held_velocity(since), self.held_velocity(stamp), stamp - since
        forward, left, turn = map(exciting, increment[:3], before, after, (elapsed,) * 3)
        duration, gyro_turn = min(elapsed, crawl_time(forward, left, turn)), increment.gyro_turn
        if increment.gyro_time:
            rates = self.gyro.held_rate(since), self.gyro.held_rate(stamp)
            gyro_turn = exciting(gyro_turn, *rates, elapsed)
        return Increment(
            forward, left, turn, duration, increment.elapsed, gyro_turn, *increment[6:]
        )

    def eased_velocity(self, stamp: float, delay: float) -> Twist:
        """About the mean over `delay`, without its noise and with the stated scales."""
        return self.as_stated(self._eased_at(stamp - max(delay / 2 - EASED_LAG, 0.0)))

    def held_velocity(self, stamp: float) -> Twist:
        """The reported velocity without its noise."""
        return self._held[self._sample_at(stamp)]

    def is_manoeuvring(self, stamp: float) -> bool:
        """Whether the velocity is surely changing, which alone reveals a delay."""
        return self.held_velocity(stamp) != self.held_velocity(stamp - _MANOEUVRE)

    def _eased_at(self, stamp: float) -> Twist:
        stamps, after = self.stamps, self._sample_at(stamp)
        if not after or stamp >= stamps[after]:
            return self._eased[after]
        early = (stamps[after] - stamp) / (stamps[after] - stamps[after - 1])
        (a, b, c), (x, y, yaw) = self._eased[after - 1 : after + 1]
        return x + (a - x) * early, y + (b - y) * early, yaw + (c - yaw) * early

    def _sample_at(self, stamp: float) -> int:
        return bisect_left(self.stamps, stamp - 1e-6, hi=len(self.stamps) - 1)

    def velocity(self, stamp: float, pose: Pose, window: float) -> Twist:
        """The mean velocity on the way to `pose`, from the sample about `window` seconds before."""
        stamps, start = self.stamps, stamp - window
        sample = bisect_left(stamps, start, hi=len(stamps) - 1)
        if sample and stamps[sample] - start > min(start - stamps[sample - 1], window / 2):
            sample -= 1
        span = stamp - stamps[sample]
        if span < 1e-6:
            return 0.0, 0.0, 0.0
        forward, left, turn = se2.arc_between(self.poses[sample], pose)
        return forward / span, left / span, turn / span

    def as_stated(self, velocity: Twist) -> Twist:
        """A reported velocity with the stated scales, which may even reverse it."""
        return (
            velocity[0] * self._scales[0],
            velocity[1] * self._scales[1],
            velocity[2] * self._scales[2],
        )

    def forget_before(self, stamp: float) -> None:
        """Drop the samples that no time from `stamp` on needs."""
        stale = max(bisect_left(self.stamps, stamp) - 1, 0)
        del self.stamps[:stale], self.poses[:stale], self._held[:stale], self._eased[:stale]
        self.gyro.forget_before(stamp)
