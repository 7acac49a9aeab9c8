"""One lidar's readings, with the robot's motion during each sweep taken out."""

import numpy as np

from kalman_localization.arrays import Array, Points
from kalman_localization.inputs.frames.mount import Mount
from kalman_localization.inputs.lidar.cloud_posts import find_posts
from kalman_localization.inputs.lidar.sweep_learner import TimingLearner
from kalman_localization.inputs.odometry.odometry_input import OdometryInput
from kalman_localization.inputs.readings.reading import Reading, Source, Sweep
from kalman_localization.localization.se2 import Pose

_SAME_TIME = 1e-6
"""Seconds. An arrival so close to its stamp was copied from it when the bag was made."""


class SweepInput:
    """Times each sweep as stated or as learned, and de-skews it. Points come already levelled."""

    def __init__(self, source: Source, odometry: OdometryInput, stated_direction: str) -> None:
        self._source, self._odometry = source, odometry
        self._learner = TimingLearner(source, odometry, stated_direction)
        self.choice = self._learner.choice

    def note_arrival(self, reading: Reading, arrival: float, on_odometry_clock: float) -> None:
        """Learn from when a reading came, before a missing stamp is filled in."""
        stamp = self._true_time(reading.stamp or on_odometry_clock)
        # Odometry that is stamped ahead of its arrival shows how far the robot's clock leads.
        now = max(on_odometry_clock, arrival + self._odometry.traffic.lead)
        latency = None if abs(reading.stamp - arrival) < _SAME_TIME else now - stamp
        if reading.sweep is not None:
            reading.sweep = self._learner.timed(reading.sweep, stamp, latency)

    def is_ready(self, reading: Reading) -> bool:
        """Whether the motion during the sweep is known."""
        timing = self.choice.timing
        if reading.sweep is None or timing.direction == "instant":
            return True
        last = timing.delays(reading.sweep).max()
        return self._odometry.motion.has_reached(self._true_time(reading.stamp) + last)

    def find_posts(self, reading: Reading, sweep: Sweep, returns: Array, mount: Mount) -> None:
        """Replace a cloud's bright returns by its posts, each where and when it was measured."""
        settings = self._source.settings.reflectors
        heights = returns[:, 2] + mount.height
        rows = np.flatnonzero((heights >= settings.min_height) & (heights <= settings.max_height))
        reading.returns, reading.points = None, []
        if not len(rows):
            return
        sweep = sweep._replace(phases=sweep.phases[rows])
        seen = returns[rows, 0] + 1j * returns[rows, 1]
        # A lidar that does not spin hits a post all through the sweep, which smears it.
        still = self._deskewed(reading.stamp, sweep, seen, mount.pose)[0]
        carried = np.array([(seen - still).real, (seen - still).imag, sweep.phases])
        centres, (x, y, phases) = find_posts(still, carried, self._source)
        reading.points = [(at.real, at.imag, 0.0) for at in (centres + x + 1j * y).tolist()]
        reading.sweep = sweep._replace(phases=phases)

    def deskew(self, reading: Reading, mount: Pose) -> None:
        """Move the points to where they were at one moment, which becomes the stamp."""
        sweep, points, choice = reading.sweep, reading.points, self.choice
        if sweep is None or not points:
            return
        if choice.timing.direction != "instant" or not choice.is_settled:
            seen = np.array([complex(x, y) for x, y, _ in points])
            self._learner.learn(self._true_time(reading.stamp), sweep, seen, mount)
            still, delay = self._deskewed(reading.stamp, sweep, seen, mount)
            pairs = zip(still.tolist(), points, strict=True)
            reading.points = [(at.real, at.imag, z) for at, (_, _, z) in pairs]
            reading.stamp += delay
        self._source.notes["sweep"] = f"{choice.timing.describe(sweep)} ({choice.basis})"

    def _deskewed(self, stamp: float, sweep: Sweep, seen: Points, at: Pose) -> tuple[Points, float]:
        """The points at their mean time, and how long after the stamp that is."""
        timing = self.choice.timing
        if timing.direction == "instant":
            return seen, 0.0
        delays = timing.delays(sweep)
        mean = float(delays.sum()) / len(delays)
        return self._odometry.motion.deskew(
            seen, delays - mean, self._true_time(stamp) + mean, at
        ), mean

    def _true_time(self, stamp: float) -> float:
        return stamp - self._source.settings.time_offset
