"""Driving the SLAM filter through a lap: matching, and deciding what is a new beacon."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from kalman_localization.arrays import Array, Indices, Mask
from kalman_localization.localization.models.catalog import RANGE_BEARING
from kalman_localization.localization.models.measurement import Measured
from kalman_localization.localization.models.motion import Increment
from kalman_localization.localization.models.observations import UNNAMED
from kalman_localization.localization.models.system import System
from kalman_localization.localization.models.view import View
from kalman_localization.localization.se2 import Pose, Twist
from kalman_localization.offline.batch.chain import Chain
from kalman_localization.offline.batch.locating import FITS, Glimpses, locate
from kalman_localization.offline.batch.priors import survey_prior
from kalman_localization.offline.batch.sightings import Sightings
from kalman_localization.offline.survey.slam import LinearView, Slam
from kalman_localization.offline.workspace.progress import progress

_NOISE_DOUBT = 2.0
"""Slow errors have no states here, so the stated variance is widened."""
_NAMED_MATCH = 50.0
_SURELY_NEW = 40.0
"""The NIS under which an id is believed, and over which a point is no known beacon."""
_CONFIRMATIONS = 4
"""Sightings before a point joins the map, so that clutter does not."""
_PATIENCE = 1.5
"""Seconds for which an unconfirmed point without an id is remembered."""
_MOST_GATHERED = 150
"""Ranges or bearings from which a beacon is first located, which bounds the cost."""
_AGREEING = 0.7
"""The share of those sightings that must fit the place."""
_WORST_SPREAD = 0.05
"""A new beacon's standard deviation, as a share of its distance."""


class _Scan(NamedTuple):
    stamp: float
    table: int
    rows: Indices
    node: int
    mount: Pose
    """The sensor in the frame of that node."""
    velocity: Twist


@dataclass
class _Newcomer:
    """Sightings, from one table, of something that is not in the state yet."""

    stamp: float = 0.0
    point: complex = 0j
    rows: list[int] = field(default_factory=list)
    views: list[View] = field(default_factory=list)


