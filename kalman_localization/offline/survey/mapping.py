"""Driving the SLAM filter through a lap: matching, and deciding what is a new beacon."""

import cmath
from collections import defaultdict
from dataclasses import dataclass, field

import numpy as np

from kalman_localization.arrays import Array, Indices
from kalman_localization.localization.beacon_model import off_axis, on_axis
from kalman_localization.localization.layout import MOTION, Layout
from kalman_localization.localization.motion_model import Arc
from kalman_localization.localization.options import Options
from kalman_localization.localization.se2 import Pose
from kalman_localization.offline.batch.chain import Chain
from kalman_localization.offline.batch.locating import locate
from kalman_localization.offline.survey.priors import calibration_prior
from kalman_localization.offline.survey.slam import Slam
from kalman_localization.offline.workspace.progress import progress

View = tuple[list[float], Array]

_NOISE_DOUBT = 2.0
"""Slow errors have no states here, so the stated variance is widened."""
_MATCH = 14.0
_NAMED_MATCH = 50.0
_SURELY_NEW = 40.0
_CONFIRMATIONS = 4
_PATIENCE = 1.5
"""Seconds for which an unconfirmed point without an id is remembered."""
_MOST_GATHERED = 150
_WORST_SPREAD = 0.05
"""A new beacon's standard deviation, as a share of its distance."""


@dataclass
class _Newcomer:
    """Sightings of something that is not in the state yet."""

    stamp: float = 0.0
    point: complex = 0j
    rows: list[int] = field(default_factory=list)
    views: list[list[float]] = field(default_factory=list)


