"""Mapping while driving: what becomes a beacon, what is moved, and what is retired.

A thing that stands still joins the filter at once as a *candidate*, since the pose needs it. It is
*settled*, and part of the map that is saved, once it has been seen from several places.
"""

import itertools
import math
import re
from collections.abc import Iterable, Iterator

import numpy as np

from kalman_localization.arrays import Array
from kalman_localization.localization.beacons import BeaconMap, canonical_id
from kalman_localization.localization.learning.places import Frame
from kalman_localization.localization.learning.sensor_noise import SensorNoise
from kalman_localization.localization.mapping.ledger import Ledger
from kalman_localization.localization.mapping.newcomers import Newcomer
from kalman_localization.localization.mapping.orientations import Orientations
from kalman_localization.localization.mapping.presence import Lookout, Presence
from kalman_localization.localization.mapping.upkeep import Look, Upkeep
from kalman_localization.localization.models.live_map import LiveMap, PlaceDoubt

_SIGHTINGS_WITH_ID, _SIGHTINGS, _STANDING = 2, 4, 1.0
"""Before a thing is a candidate: enough to rule out a misread id, or else clutter and a walker."""
_LOOSENESS = 4.0
"""Times a sighting's variance, so that a new place leaves it to the filter to weigh the next."""
_YAW_STD = 0.1
_UNSEEN = 20.0
"""Seconds after which a candidate without an id is given up."""
_OWN_NAME = re.compile(r"b(\d+)")


