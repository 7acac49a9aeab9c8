"""Whether a beacon is where it should be: how often it was seen, and how often missed.

A map of beacons has no walls. So a beacon should be seen only from about where it has been seen,
and a miss counts only once the robot has moved, since anything may stand in the way for a while.
"""

import math
from dataclasses import dataclass, field

import numpy as np

from kalman_localization.localization.beacons import BeaconMap
from kalman_localization.localization.models.view import View
from kalman_localization.localization.se2 import wrap

_GLANCE = 0.5
"""Metres or radians of motion that give a new point of view."""
_SECTORS = 12
_SURELY = 0.8
"""The share of its longest range and widest bearing within which a sensor misses little."""
_FEWEST_MISSES, _MOST_MISSES = 3, 30
"""Glances in a row. Between these, it takes as many as have seen the beacon."""
_VIEWS_TO_SETTLE = 3
_BASELINE, _PARALLAX = 1.0, 0.2
"""Metres between its viewpoints or, for a near beacon, a share of its distance."""
STANDING = 3.0
"""Seconds for which a thing without an id must have stood still."""


@dataclass(slots=True)
class Presence:
    """One beacon's record with the sensor that saw it last."""

    since: float
    viewpoint: complex
    is_settled: bool
    is_named: bool = False
    stamp: float = 0.0
    sensor: int = 0
    sightings: int = 0
    reach: float = 0.0
    sectors: set[int] = field(default_factory=set)
    hits: int = 0
    misses: int = 0

    def note(self, stamp: float, sensor: int, viewpoint: complex, point: complex) -> bool:
        """Take a sighting. True if the beacon has now stood still and been seen from far apart."""
        line = point - viewpoint
        self.stamp, self.sensor, self.misses = stamp, sensor, 0
        self.sightings, self.reach = self.sightings + 1, max(self.reach, abs(line))
        self.sectors.add(_sector(line))
        return (
            self.sightings >= _VIEWS_TO_SETTLE
            and abs(viewpoint - self.viewpoint) >= min(_BASELINE, _PARALLAX * abs(line))
            and (self.is_named or stamp - self.since >= STANDING)
        )

    @property
    def is_missing(self) -> bool:
        """Whether it is to be retired."""
        return self.misses >= min(max(self.hits * self.is_settled, _FEWEST_MISSES), _MOST_MISSES)


class Lookout:
    """What one sensor can see, as far as it has shown."""

    def __init__(self, sensor: int) -> None:
        self._sensor, self._reach, self._widest = sensor, 0.0, 0.0
        self._glanced: tuple[float, View, set[int]] | None = None

    def note(self, view: View, lines: list[complex]) -> None:
        """Take the lines of sight to beacons that were matched."""
        for line in lines:
            self._reach = max(self._reach, abs(line))
            self._widest = max(self._widest, abs(wrap(_angle(line) - view.heading)))

    def expected(self, view: View, beacons: BeaconMap, records: dict[int, Presence]) -> set[int]:
        """The beacons that it should see."""
        rows, widest = (
            set(),
            self._widest * _SURELY if self._widest < _SURELY * math.pi else math.pi,
        )
        (near,) = (np.abs(beacons.points - view.position) < _SURELY * self._reach).nonzero()
        for row, line in zip(
            near.tolist(), (beacons.points[near] - view.position).tolist(), strict=True
        ):
            record = records.get(row)
            if record is None or record.sensor != self._sensor:
                continue
            # Tags differ in size, and can be read only from the front.
            sides = (0,) if record.is_named else (-1, 0, 1)
            is_near = abs(line) < record.reach * (_SURELY if record.is_named else 1.0)
            is_familiar = any((_sector(line) + each) % _SECTORS in record.sectors for each in sides)
            if is_near and is_familiar and abs(wrap(_angle(line) - view.heading)) <= widest:
                rows.add(row)
        return rows

    def glance(
        self, stamp: float, view: View, expected: set[int], records: dict[int, Presence]
    ) -> list[int]:
        """Count hits and misses if the view has changed. Returns the beacons that are missing."""
        since, before, earlier = self._glanced = self._glanced or (stamp, view, expected)
        if (
            max(abs(view.position - before.position), abs(wrap(view.heading - before.heading)))
            < _GLANCE
        ):
            return []
        self._glanced = stamp, view, expected
        rows = [row for row in expected if row in records]
        for row in rows:
            records[row].hits += records[row].stamp > since
            records[row].misses += records[row].stamp <= since and row in earlier
        return [row for row in rows if records[row].is_missing]


def _angle(line: complex) -> float:
    return math.atan2(line.imag, line.real)


def _sector(line: complex) -> int:
    return int(_angle(line) / math.tau * _SECTORS + _SECTORS) % _SECTORS
