"""The track through time, with a bounded history into which late scans are put."""

import math
from bisect import bisect_left, bisect_right
from typing import NamedTuple

from kalman_localization.localization.models.observations import Observations
from kalman_localization.localization.models.system import System
from kalman_localization.localization.se2 import Pose, Twist, wrap
from kalman_localization.localization.tracking import unknown_heading
from kalman_localization.localization.tracking.belief import Belief
from kalman_localization.localization.tracking.cycle import Track, cycle
from kalman_localization.localization.tracking.odometry_path import OdometryPath
from kalman_localization.localization.tracking.prediction import Motion, predict
from kalman_localization.localization.tracking.stamps import RESOLUTION
from kalman_localization.localization.tracking.update import Outcome

_STEP_DISTANCE = 0.5
_STEP_TURN = 0.15
_STEP_TIME = 0.5
"""Between scans, the whole state is predicted after these metres, radians or seconds of motion."""
_LONGEST_DELAY = 1.0
"""Seconds. The velocity that turns a time offset into a shift is the mean over that offset."""
_MOST_BYTES = 100 * 2**20
"""Of the covariances in the history, roughly."""
_PARKED = 0.01
"""Metres plus radians that are no motion."""


class Checkpoint(NamedTuple):
    """The track after one scan or one step of motion."""

    stamp: float
    rank: int
    """Among those of one stamp: the sensor's number. Motion comes after all sensors."""
    track: Track
    """It has no beliefs if they were dropped to save memory."""
    observations: Observations | None = None


class Timeline:
    """Follows a known pose along `path`."""

    def __init__(self, beliefs: list[Belief], path: OdometryPath, system: System) -> None:
        self._path, self._system = path, system
        self._history = [Checkpoint(beliefs[0].stamp, -1, Track(beliefs))]
        self._followed = beliefs[0].stamp
        self._ever_moving = system.options.has_gyro or not system.options.has_odometry
        """Whether still wheels leave something to predict."""

    @property
    def beliefs(self) -> list[Belief]:
        """The current hypotheses, best first."""
        return self._history[-1].track.beliefs

    @property
    def earliest(self) -> float:
        """No scan before this stamp can be applied."""
        return self._history[0].stamp

    def catch_up(self, end: float = math.inf) -> None:
        """Follow the odometry samples before `end` that have not been followed yet."""
        stamps, poses = self._path.stamps, self._path.poses
        for sample in range(bisect_right(stamps, self._followed), bisect_left(stamps, end)):
            self._followed = stamps[sample]
            if self._is_due(stamps[sample], poses[sample]):
                self._predict(stamps[sample], poses[sample])

    def apply(self, seen: Observations) -> tuple[Belief, Outcome]:
        """Apply a scan at its own stamp, and redo whatever had come after it."""
        undone = self._rewind(*(order := (seen.scan.stamp, seen.sensor.number)))
        while undone and undone[0][:2] <= order:
            self._redo([undone.pop(0)])
        try:
            outcome = self._cycle(seen)
            return self.beliefs[0], outcome
        finally:
            self._redo(undone)

    def revise(self, since: float) -> None:
        """Redo the steps that end after this stamp, now that more is known of the motion."""
        self._redo(self._rewind(since, len(self._system.sensors)))

    def forget_before(self, stamp: float) -> None:
        """Drop the history that no scan from `stamp` on can need."""
        stale = bisect_right(self._history, stamp, key=lambda checkpoint: checkpoint.stamp) - 2
        while stale > 0 and not self._history[stale].track.beliefs:
            stale -= 1
        del self._history[: max(stale, 0)]

    def _count_up_to(self, stamp: float, rank: int) -> int:
        history, count = self._history, len(self._history)
        while count > 1 and history[count - 1][:2] > (stamp, rank):
            count -= 1
        return count

    def _fork(self, stamp: float, rank: int) -> tuple["Timeline", list[Observations]]:
        """A copy as it was at that point, and the scans that came after it."""
        fork = Timeline(self.beliefs, self._path, self._system)
        fork._history, fork._followed = list(self._history), self._followed
        undone = fork._rewind(stamp, rank)
        return fork, [each.observations for each in undone if each.observations is not None]

    def _rewind(self, stamp: float, rank: int) -> list[Checkpoint]:
        history, keep = self._history, self._count_up_to(stamp, rank)
        while not history[keep - 1].track.beliefs:
            keep, stamp = keep - 1, history[keep - 2].stamp
        undone = history[keep:]
        del history[keep:]
        self._followed = max(min(self._followed, stamp - RESOLUTION), history[-1].stamp)
        return undone

    def _redo(self, undone: list[Checkpoint]) -> None:
        for checkpoint in undone:
            if checkpoint.observations is not None:
                self._cycle(checkpoint.observations)

    def _is_due(self, stamp: float, odometry: Pose) -> bool:
        belief = self.beliefs[0]
        distance = math.hypot(odometry.x - belief.odometry.x, odometry.y - belief.odometry.y)
        turn = abs(wrap(odometry.yaw - belief.odometry.yaw))
        if self._ever_moving:
            turn = max(turn, abs(self._path.gyro.turn(belief.stamp, stamp) or 0.0))
        return (
            distance > _STEP_DISTANCE
            or turn > _STEP_TURN
            or (
                stamp - belief.stamp > _STEP_TIME
                and (distance + turn > _PARKED or self._ever_moving)
            )
        )

    def _predict(self, stamp: float, odometry: Pose) -> None:
        track = self._history[-1].track
        motion = self._motion(stamp, odometry, track.beliefs[0].velocity)
        beliefs = unknown_heading.regrouped(track.beliefs, odometry, None, self._system)
        beliefs = [predict(belief, motion, self._system) for belief in beliefs]
        rank = len(self._system.sensors)
        self._history.append(Checkpoint(stamp, rank, track._replace(beliefs=beliefs)))

    def _cycle(self, seen: Observations) -> Outcome:
        stamp, sensor = seen.scan.stamp, seen.sensor
        self.catch_up(stamp - RESOLUTION)
        delay = self.beliefs[0].mean.item(sensor.column("time_offset")) - sensor.options.time_offset
        velocity = self._path.eased_velocity(stamp, min(delay, _LONGEST_DELAY))
        motion = self._motion(stamp, self._path.at(stamp), velocity)
        track, outcome = cycle(self._history[-1].track, motion, seen, self._system)
        self._history.append(Checkpoint(stamp, sensor.number, track, seen))
        self._save_memory()
        return outcome

    def _save_memory(self) -> None:
        """With many sensors, only some checkpoints keep their beliefs. The others can be redone."""
        history = self._history
        stride = len(history) * self.beliefs[0].covariance.nbytes // _MOST_BYTES
        if stride and len(history) > 2 and any(e.track.beliefs for e in history[-2 - stride : -2]):
            history[-2] = history[-2]._replace(track=Track([]))

    def _motion(self, stamp: float, odometry: Pose, velocity: Twist) -> Motion:
        path, last = self._path, self.beliefs[0]
        increment = path.increment(last.stamp, last.odometry, stamp, odometry)
        exciting = path.exciting_part(increment, last.stamp, stamp)
        return Motion(stamp, odometry, increment, exciting, velocity, path.is_manoeuvring(stamp))