class Mapper(Upkeep):
    """Owns the `LiveMap` that the filter works with."""

    beacons: LiveMap

    def __init__(self, given: BeaconMap) -> None:
        super().__init__(LiveMap(given))
        self.records: dict[int, Presence] = {}
        """Of the beacons that have been seen, by row."""
        self.retired: list[str] = []
        self._ledger, self._orientations = Ledger(self.beacons), Orientations()
        self._lookouts: dict[int, Lookout] = {}
        self._expected: dict[int, set[int]] = {}
        self.candidates: set[int] = set()
        """The rows that have yet to settle."""
        self._given = len(given)
        self._serials = itertools.count()
        self._names = own_names([*given.ids, given.retired_name])
        self._retired_before = given.retired_name
        self._fix_variances: dict[tuple[str, str], float] = {}
        """The lasting error of each sensor's position fixes, by their grade."""
        self._known_since = -math.inf
        """When the oldest of the beacons that were matched last was first seen."""

    def expected(self, sensor: int) -> int:
        """How many beacons this sensor should have seen in its last scan."""
        return len(self._expected.get(sensor, ()))

    def settled(self) -> BeaconMap:
        """The map to keep. New beacons come first, where their user will look."""
        live = self.beacons
        rows = [row for row in np.flatnonzero(live.in_use).tolist() if row not in self.candidates]
        rows.sort(key=lambda row: row < self._given)
        stds = [self._std_of(row) for row in rows]
        kept = live.xy[rows], live.z[rows], stds, live.orientations[rows], live.range_offsets[rows]
        settled = BeaconMap([live.ids[row] for row in rows], *kept)
        last = max([self._retired_before, *self.retired], key=_number_in)
        if _number_in(last) > max(map(_number_in, settled.ids), default=0):
            settled.retired_name = last
        return settled

    def _std_of(self, row: int) -> float:
        if (doubt := self.beacons.doubts.get(row)) is None:
            return self.beacons.std[row]
        if not self._fix_variances:  # A shift of the whole map is then no error.
            return math.sqrt(abs(np.trace(doubt.own[:2, :2])) / 2)
        variance = np.trace(self.beacons.covariance_of(row)[:2, :2]) / 2
        return math.sqrt(max(variance, self.beacons.frame_variance))

    def note(self, look: Look, is_disputed: bool) -> None:
        """Take a scan. From a disputed pose, nothing is added, moved or retired."""
        frame = self._ledger.note(look.belief)
        if look.scan.fix is not None:
            self._note_fix(look.sensor.name, look.belief.sensor_noise)
        if is_disputed:
            return
        self._note_accepted(look)
        self._note_presence(look)
        if look.scan.tags is not None:
            self._orientations.note(look.scan, look.matched, look.view, self.beacons)
        for thing in self._meet(look, points_only=False):
            if _stands_still(thing) and self._takes(thing, look, frame):
                self._newcomers[look.sensor.number].things.remove(thing)

    def _note_fix(self, sensor: str, noise: SensorNoise) -> None:
        if (latest := noise.latest.get(sensor)) is not None:
            lasting = noise.of(sensor, latest.row).lasting * latest.variance
            self._fix_variances[sensor, latest.row.channel] = max(lasting, 0.0)
            self.beacons.frame_variance = 0.0 if self._given else min(self._fix_variances.values())

    def _note_presence(self, look: Look) -> None:
        stamp, number, view, beacons = look.scan.stamp, look.sensor.number, look.view, self.beacons
        rows = [row for row in look.matched.values() if beacons.in_use[row]]
        points = beacons.points[rows].tolist()
        for row, point in zip(rows, points, strict=True):
            if row not in self.records:  # It was given, and starts with the best of records.
                is_named = bool(look.scan.ids) and look.sensor.options.use_ids
                self.records[row] = Presence(-math.inf, view.position, True, is_named, hits=10**6)
            if (
                self.records[row].note(stamp, number, view.position, point)
                and row in self.candidates
            ):
                self._settle(row)
        if np.isnan(look.scan.ranges[0] + look.scan.bearings[0]):
            return  # A range or a bearing alone does not show what the sensor can see.
        lookout = self._lookouts.setdefault(number, Lookout(number))
        lookout.note(view, [point - view.position for point in points])
        self._expected[number] = expected = lookout.expected(view, beacons, self.records)
        self._known_since = min((self.records[r].since for r in rows), default=self._known_since)
        # A robot that has only newer beacons to go by may have been carried away from the others.
        vouched = {row for row in expected if self.records[row].stamp >= self._known_since}
        for row in {*lookout.glance(stamp, view, vouched, self.records), *self._stale(stamp)}:
            self._retire(row)

    def _stale(self, stamp: float) -> Iterator[int]:
        for row in self.candidates:
            if not self.records[row].is_named and abs(stamp - self.records[row].stamp) > _UNSEEN:
                yield row

    def _settle(self, row: int) -> None:
        self.candidates.remove(row)
        self.records[row].is_settled = True
        if not self.records[row].is_named:
            self.beacons.rename(row, next(self._names))

    def _retire(self, row: int) -> None:
        if row not in self.candidates:
            self.retired.append(self.beacons.ids[row])
        self.candidates.discard(row)
        self._seen_at.pop(row, None)
        self._orientations.forget(row)
        del self.records[row]
        self.beacons.remove(row)

    def _takes(self, thing: Newcomer, look: Look, frame: Frame) -> bool:
        """Whether the thing has become a beacon, or has turned out to be one."""
        row, beacons = self._origin_of(thing), self.beacons
        is_there = row is not None and self._is_there(thing, row)
        if row is None or (is_there and self._is_other(thing, row, look)):
            name = "" if thing.name is None else _spelling(thing, look)
            row = beacons.add(name, thing.point, self._doubt_of(thing, look, frame))
            self.candidates.add(row)
            self.records[row] = Presence(thing.since, thing.viewpoint, False, bool(name))
            self.records[row].note(thing.stamp, look.sensor.number, look.view.position, thing.point)
            return True
        if is_there:
            return True
        if row not in self.candidates:
            if not self._has_moved(thing, row):
                return False
            self.moved[beacons.ids[row]] = abs(thing.point - beacons.points[row])
        beacons.free(row, thing.point, self._doubt_of(thing, look, frame))
        self._orientations.forget(row)
        if row in self.candidates:
            self.records[row].since, self.records[row].viewpoint = thing.since, thing.viewpoint
        return True

    def _is_other(self, thing: Newcomer, row: int, look: Look) -> bool:
        """One beacon cannot be two points of a scan, however near they are."""
        return thing.name is None and (self._is_apart(thing, row) or row in look.matched.values())

    def _gaps(self, point: complex) -> Array:
        return np.where(self.beacons.in_use, super()._gaps(point), np.inf)

    def _doubt_of(self, thing: Newcomer, look: Look, frame: Frame) -> PlaceDoubt:
        """It has the state's drift, and as its own what the pose and the sighting add."""
        by_drift, arm = self.beacons.by_drift(frame.points[0]), thing.point - frame.points[0]
        local = look.belief.covariance[:3, :3] - by_drift @ frame.drift @ by_drift.T
        by_pose = np.array([[1.0, 0.0, -arm.imag], [0.0, 1.0, arm.real], [0.0, 0.0, 1.0]])
        loose = np.diag([_LOOSENESS * thing.variance] * 2 + [_YAW_STD**2])
        return PlaceDoubt(next(self._serials), by_pose @ local @ by_pose.T + loose, frame.drift)


def own_names(taken: Iterable[str]) -> Iterator[str]:
    """For beacons without an id. A gap in the numbers is never filled, as it was another's name."""
    return (f"b{n}" for n in itertools.count(max(map(_number_in, taken), default=0) + 1))


def _number_in(name: str) -> int:
    return int(own[1]) if (own := _OWN_NAME.fullmatch(name)) else 0


def _stands_still(thing: Newcomer) -> bool:
    if thing.name is not None:
        return thing.count >= _SIGHTINGS_WITH_ID
    return thing.count >= _SIGHTINGS and thing.stamp - thing.since >= _STANDING


def _spelling(thing: Newcomer, look: Look) -> str:
    """The id as the message has it."""
    ids = (each for each in look.scan.ids or () if each is not None)
    return str(next((each for each in ids if canonical_id(each) == thing.name), thing.name))
