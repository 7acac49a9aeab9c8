"""An account of a run's poses, kept as they come: how good they were, and when they were wrong."""

import math
from collections import Counter
from typing import NamedTuple

from kalman_localization.inputs.pipeline import Pipeline
from kalman_localization.localization.results import Estimate, Status

_FAR_BEYOND = 3.0
"""Times the published protection level."""
_BINS_IN_A_DECADE = 50
_MOST_JUMPS = 1000
"""These two bound the memory."""
_UNDONE = 0.2
"""The share of a jump that is left after one that takes it back."""


class Jump(NamedTuple):
    """A correction far beyond the protection level. Times are seconds into the bag."""

    since: float
    """From when the pose had been wrong."""
    time: float
    shift: complex
    level: float
    carried: bool
    """Whether the robot itself was moved, so that the poses before `since` were right."""


class Account:
    """Call `add` for each pose."""

    def __init__(self, pipeline: Pipeline) -> None:
        self._pipeline = pipeline
        self.poses = self.localized = 0
        self.jumps: list[Jump] = []
        self._levels: Counter[int] = Counter()
        self._square_errors = 0.0
        self._last: Estimate | None = None
        self._level = math.inf
        """The last one that was published while nothing contradicted the pose."""
        self._undoubted = 0.0
        """The seconds into the bag at which that was."""
        self._move, self._restarts = pipeline.localizer.status.last_move, 0
        self._placed = 0.0
        """The seconds into the bag at which the pose was last given, found or replaced."""
        self._speed = 0.0

    def add(self, elapsed: float, estimate: Estimate) -> None:
        """Take the pipeline's latest output."""
        pipeline, status = self._pipeline, self._pipeline.localizer.status
        if self._last is None:
            self._placed = elapsed
        else:
            self._look_for_jump(elapsed, self._last, estimate, status)
        self.poses, self._last = self.poses + 1, estimate
        level = pipeline.assurance.protection.position
        if pipeline.localizer.localized and not status.fixes_jumped:
            self._level, self._undoubted = level, elapsed
        if pipeline.assurance.localized:
            self.localized += 1
            self._levels[math.ceil(_BINS_IN_A_DECADE * math.log10(max(level, 1e-6)))] += 1
            self._square_errors += estimate.covariance.var_x + estimate.covariance.var_y

    @property
    def expected_error(self) -> float:
        """The RMS position error that the covariance implies, while localized."""
        return math.sqrt(self._square_errors / self.localized) if self.localized else math.nan

    def level(self, share: float) -> float:
        """The protection level that this share of the localized poses stayed within."""
        below = 0
        for step, count in sorted(self._levels.items()):
            if (below := below + count) >= share * self.localized:
                return 10 ** (step / _BINS_IN_A_DECADE)
        return math.nan

    def _look_for_jump(
        self, elapsed: float, last: Estimate, estimate: Estimate, status: Status
    ) -> None:
        lapse = estimate.stamp - last.stamp
        shift = complex(estimate.pose.x - last.pose.x, estimate.pose.y - last.pose.y)
        speed, self._speed = self._speed, self._present_speed()
        has_restarted = status.restarts != self._restarts
        move = status.last_move if status.last_move is not self._move else None
        self._move, self._restarts = status.last_move, status.restarts
        if has_restarted or (move and move.is_asked_for):
            self._placed, self._level = elapsed, math.inf
        elif abs(shift) - max(speed, self._speed) * lapse > _FAR_BEYOND * self._level:
            carried = move.was_carried if move else status.slipping
            since = (
                min(elapsed - (estimate.stamp - move.since), self._undoubted) if move else elapsed
            )
            self._note(
                Jump(since if carried else self._placed, elapsed, shift, self._level, carried)
            )
            self._placed, self._level = elapsed, math.inf

    def _present_speed(self) -> float:
        estimated = self._pipeline.localizer.velocity
        return math.hypot(*(estimated[0] if estimated else self._pipeline.odometry_velocity)[:2])

    def _note(self, jump: Jump) -> None:
        """A sensor that jumps away and back looks like a robot that is carried twice."""
        before = self.jumps[-1] if self.jumps else None
        if before and abs(before.shift + jump.shift) < _UNDONE * abs(jump.shift):
            has_only_fixes = not len(self._pipeline.localizer.beacons)
            jump = jump._replace(since=before.since, carried=False) if has_only_fixes else jump
        if len(self.jumps) < _MOST_JUMPS:
            self.jumps.append(jump)
