"""Observations that fit no beacon, gathered until they show a thing that stands still."""

from dataclasses import dataclass, field

import numpy as np

from kalman_localization.arrays import Array, Points
from kalman_localization.localization.beacons import BeaconId, canonical_id
from kalman_localization.localization.fitting.locating import Glimpses, locate
from kalman_localization.localization.models.measurement import Measured
from kalman_localization.localization.models.observations import Observations
from kalman_localization.localization.models.view import View
from kalman_localization.localization.se2 import wrap

_SAME_PLACE = 9.0
"""The squared distance between two sightings over its variance."""
_SLOPPINESS = 0.1
"""The share of its motion by which a robot that has no beacon to go by may be off."""
_PATIENCE, _PATIENCE_WITH_ID = 1.5, 30.0
"""Seconds for which a thing out of sight is remembered."""
_MOST_THINGS, _MOST_MET = 300, 40
"""That are remembered, and the nearest points of a scan that are followed. They bound the cost."""
_MOST_GLIMPSES, _GLIMPSES_A_TRY = 128, 16
"""Ranges or bearings from which a beacon is located, and new ones before the next attempt."""
_AGREEING = 0.7
"""The share of those that must fit the place."""
_WORST_SPREAD = 0.05
"""Of a place from ranges or bearings: its standard deviation over its distance."""
_MOST_INDEPENDENT = 25
"""Glimpses. The poses that they were made from share their errors, so more add nothing."""


@dataclass(eq=False)
class Newcomer:
    """Something that has stayed in one place for as long as it has been seen."""

    name: BeaconId | None
    since: float
    viewpoint: complex
    """From where it was seen first."""
    point: complex = complex(np.nan, np.nan)
    variance: float = np.inf
    """Of `point` along each axis."""
    stamp: float = 0.0
    count: int = 0
    baseline: float = 0.0
    """How far from the first viewpoint it has been seen."""
    is_placed: bool = False
    first: tuple[complex, float, float] | None = None
    """The first sighting's point and variance, and the heading that it was seen with."""
    glimpses: list[tuple[View, Measured]] = field(default_factory=list)

    def seen(self, stamp: float, viewpoint: complex) -> None:
        """Count one more sighting."""
        self.stamp, self.count = stamp, self.count + 1
        self.baseline = max(self.baseline, abs(viewpoint - self.viewpoint))


class Newcomers:
    """Those of one sensor."""

    def __init__(self) -> None:
        self.things: list[Newcomer] = []

    def meet(self, seen: Observations, view: View, is_blind: bool) -> list[Newcomer]:
        """The things that these observations are of. `is_blind`: no beacon holds the pose."""
        stamp, ids = seen.scan.stamp, seen.scan.ids if seen.sensor.options.use_ids else None
        names = [None if ids is None or ids[row] is None else ids[row] for row in seen.rows]
        names = [None if name is None else canonical_id(name) for name in names]
        self.things = [each for each in self.things if _is_recent(each, stamp)][-_MOST_THINGS:]
        if not seen.model.locates_point:
            named = ((row, name) for row, name in enumerate(names) if name is not None)
            return [self._glimpsed(name, seen, row, view) for row, name in named]
        polar = seen.model.locate(view, seen.measured)
        points, variances = polar.points(view.position, view.heading), polar.point_variances
        earlier = [each for each in self.things if each.first]
        misfits, met = _misfits(earlier, points, variances, view, is_blind), []
        for at in sorted(np.argsort(polar.ranges)[:_MOST_MET].tolist()):
            alike = np.flatnonzero(misfits[at] < _SAME_PLACE).tolist()
            alike = [e for e in alike if earlier[e].name == names[at] and earlier[e].stamp != stamp]
            point, variance = points.item(at), variances.item(at)
            if alike:
                thing = earlier[min(alike, key=misfits[at].item)]
            else:
                first = point, variance, view.heading
                self.things.append(thing := Newcomer(names[at], stamp, view.position, first=first))
            thing.seen(stamp, view.position)
            thing.point, thing.variance, thing.is_placed = point, variance, True
            met.append(thing)
        return met

    def _glimpsed(self, name: BeaconId, seen: Observations, row: int, view: View) -> Newcomer:
        thing = next((each for each in self.things if each.name == name and not each.first), None)
        if thing is None:
            self.things.append(thing := Newcomer(name, seen.scan.stamp, view.position))
        thing.seen(seen.scan.stamp, view.position)
        thing.glimpses.append((view, seen.measured.take([row])))
        if len(thing.glimpses) > _MOST_GLIMPSES:
            del thing.glimpses[1::2]
        if thing.count % _GLIMPSES_A_TRY == 0 and thing.baseline:
            views, measured = zip(*thing.glimpses, strict=True)
            place = locate(
                [Glimpses(seen.model, View(*np.array(views).T), Measured.joined(measured))]
            )
            spread = _widest(place.covariance)
            is_sharp = spread < (_WORST_SPREAD * abs(place.point - view.position)) ** 2
            thing.is_placed = place.unique and is_sharp and place.agreeing > _AGREEING
            thing.point, thing.variance = place.point, spread * min(len(views), _MOST_INDEPENDENT)
        return thing


def _misfits(
    things: list[Newcomer], points: Points, variances: Array, view: View, is_blind: bool
) -> Array:
    """Of each point with each thing's first sighting, as a mean would follow a slow walker."""
    firsts = np.array([(*each.first, each.viewpoint) for each in things if each.first], complex)
    starts, spreads, headings, viewpoints = firsts.reshape(-1, 4).T
    turned = np.abs(wrap(view.heading - headings.real))
    swept = np.abs(view.position - viewpoints) + turned * np.abs(points - view.position)[:, None]
    drifts = (_SLOPPINESS * swept * is_blind) ** 2
    return np.abs(points[:, None] - starts) ** 2 / (
        (variances[:, None] + spreads.real) / 2 + drifts
    )


def _is_recent(thing: Newcomer, stamp: float) -> bool:
    return abs(stamp - thing.stamp) < (_PATIENCE if thing.name is None else _PATIENCE_WITH_ID)


def _widest(covariance: Array) -> float:
    return float(np.linalg.eigvalsh(covariance)[-1])
