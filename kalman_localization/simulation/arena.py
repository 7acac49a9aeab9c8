"""The floor that the robot drives on, and the beacons that stand on it."""

import math
from typing import NamedTuple

import numpy as np

from kalman_localization.arrays import Array
from kalman_localization.localization.beacons import BeaconMap
from kalman_localization.simulation.scenario import Scenario
from kalman_localization.simulation.tags import along_walls, as_tags

_SMALLEST_SIDE = 2.0
_CLUSTER_SIZE = 3
_CLUSTER_RADIUS = 0.06  # As a share of the distance between clusters.


class Arena(NamedTuple):
    """A rectangle along the axes. Points are x + iy."""

    centre: complex
    width: float
    height: float

    @classmethod
    def of(cls, scenario: Scenario) -> "Arena":
        """The scenario's square, or the bounds of its map with room to drive."""
        if scenario.beacons is None:
            return cls(0j, scenario.arena, scenario.arena)
        low, high = scenario.beacons.xy.min(axis=0), scenario.beacons.xy.max(axis=0)
        width, height = np.maximum(high - low, _SMALLEST_SIDE).tolist()
        return cls(complex(*(low + high) / 2), width, height)

    def random_point(self, rng: np.random.Generator, margin: float) -> complex:
        """A point at least `margin` from every edge."""
        x, y = rng.uniform(-0.5, 0.5, 2).tolist()
        return self.centre + complex(x * (self.width - 2 * margin), y * (self.height - 2 * margin))


def place_beacons(scenario: Scenario, rng: np.random.Generator) -> BeaconMap:
    """The scenario's own map, or its layout with ids from 0."""
    beacons = _laid_out(scenario, rng) if scenario.beacons is None else scenario.beacons
    return as_tags(beacons, scenario.tags, rng) if scenario.tags else beacons


def _laid_out(scenario: Scenario, rng: np.random.Generator) -> BeaconMap:
    layout = {"random": _scattered, "grid": _grid, "clustered": _clustered}[scenario.layout]
    count = scenario.beacon_count
    xy = (along_walls(count) if scenario.tags == "wall" else layout(count, rng)) * scenario.arena
    return BeaconMap([str(index) for index in range(len(xy))], xy.round(4))


def _scattered(count: int, rng: np.random.Generator) -> Array:
    return rng.uniform(-0.5, 0.5, (count, 2))


def _grid(count: int, _: np.random.Generator) -> Array:
    """The nearest full square, so that the layout is exactly symmetric."""
    ticks = np.linspace(-0.5, 0.5, max(2, round(math.sqrt(count))))
    return np.stack(np.meshgrid(ticks, ticks), axis=-1).reshape(-1, 2)


def _clustered(count: int, rng: np.random.Generator) -> Array:
    """Tight groups, whose members are easily mistaken for each other."""
    clusters = math.ceil(count / _CLUSTER_SIZE)
    radius = _CLUSTER_RADIUS / math.sqrt(clusters)
    centres = _scattered(clusters, rng) * (1 - 2 * radius)
    return centres[np.arange(count) // _CLUSTER_SIZE] + rng.uniform(-radius, radius, (count, 2))
