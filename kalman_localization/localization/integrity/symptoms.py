"""Signs that the model is wrong, whatever the cause. Each is judged once a second."""

import math
from collections import deque
from collections.abc import Iterator
from itertools import pairwise

from kalman_localization.localization.integrity.advice import learned_wheel_scales
from kalman_localization.localization.learning.sensor_noise import HIGHEST_LEVEL
from kalman_localization.localization.models.observations import Observations
from kalman_localization.localization.models.system import System
from kalman_localization.localization.scan import ROUND
from kalman_localization.localization.tracking.belief import Belief
from kalman_localization.localization.tracking.update import Outcome

FAR = 6.0
"""Standard deviations of its prior. No sensor or wheel that is set up rightly is off by so many."""
_AT_LIMIT = 0.8
"""The share of its highest level from which learned noise counts as stuck there."""
_QUIET = 4.0
"""Times the stated variance."""
_LONG = 0.2
"""Metres. Anchors that are 1.5 m above the antenna add about this much in a room."""
_POSITION_ROWS = 2
"""Any two measurements agree with some position, so they confirm nothing."""


def departures(belief: Belief, system: System, least: float) -> dict[str, str]:
    """The calibration that is over `least` of its prior's standard deviations from its start."""
    mean, harmless = belief.mean.tolist(), learned_wheel_scales(belief.mean, system)
    return {
        name: f"the estimate of {name} has moved from {start:g} to {mean[column]:.2f}"
        for name, (column, start, std) in system.starts.items()
        if abs(mean[column] - start) > least * std and name not in harmless
    }


def may_lack_heights(belief: Belief, system: System) -> bool:
    """Anchors above a flat map read long, and an antenna delay of the usual size hides that."""
    radios = {
        sensor for sensor, model, _ in belief.beacon_states.starts if model.has_anchor_offsets
    }
    columns = system.columns("range_offset")
    return not system.beacons.has_heights and any(
        belief.mean[columns[each]] > _LONG for each in radios
    )


def saturated_noise(belief: Belief) -> Iterator[str]:
    """The channels whose learned noise cannot rise any further."""
    for (sensor, channel), noise in belief.sensor_noise.channels.items():
        if max(noise.white, noise.slow) > _AT_LIMIT * HIGHEST_LEVEL:
            yield f"the learned noise {sensor}.{channel} is over five times its configured value"


def is_quiet(belief: Belief) -> bool:
    """Whether no wrong observations are being taken for noise."""
    channels = belief.sensor_noise.channels.values()
    return all(max(noise.white, noise.slow) < _QUIET for noise in channels)


class Repeats:
    """An event that is harmless once, and a symptom if it keeps coming."""

    def __init__(self, count: int, span: float) -> None:
        self._stamps: deque[float] = deque(maxlen=count)
        self._span = span

    def note(self, stamp: float) -> None:
        """It has happened again."""
        self._stamps.append(stamp)

    def episodes(self, stamp: float) -> int:
        """How often it has begun anew within `span` seconds."""
        stamps = [-math.inf, *self._recent(stamp)]
        return sum(later - earlier > ROUND for earlier, later in pairwise(stamps))

    def is_frequent(self, stamp: float) -> bool:
        """Whether it has just happened, and `count` times within `span` seconds."""
        recent = self._recent(stamp)
        return len(recent) == self._stamps.maxlen and recent[-1] > stamp - ROUND

    def _recent(self, stamp: float) -> list[float]:
        return [each for each in self._stamps if each > stamp - self._span]


class Agreement:
    """Whether beacons with ids agree with each other, or only one at a time."""

    def __init__(self) -> None:
        self._offered: set[tuple[int, int]] = set()
        self._accepted: dict[tuple[int, int], int] = {}

    def note(self, seen: Observations, outcome: Outcome) -> None:
        """Take in one scan."""
        sensor, rows = seen.sensor.number, len(seen.model.rows)
        offered = {beacon for beacon in seen.beacons if beacon >= 0}
        accepted = [
            beacon
            for beacon, kept in zip(outcome.matches.beacons, outcome.accepted, strict=True)
            if kept
        ]
        self._offered |= {(sensor, beacon) for beacon in offered}
        self._accepted |= {(sensor, beacon): min(rows, _POSITION_ROWS) for beacon in accepted}

    def only_singly(self) -> bool:
        """Since the last call: some were gated, and the rest were too few to confirm each other."""
        gated = self._offered - self._accepted.keys()
        singly = (
            len(self._offered) > 1
            and bool(gated)
            and sum(self._accepted.values()) <= _POSITION_ROWS
        )
        self._offered, self._accepted = set(), {}
        return singly
