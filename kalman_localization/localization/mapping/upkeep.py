"""Noticing that a beacon has moved, which is of use whether or not the map may change."""

import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from kalman_localization.arrays import Array
from kalman_localization.localization.beacons import BeaconMap
from kalman_localization.localization.mapping.newcomers import Newcomer, Newcomers
from kalman_localization.localization.models.observations import UNNAMED, observations_in
from kalman_localization.localization.models.system import Sensor
from kalman_localization.localization.models.view import View, view_of
from kalman_localization.localization.scan import Scan
from kalman_localization.localization.se2 import Pose
from kalman_localization.localization.tracking.belief import Belief

_NEAR = 1.0
"""Metres within which a thing without an id may be a beacon that has gone from its place."""
_SIGHTINGS, _STANDING, _BASELINE = 10, 3.0, 1.0
"""So often, for so many seconds and from so many metres apart must it be seen in the new one."""
_APART = 16.0
"""The squared distance over its variance within which a thing is a beacon that was just missed."""
_WITNESSES = 2
"""Other beacons that must agree with the pose meanwhile. Else it may be the robot that moved."""
_RECENT = 1.0
"""Seconds for which an accepted beacon holds the pose."""


@dataclass
class Look:
    """A scan after the filter has had it."""

    scan: Scan
    sensor: Sensor
    belief: Belief
    """It may be from a moment before or after the scan."""
    odometry: Pose
    matched: dict[int, int]
    """The map's row of each observation that was accepted."""

    @cached_property
    def view(self) -> View:
        """At the scan's own stamp."""
        belief, state, mount = self.belief, self.belief.mean.tolist(), self.scan.sensor_in_base
        state[:3] = belief.pose.compose(belief.odometry.between(self.odometry))
        delay = self.sensor.options.time_offset
        return view_of(state, self.sensor.first, mount, belief.velocity, delay)[0]


class Upkeep:
    """Follows what fits no beacon."""

    def __init__(self, beacons: BeaconMap) -> None:
        self.beacons = beacons
        self.moved: dict[str, float] = {}
        """The metres by which beacons have moved, by id. While mapping, they stay listed."""
        self._newcomers: defaultdict[int, Newcomers] = defaultdict(Newcomers)
        self._seen_at: dict[int, float] = {}
        """When each row was last accepted. The latest come last."""

    def note(self, look: Look, is_disputed: bool) -> None:
        """Take a scan. A disputed pose blames no beacon. One counts as moved until it is back."""
        if is_disputed:
            return
        self._note_accepted(look)
        for back in look.matched.values() if self.moved else ():
            self.moved.pop(self.beacons.ids[back], None)
        for thing in filter(_has_stood, self._meet(look, points_only=True)):
            if (row := self._origin_of(thing)) is not None and self._has_moved(thing, row):
                self.moved[self.beacons.ids[row]] = abs(thing.point - self.beacons.points[row])

    def _note_accepted(self, look: Look) -> None:
        for row in look.matched.values():
            self._seen_at.pop(row, None)
            self._seen_at[row] = look.scan.stamp

    def _meet(self, look: Look, points_only: bool) -> Iterator[Newcomer]:
        """The things that the scan's other observations are of, once they have a place."""
        scan, sensor, matched = look.scan, look.sensor, look.matched
        if len(matched) == len(scan.ranges) or scan.fix or scan.are_differences:
            return
        ids = scan.ids if scan.ids and sensor.options.use_ids else [None] * len(scan.ranges)
        rows = [
            None if at in matched else UNNAMED if each is None else 0 for at, each in enumerate(ids)
        ]
        for seen in observations_in(scan, sensor, rows):
            if seen.model.locates_point or not points_only:
                levels = look.belief.sensor_noise.levels(sensor, seen.model)
                variances = seen.measured.variances * np.maximum(levels.white + levels.slow, 1.0)
                seen = seen._replace(measured=seen.measured._replace(variances=variances))
                is_blind = self._witnesses(scan.stamp - _RECENT) < _WITNESSES
                things = self._newcomers[sensor.number].meet(seen, look.view, is_blind)
                yield from (each for each in things if each.is_placed)

    def _witnesses(self, since: float) -> int:
        latest = zip(reversed(self._seen_at.values()), range(_WITNESSES), strict=False)
        return sum(stamp >= since for stamp, _ in latest)

    def _origin_of(self, thing: Newcomer) -> int | None:
        """The beacon that the thing may be: that of its id, or else one close by."""
        if thing.name is not None:
            return self.beacons.index_of(thing.name)
        if not len(self.beacons):
            return None
        gaps = self._gaps(thing.point)
        near = np.flatnonzero(gaps < min(_NEAR, self.beacons.spacing / 2)).tolist()
        # One that has gone from its place comes before one that is still there.
        return min(near, key=lambda row: (self._is_there(thing, row), gaps[row]), default=None)

    def _is_there(self, thing: Newcomer, row: int) -> bool:
        return self._seen_at.get(row, -math.inf) >= thing.since

    def _gaps(self, point: complex) -> Array:
        return np.abs(self.beacons.points - point)

    def _is_apart(self, thing: Newcomer, row: int) -> bool:
        variance = thing.variance / 2 + np.nan_to_num(self.beacons.std[row]) ** 2
        return bool(abs(thing.point - self.beacons.points[row]) ** 2 > _APART * variance)

    def _has_moved(self, thing: Newcomer, row: int) -> bool:
        return (
            _has_stood(thing)
            and not self._is_there(thing, row)
            and self._is_apart(thing, row)
            and self._witnesses(thing.since) >= _WITNESSES
        )


def _has_stood(thing: Newcomer) -> bool:
    has_lasted = thing.count >= _SIGHTINGS and thing.stamp - thing.since >= _STANDING
    return has_lasted and thing.baseline >= _BASELINE
