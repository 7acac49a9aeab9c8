"""Square tags on the walls, the ceiling or the floor. Their z points out of the printed face."""

import math

import numpy as np
from transforms3d.euler import euler2mat

from kalman_localization.arrays import Array
from kalman_localization.localization.beacons import BeaconMap
from kalman_localization.simulation.scenario import Surface

HEIGHTS = {"wall": 0.8, "ceiling": 3.0, "floor": 0.0}
"""Metres above the base, where the map gives none."""


def along_walls(count: int) -> Array:
    """Evenly spaced around a unit square, and never in a corner."""
    sides = [len(range(side, count, 4)) for side in range(4)]
    points = [
        1j**side * complex((place + 0.5) / on_side - 0.5, -0.5)
        for side, on_side in enumerate(sides)
        for place in range(on_side)
    ]
    return np.column_stack([np.real(points), np.imag(points)])


def as_tags(beacons: BeaconMap, surface: Surface, rng: np.random.Generator) -> BeaconMap:
    """The beacons, with a height and an orientation for each that has none."""
    if surface == "wall":
        roll, yaws = math.pi / 2, _inward(beacons.xy) + math.pi / 2
    else:
        roll, yaws = math.pi * (surface == "ceiling"), rng.uniform(-math.pi, math.pi, len(beacons))
    hung = np.array([euler2mat(roll, 0.0, yaw) for yaw in yaws])
    return BeaconMap(
        beacons.ids,
        beacons.xy,
        np.where(np.isnan(beacons.z), HEIGHTS[surface], beacons.z),
        beacons.std,
        np.where(np.isnan(beacons.orientations), hung, beacons.orientations),
        beacons.range_offsets,
    )


def _inward(xy: Array) -> Array:
    """For each point, the direction away from the nearest side of the points' bounds."""
    gaps = np.hstack([xy - xy.min(axis=0), xy.max(axis=0) - xy])
    return gaps.argmin(axis=1) * math.pi / 2
