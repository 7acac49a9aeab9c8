"""Learns a lidar's timing from its scans and the odometry."""

from collections import deque
from statistics import median_low
from typing import NamedTuple

import numpy as np

from kalman_localization.arrays import Points
from kalman_localization.inputs.lidar.sweep_choice import TimingChoice
from kalman_localization.inputs.lidar.sweep_consistency import View, misfits
from kalman_localization.inputs.lidar.sweep_timing import candidates
from kalman_localization.inputs.odometry.odometry_input import OdometryInput
from kalman_localization.inputs.readings.reading import MAX_SWEEP, Source, Sweep
from kalman_localization.localization.se2 import Pose

_BASELINE = 1.0
"""Seconds between compared scans: long enough for the speed to change, and short of real drift."""
_SPACING = 0.15
"""Seconds between the scans that are looked at. Closer ones cost time and tell the same."""
_MAX_REFLECTORS = 24
"""The nearest that are compared, since matching takes the square of their number."""
_FIRST_ARRIVALS = 10
"""Only so many scans' arrivals count: a later change would upset the estimated `time_offset`."""
_ALIKE = 0.1
"""The share of a sweep within which two timings are the same."""


class _Sighted(NamedTuple):
    stamp: float
    sweep: Sweep
    in_base: Points
    mount: Pose


class TimingLearner:
    """Prevents de-skewing backwards, which doubles the distortion that it should remove."""

    def __init__(self, source: Source, odometry: OdometryInput, stated_direction: str) -> None:
        self._source, self._odometry = source, odometry
        self.choice = TimingChoice(candidates(source.settings.sweep, stated_direction))
        self._arrivals = 0
        self._stamp = self._looked = -np.inf
        self._periods: deque[float] = deque(maxlen=9)
        self._pending: deque[_Sighted] = deque(maxlen=16)
        self._views: deque[View] = deque(maxlen=round(_BASELINE / _SPACING) + 1)

    def timed(self, sweep: Sweep, stamp: float, latency: float | None) -> Sweep:
        """Note a message. Where it states no duration, that follows from the rate of messages."""
        if not sweep.duration:
            if 0 < stamp - self._stamp < MAX_SWEEP:
                self._periods.append(stamp - self._stamp)
            self._stamp = stamp
            sweep = sweep._replace(duration=sweep.turns * median_low(self._periods or [0.0]))
        if sweep.duration and latency is not None and self._arrivals < _FIRST_ARRIVALS:
            self._arrivals += 1
            if not self.choice.is_settled:
                self.choice.rule_out(sweep, latency)
        return sweep

    def learn(self, stamp: float, sweep: Sweep, points: Points, mount: Pose) -> None:
        """Take a scan's reflectors as they were measured. They count once odometry has passed."""
        if self.choice.is_settled or abs(stamp - self._looked) < _SPACING:
            return
        self._looked = stamp
        if sweep.duration and len(points) > 1:
            rows = np.argsort(abs(points))[:_MAX_REFLECTORS]
            in_base = complex(mount.x, mount.y) + points[rows] * np.exp(1j * mount.yaw)
            self._pending.append(
                _Sighted(stamp, sweep._replace(phases=sweep.phases[rows]), in_base, mount)
            )
        while self._pending and not self.choice.is_settled:
            oldest = self._pending[0]
            if self._odometry.motion.has_reached(oldest.stamp + oldest.sweep.duration):
                self._compare(oldest)
            elif abs(stamp - oldest.stamp) < MAX_SWEEP:
                return
            self._pending.popleft()

    def _compare(self, scan: _Sighted) -> None:
        choice = self.choice
        delays = np.array([timing.delays(scan.sweep) for timing in choice.candidates])
        poses = self._odometry.motion.poses_at(scan.stamp + np.append(delays, 0.0))
        if poses is None:
            return
        places, yaws = poses
        base = Pose(places[-1].real, places[-1].imag, yaws[-1])
        turns = np.exp(1j * yaws[:-1]).reshape(delays.shape)
        points = places[:-1].reshape(delays.shape) + turns * scan.in_base
        view = View(scan.stamp, base.compose(scan.mount), points)
        earlier = (old for old in self._views if 0 < view.stamp - old.stamp <= _BASELINE + _SPACING)
        before = next(earlier, None)
        self._views.append(view)
        if (
            before is None
            or max(map(_disagreement, (before, view))) < self._source.settings.range_std
        ):
            return
        if (costs := misfits(before, view, self._source.settings)) is not None:
            apart = abs(delays - choice.timing.delays(scan.sweep)).max(axis=1)
            choice.weigh(costs, apart < _ALIKE * scan.sweep.duration)


def _disagreement(view: View) -> float:
    """Metres by which the timing matters. At a standstill it does not."""
    return float(abs(view.points - view.points[0]).max())
