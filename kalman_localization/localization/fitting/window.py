"""The recent odometry and scans, as they came."""

from collections import deque
from itertools import islice
from typing import NamedTuple

from kalman_localization.localization.models.motion import Increment
from kalman_localization.localization.models.observations import UNNAMED, Observations
from kalman_localization.localization.se2 import Pose
from kalman_localization.localization.tracking.belief import Belief
from kalman_localization.localization.tracking.odometry_path import OdometryPath
from kalman_localization.localization.tracking.update import Outcome

SPAN = 50.0
"""Seconds that are kept: enough for a few turns, and for a clock that is some seconds off."""
_ODOMETRY_PERIOD, _MOST_SCANS = 0.095, 5000
"""These two bound the memory."""


class Logged(NamedTuple):
    """A scan's observations of one model, and what the tracker made of them."""

    seen: Observations
    odometry: Pose
    beacons: list[int]
    """By their ids or, where they have none, as they were matched."""
    accepted: int = 0
    is_slipping: bool = False

    @classmethod
    def of(
        cls, seen: Observations, odometry: Pose, result: tuple[Belief, Outcome] | None
    ) -> "Logged":
        """There is no result while there is no pose."""
        if result is None:
            return cls(seen, odometry, seen.beacons)
        (belief, outcome), beacons = result, seen.beacons
        if UNNAMED in beacons:
            beacons = list(beacons)
            for row, beacon, accepted in zip(*outcome.matches, outcome.accepted, strict=True):
                beacons[row] = beacon if accepted else beacons[row]
        return cls(seen, odometry, beacons, sum(outcome.accepted), belief.is_slipping)


class Recent(NamedTuple):
    """A copy of the window's end, for a fit that outlasts the next message."""

    scans: list[Logged]
    stamps: list[float]
    increments: list[Increment]
    """Each leads to its stamp."""


class Window:
    """The search reads its newest scans, and the explanations all since a doubt arose."""

    def __init__(self) -> None:
        self.scans: deque[Logged] = deque(maxlen=_MOST_SCANS)
        self._steps: deque[tuple[float, Pose, Increment]] = deque()

    def add_odometry(self, path: OdometryPath) -> None:
        """Note the path's newest sample."""
        stamp, pose, steps = path.stamps[-1], path.poses[-1], self._steps
        since, start = steps[-1][:2] if steps else (stamp, pose)
        if steps and stamp < since + _ODOMETRY_PERIOD:
            return
        steps.append((stamp, pose, path.increment(since, start, stamp, pose)))
        while steps[0][0] < stamp - SPAN:
            steps.popleft()
        while self.scans and self.scans[0].seen.scan.stamp < stamp - SPAN:
            self.scans.popleft()

    def newest(self, count: int) -> list[Logged]:
        """The last scans to come, in that order."""
        return list(islice(reversed(self.scans), count))[::-1]

    def since(self, start: float) -> Recent:
        """All from this stamp on."""
        steps = [step for step in self._steps if step[0] >= start]
        scans = [each for each in self.scans if each.seen.scan.stamp >= start]
        return Recent(scans, [stamp for stamp, _, _ in steps], [each for _, _, each in steps])