class Mapper:
    """After `run`, `matched` has each sighting's beacon in `slam`, or `UNNAMED`, table by table."""

    def __init__(self, tables: list[Sightings], system: System) -> None:
        self.slam = Slam(survey_prior(system, tables, size_known=False).gaussian, system.motion)
        self.matched = [np.full(len(table.stamps), UNNAMED) for table in tables]
        self.named: dict[int, int] = {}
        """The beacon in `slam` for each id that has joined it."""
        self._tables, self._motion = tables, system.motion
        self._measured = [
            table.measured._replace(variances=_NOISE_DOUBT * table.measured.variances)
            for table in tables
        ]
        self._waiting: defaultdict[tuple[int, int], _Newcomer] = defaultdict(_Newcomer)
        self._strangers: defaultdict[int, list[_Newcomer]] = defaultdict(list)

    def run(self, chain: Chain) -> Array:
        """Filter along the chain. Returns the kinematic states at each node."""
        scans = sorted(self._scans(chain), key=lambda scan: (scan.stamp, scan.table), reverse=True)
        steps = np.column_stack(np.broadcast_arrays(*chain.steps())).tolist()
        nodes = np.zeros((len(chain.nodes), self._motion.kinematic))
        for node in progress(range(len(nodes)), len(nodes), "mapping", "steps"):
            if node:
                self.slam.predict(Increment(*steps[node - 1]))
            while scans and scans[-1].node <= node:
                self._observe(scans.pop())
            nodes[node] = self.slam.mean[: self._motion.kinematic]
        return nodes

    def _scans(self, chain: Chain) -> Iterator[_Scan]:
        at_origin = np.zeros((len(chain.nodes), self._motion.kinematic))
        for number, table in enumerate(self._tables):
            stamps, starts = np.unique(table.stamps, return_index=True)
            nodes, offsets = chain.states_at(stamps, self._motion, at_origin, self.slam.mean)
            velocities = chain.velocities(stamps).tolist()
            for scan, rows in enumerate(np.split(np.arange(len(table.stamps)), starts[1:])):
                mount = Pose(*table.mounts[rows[0]].tolist())
                mount = Pose(*offsets[scan, :3].tolist()).compose(mount)
                yield _Scan(stamps[scan], number, rows, nodes[scan], mount, velocities[scan])

    def _observe(self, scan: _Scan) -> None:
        slam, table, rows = self.slam, self._tables[scan.table], scan.rows
        ids, measured = table.beacons[rows], self._measured[scan.table]
        seen_from = slam.view(table.sensor, scan.mount, scan.velocity)
        beacons = np.array([self.named.get(name, UNNAMED) for name in ids.tolist()])
        unnamed = ids == UNNAMED
        fresh = (beacons == UNNAMED) & ~unnamed
        if unnamed.any() and table.model is RANGE_BEARING:
            beacons[unnamed], fresh[unnamed] = self._match(measured.take(rows[unnamed]), seen_from)
        if (known := beacons != UNNAMED).any():
            self.matched[scan.table][rows[known]] = beacons[known]
            pairs = slam.compare(table.model, seen_from, measured.take(rows[known]), beacons[known])
            if (plausible := pairs.nis < _NAMED_MATCH).any():
                slam.update(pairs, plausible)
        if fresh.any():
            seen_from = slam.view(table.sensor, scan.mount, scan.velocity)
            for row in rows[fresh].tolist():
                self._meet(scan.table, row, seen_from)

    def _match(self, points: Measured, seen_from: LinearView) -> tuple[Indices, Mask]:
        """Nearest neighbour, one to one. Also tells which points are far from every beacon."""
        count, view = len(points.values), seen_from.view
        beacons = np.full(count, UNNAMED)
        reach = 1.5 * RANGE_BEARING.locate(view, points).ranges.max() + 1.0
        nearby = np.flatnonzero(np.abs(self.slam.points - view.position) < reach)
        if not len(nearby):
            return beacons, np.ones(count, dtype=bool)
        rows, columns = np.divmod(np.arange(count * len(nearby)), len(nearby))
        pairs = self.slam.compare(RANGE_BEARING, seen_from, points.take(rows), nearby[columns])
        nis = pairs.nis.reshape(count, -1)
        far = nis.min(axis=1) > _SURELY_NEW
        while nis.min() < FITS:
            row, column = np.unravel_index(nis.argmin(), nis.shape)
            beacons[row] = nearby[column]
            nis[row], nis[:, column] = np.inf, np.inf
        # One beacon cannot be two points of a scan, so a point left over is another beacon.
        return beacons, far | ((beacons == UNNAMED) & np.isinf(nis).all(axis=1))

    def _meet(self, number: int, row: int, seen_from: LinearView) -> None:
        table, view = self._tables[number], seen_from.view
        name, located = int(table.beacons[row]), table.model is RANGE_BEARING
        if name in self.named:
            return
        newcomer = self._stranger(number, row, view) if name < 0 else self._waiting[number, name]
        newcomer.rows.append(row)
        newcomer.views.append(view)
        if len(newcomer.rows) % _CONFIRMATIONS:
            return
        some = np.unique(np.linspace(0, len(newcomer.rows) - 1, _MOST_GATHERED).astype(int))
        some = some[-_CONFIRMATIONS:] if located else some
        measured = self._measured[number].take(np.array(newcomer.rows)[some])
        place = locate([Glimpses(table.model, View(*np.array(newcomer.views)[some].T), measured)])
        spread = np.sqrt(np.linalg.eigvalsh(place.covariance)[1])
        certain = place.unique and spread < _WORST_SPREAD * abs(place.point - view.position)
        if place.agreeing <= _AGREEING or not (located or certain):
            return
        beacon = self._twin(measured.take([-1]), name, seen_from) if located else UNNAMED
        if beacon == UNNAMED:
            beacon = self.slam.add(seen_from, place.point, place.covariance * min(len(some), 25))
        self.matched[number][newcomer.rows] = beacon
        if name == UNNAMED:
            self._strangers[number].remove(newcomer)
        else:
            self.named[name] = beacon
            del self._waiting[number, name]

    def _twin(self, point: Measured, name: int, seen_from: LinearView) -> int:
        """Where ids are read only at times: this beacon as it joined with or without one."""
        beacon = int(self._match(point, seen_from)[0][0])
        return beacon if (name != UNNAMED) != (beacon in self.named.values()) else UNNAMED

    def _stranger(self, number: int, row: int, view: View) -> _Newcomer:
        """The unconfirmed point that this sighting repeats, or a new one."""
        stamp = self._tables[number].stamps[row]
        polar = RANGE_BEARING.locate(view, self._measured[number].take([row]))
        point = polar.points(view.position, view.heading).item()
        recent = [each for each in self._strangers[number] if stamp - each.stamp < _PATIENCE]
        earlier = (each for each in recent if each.stamp < stamp)
        nearest = min(earlier, key=lambda each: abs(each.point - point), default=None)
        if nearest is None or abs(nearest.point - point) > 2 * polar.point_variances.item() ** 0.5:
            nearest = _Newcomer()
            recent.append(nearest)
        self._strangers[number], nearest.stamp, nearest.point = recent, stamp, point
        return nearest
