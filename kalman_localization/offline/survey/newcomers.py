"""Sightings of something that is not in the SLAM's state, gathered until they agree on a place."""

from dataclasses import dataclass, field

import numpy as np

from kalman_localization.localization.fitting.locating import Glimpses, Place, locate
from kalman_localization.localization.models.catalog import RANGE_BEARING
from kalman_localization.localization.models.measurement import Measured
from kalman_localization.localization.models.observations import UNNAMED
from kalman_localization.localization.models.view import View
from kalman_localization.offline.batch.sightings import Sightings

_CONFIRMATIONS = 4
"""Sightings before a point joins the map, so that clutter does not."""
_PATIENCE = 1.5
"""Seconds for which an unconfirmed point without an id is remembered."""
_MOST_GATHERED = 150
"""Ranges or bearings from which a beacon is first located, which bounds the cost."""
_MOST_INDEPENDENT = 25
"""Sightings. The poses that they were made from share their errors, so more add nothing."""
_AGREEING = 0.7
"""The share of those sightings that must fit the place."""
_WORST_SPREAD = 0.05
"""A new beacon's standard deviation, as a share of its distance."""


@dataclass(eq=False)
class _Newcomer:
    stamp: float = 0.0
    point: complex = 0j
    rows: list[int] = field(default_factory=list)
    views: list[View] = field(default_factory=list)


class Newcomers:
    """Those of one table, whose sightings have the noise of `measured`."""

    def __init__(self, table: Sightings, measured: Measured) -> None:
        self._table, self._measured = table, measured
        self._named: dict[int, _Newcomer] = {}
        self._strangers: list[_Newcomer] = []

    def meet(self, row: int, view: View) -> tuple[Place, list[int]] | None:
        """Take a sighting. If it confirms a beacon, its place and the rows that saw it."""
        name = int(self._table.beacons[row])
        if name == UNNAMED:
            newcomer = self._stranger(row, view)
        else:
            newcomer = self._named.setdefault(name, _Newcomer())
        newcomer.rows.append(row)
        newcomer.views.append(view)
        if len(newcomer.rows) % _CONFIRMATIONS or (place := self._place(newcomer)) is None:
            return None
        if name == UNNAMED:
            self._strangers.remove(newcomer)
        self.forget(name)
        return place, newcomer.rows

    def forget(self, name: int) -> None:
        """Drop what was gathered of this id."""
        self._named.pop(name, None)

    def _place(self, newcomer: _Newcomer) -> Place | None:
        model, located = self._table.model, self._table.model is RANGE_BEARING
        some = np.unique(np.linspace(0, len(newcomer.rows) - 1, _MOST_GATHERED).astype(int))
        some = np.arange(-_CONFIRMATIONS, 0) if located else some
        measured = self._measured.take(np.array(newcomer.rows)[some])
        place = locate([Glimpses(model, View(*np.array(newcomer.views)[some].T), measured)])
        spread = np.sqrt(np.linalg.eigvalsh(place.covariance)[1])
        distance = abs(place.point - newcomer.views[-1].position)
        certain = place.unique and spread < _WORST_SPREAD * distance
        if place.agreeing <= _AGREEING or not (located or certain):
            return None
        return place._replace(covariance=place.covariance * min(len(some), _MOST_INDEPENDENT))

    def _stranger(self, row: int, view: View) -> _Newcomer:
        """The unconfirmed point that this sighting repeats, or a new one."""
        stamp = self._table.stamps[row]
        polar = RANGE_BEARING.locate(view, self._measured.take([row]))
        point = polar.points(view.position, view.heading).item()
        recent = [each for each in self._strangers if stamp - each.stamp < _PATIENCE]
        earlier = (each for each in recent if each.stamp < stamp)
        nearest = min(earlier, key=lambda each: abs(each.point - point), default=None)
        if nearest is None or abs(nearest.point - point) > 2 * polar.point_variances.item() ** 0.5:
            nearest = _Newcomer()
            recent.append(nearest)
        self._strangers, nearest.stamp, nearest.point = recent, stamp, point
        return nearest
