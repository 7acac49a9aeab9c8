"""The ways in which drivers time a sweep."""

from itertools import product
from typing import NamedTuple

from kalman_localization.arrays import Array
from kalman_localization.inputs.parameters.sensor_settings import AUTO, SweepSettings
from kalman_localization.inputs.readings.reading import Sweep

_DIRECTIONS = ("forward", "reversed", "instant")
_STAMPS = {"start": 0.0, "middle": 0.5, "end": 1.0}
"""The share of the sweep that is over at the stamp."""


class Timing(NamedTuple):
    """The order of the beams in time, and the moment of the stamp: `AUTO` is the message's own."""

    direction: str
    stamp: str

    def start(self, sweep: Sweep) -> float:
        """Seconds from the stamp to the earliest beam."""
        return sweep.start if self.stamp == AUTO else -_STAMPS[self.stamp] * sweep.duration

    def delays(self, sweep: Sweep) -> Array:
        """Seconds from the stamp to the sighting of each point."""
        if self.direction == "instant":
            return 0.0 * sweep.phases
        phases = sweep.phases if self.direction == "forward" else 1.0 - sweep.phases
        return self.start(sweep) + sweep.duration * phases

    def describe(self, sweep: Sweep) -> str:
        """In the words of the parameters."""
        if self.direction == "instant" or not sweep.duration:
            return "instant"
        share = -self.start(sweep) / sweep.duration
        stamp = min(_STAMPS, key=lambda name: abs(_STAMPS[name] - share))
        return f"{self.direction} over {sweep.duration:.3g} s, stamped at the {stamp}"


def candidates(settings: SweepSettings, stated_direction: str) -> list[Timing]:
    """The timings that the parameters leave open. The first is nearest to what messages state."""
    directions = sorted(_DIRECTIONS, key=lambda direction: direction != stated_direction)
    if settings.direction != AUTO:
        directions = [settings.direction]
    stamps = [AUTO, *_STAMPS] if settings.stamp == AUTO else [settings.stamp]
    if directions == ["instant"]:
        stamps = stamps[:1]
    return [Timing(*pair) for pair in product(directions, stamps)]