class Mapper:
    """After `run`, `matched` has each sighting's beacon in `slam`, or -1."""

    def __init__(self, sightings: np.ndarray, layout: Layout, options: Options) -> None:
        self.slam = Slam(calibration_prior(layout, sightings, scale_known=False), options)
        self.matched: Indices = np.full(len(sightings), -1)
        self.named: dict[int, int] = {}
        """The beacon in `slam` for each id that has joined it."""
        self._sightings, self._sensors = sightings, list(layout.sensors.values())
        self._noise = _NOISE_DOUBT * sightings["variances"]
        self._waiting: defaultdict[int, _Newcomer] = defaultdict(_Newcomer)
        self._strangers: list[_Newcomer] = []

    def run(self, chain: Chain) -> Array:
        """Filter along the chain. Returns the pose at each node."""
        sightings = self._sightings
        starts = np.flatnonzero(
            np.diff(sightings["stamp"], prepend=-np.inf)
            + abs(np.diff(sightings["sensor"], prepend=0))
        )
        scans = np.split(np.arange(len(sightings)), starts[1:])
        stamps = sightings["stamp"][starts]
        nodes, offsets = chain.attach(stamps, self.slam.mean[3:MOTION])
        velocities = chain.velocities(stamps).tolist()
        steps = np.column_stack(chain.steps()).tolist()
        poses, scan = np.zeros((len(chain.nodes), 3)), 0
        for node in progress(range(len(poses)), len(poses), "mapping", "steps"):
            if node:
                self.slam.move(Arc(*steps[node - 1]))
            while scan < len(starts) and nodes[scan] <= node:
                head = sightings[starts[scan]]
                mount = Pose(*offsets[scan].tolist()).compose(Pose(*head["mount"].tolist()))
                self._observe(
                    scans[scan], self._sensors[head["sensor"]].first, mount, velocities[scan]
                )
                scan += 1
            poses[node] = self.slam.mean[:3]
        return poses

    def _observe(
        self, rows: Indices, first: int, mount: Pose, velocity: tuple[float, float, float]
    ) -> None:
        slam, ids = self.slam, self._sightings["beacon"][rows]
        view = slam.view(first, mount, velocity)
        beacons = np.array([self.named.get(name, -1) for name in ids.tolist()])
        fresh = (beacons < 0) & (ids >= 0)
        if (ids < 0).any():
            beacons[ids < 0], fresh[ids < 0] = self._match(rows[ids < 0], view)
        known = rows[beacons >= 0]
        if len(known):
            measured = self._sightings["measured"][known]
            terms = (
                *slam.predict(view, beacons[beacons >= 0].tolist(), off_axis(measured[:, 1])),
                measured,
                self._noise[known],
            )
            self.matched[known] = beacons[beacons >= 0]
            distances = slam.distances(*terms)
            plausible = distances < _NAMED_MATCH
            if plausible.any():
                slam.update(*(term[plausible] for term in (*terms, distances)))
        if fresh.any():
            view = slam.view(first, mount, velocity)
            for row in rows[fresh].tolist():
                self._meet(row, view)

    def _match(self, rows: Indices, view: View) -> tuple[Indices, np.ndarray]:
        """Nearest neighbour, one to one. Also tells which points are far from every beacon."""
        measured = self._sightings["measured"][rows]
        located = np.isfinite(measured).all(axis=1)
        beacons = np.full(len(rows), -1)
        reach = 1.5 * measured[located, 0].max(initial=0.0) + 1.0
        nearby = np.flatnonzero(np.abs(self.slam.points - complex(*view[0][:2])) < reach)
        if not len(nearby):
            return beacons, located
        predicted, jacobians = self.slam.predict(view, nearby.tolist(), np.zeros(len(nearby)))
        measured[:, 0] = on_axis(view[0], measured[:, 0], off_axis(measured[:, 1]))
        distances = self.slam.distances(
            predicted, jacobians, measured[:, None], self._noise[rows, None]
        )
        distances[~located] = np.inf
        far = located & (distances.min(axis=1) > _SURELY_NEW)
        while distances.min() < _MATCH:
            row, column = np.unravel_index(distances.argmin(), distances.shape)
            beacons[row] = nearby[column]
            distances[row], distances[:, column] = np.inf, np.inf
        # One beacon cannot be two points of a scan, so a point left over is another beacon.
        return beacons, far | (located & (beacons < 0) & np.isinf(distances).all(axis=1))

    def _meet(self, row: int, view: View) -> None:
        sighting = self._sightings[row]
        name = int(sighting["beacon"])
        if name in self.named:
            return
        newcomer = self._waiting[name] if name >= 0 else self._stranger(row, view[0])
        newcomer.rows.append(row)
        newcomer.views.append(view[0])
        located = bool(np.isfinite(sighting["measured"]).all())
        count = len(newcomer.rows)
        if count % _CONFIRMATIONS:
            return
        some = np.unique(np.linspace(0, count - 1, _MOST_GATHERED).astype(int))
        some = some[-_CONFIRMATIONS:] if located else some
        rows, views = np.array(newcomer.rows)[some], np.array(newcomer.views)[some]
        place = locate(
            list(views.T), np.zeros(len(rows)), self._sightings["measured"][rows], self._noise[rows]
        )
        spread = np.sqrt(np.linalg.eigvalsh(place.covariance)[1])
        distance = abs(place.point - complex(*view[0][:2]))
        if place.agreeing > 0.7 and (
            located or (place.unique and spread < _WORST_SPREAD * distance)
        ):
            beacon = self._twin(row, view)
            if beacon < 0:
                beacon = self.slam.add(view, place.point, place.covariance * min(len(rows), 25))
            self.matched[newcomer.rows] = beacon
            if name >= 0:
                self.named[name] = beacon
                del self._waiting[name]
            else:
                self._strangers = [each for each in self._strangers if each is not newcomer]

    def _twin(self, row: int, view: View) -> int:
        """Where ids are read only at times: this beacon as it joined with or without one, or -1."""
        beacon = int(self._match(np.array([row]), view)[0][0])
        named = self._sightings["beacon"][row] >= 0
        return beacon if named != (beacon in self.named.values()) else -1

    def _stranger(self, row: int, view: list[float]) -> _Newcomer:
        """The unconfirmed point that this sighting repeats, or a new one."""
        stamp, (range_, bearing) = self._sightings["stamp"][row], self._sightings["measured"][row]
        point = complex(*view[:2]) + cmath.rect(range_, view[2] + bearing)
        tolerance = 2 * np.sqrt(self._noise[row] @ [1.0, range_**2])
        self._strangers = [each for each in self._strangers if stamp - each.stamp < _PATIENCE]
        earlier = (each for each in self._strangers if each.stamp < stamp)
        nearest = min(earlier, key=lambda each: abs(each.point - point), default=None)
        if nearest is None or abs(nearest.point - point) > tolerance:
            nearest = _Newcomer()
            self._strangers.append(nearest)
        nearest.stamp, nearest.point = stamp, point
        return nearest
