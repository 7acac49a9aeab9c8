"""The localizer's filter with beacons in its state, which gives the batch pass its start.

It holds only the beacons that were seen lately, so each scan costs the same however long the drive.
A beacon that is met again after it has left the filter, or far from where the filter expects it,
joins once more. Each such stay is a *track*, and `refining` finds the tracks that are one beacon.
"""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from kalman_localization.arrays import Array, Indices, Mask
from kalman_localization.filters.gaussian import Gaussian
from kalman_localization.localization.beacons import BeaconMap
from kalman_localization.localization.fitting.locating import Place
from kalman_localization.localization.learning import places
from kalman_localization.localization.learning.beacon_states import PLACE
from kalman_localization.localization.learning.motion_noise import AxisNoise, MotionNoise
from kalman_localization.localization.models.catalog import RANGE_BEARING
from kalman_localization.localization.models.live_map import LiveMap, PlaceDoubt
from kalman_localization.localization.models.measurement import Sight, Targets
from kalman_localization.localization.models.motion import Increment
from kalman_localization.localization.models.observations import UNNAMED, Observations
from kalman_localization.localization.models.system import System
from kalman_localization.localization.models.view import View
from kalman_localization.localization.scan import Scan
from kalman_localization.localization.se2 import Pose, Twist
from kalman_localization.localization.tracking.considered import Restraint
from kalman_localization.localization.tracking.prediction import Motion, predict
from kalman_localization.localization.tracking.separation import Subfilters
from kalman_localization.localization.tracking.stack import Matches, Stack
from kalman_localization.localization.tracking.update import update
from kalman_localization.offline.batch.chain import Chain
from kalman_localization.offline.batch.priors import survey_prior
from kalman_localization.offline.batch.sightings import Sightings
from kalman_localization.offline.survey.matching import match
from kalman_localization.offline.survey.newcomers import Newcomers
from kalman_localization.offline.survey.witnesses import witnessed
from kalman_localization.offline.workspace.progress import progress

_NOISE_DOUBT = 2.0
"""Slow errors have no states here, so the stated variance is widened."""
_MOTION_DOUBT = MotionNoise(*[AxisNoise(4.0, 4.0)] * 3)
"""Nothing adapts the motion's noise here, and too little would break the matching."""
_GATE_OF_IDS = 1 - 1e-11
"""The probability of a gate that believes an id up to a NIS of 50."""
_MOST_TRACKS = 50
"""In the filter, unless more than that are in sight. Its cost grows with their square."""
_IN_SIGHT = 3.0
"""Seconds after its last sighting for which a track stays in any case."""


class _Scan(NamedTuple):
    stamp: float
    table: int
    rows: Indices
    node: int
    mount: Pose
    """The sensor in the frame of that node."""
    velocity: Twist


class FirstPass:
    """After `run`, `matched` has each sighting's track, or `UNNAMED`, table by table."""

    def __init__(self, tables: list[Sightings], system: System) -> None:
        self.belief = survey_prior(system, tables, size_known=False)
        self.belief.motion_noise = _MOTION_DOUBT
        self.belief.subfilters = Subfilters.around(np.eye(system.motion.kinematic))
        self.matched = [np.full(len(table.stamps), UNNAMED) for table in tables]
        self.names: list[int] = []
        self.points: list[complex] = []
        """These two are each track's id or `UNNAMED`, and where the filter had it last."""
        self._map = LiveMap(BeaconMap([], []))
        options = replace(
            system.options,
            filter="ekf",
            correlated_errors=False,
            relinearize=False,
            gate_probability=_GATE_OF_IDS,
        )
        self._tables, self._system = tables, System(options, self._map)
        self._measured = [
            table.measured._replace(variances=_NOISE_DOUBT * table.measured.variances)
            for table in tables
        ]
        self._newcomers = list(map(Newcomers, tables, self._measured))
        self._seen_at: dict[int, float] = {}
        """By the map's row of each track that is in the filter, the oldest track first."""

    def run(self, chain: Chain) -> Array:
        """Filter along the chain. Returns the kinematic states at each node."""
        scans = sorted(self._scans(chain), key=lambda scan: (scan.stamp, scan.table), reverse=True)
        steps = np.column_stack(np.broadcast_arrays(*chain.steps())).tolist()
        nodes = np.zeros((len(chain.nodes), self._system.motion.kinematic))
        for node in progress(range(len(nodes)), len(nodes), "mapping", "steps"):
            if node:
                step, stamp = Increment(*steps[node - 1]), chain.stamps.item(chain.nodes[node])
                motion = Motion(stamp, Pose(), step, step, self.belief.velocity, True)
                self.belief = predict(self.belief, motion, self._system)
            while scans and scans[-1].node <= node:
                self._observe(scans.pop())
            nodes[node] = self.belief.mean[: nodes.shape[1]]
        for row in list(self._seen_at):
            self._retire(row)
        nodes[:, 2] = np.unwrap(nodes[:, 2])
        return nodes

    def _scans(self, chain: Chain) -> Iterator[_Scan]:
        motion = self._system.motion
        at_origin = np.zeros((len(chain.nodes), motion.kinematic))
        for number, table in enumerate(self._tables):
            (used,) = np.nonzero(witnessed(table, chain))
            stamps, starts = np.unique(table.stamps[used], return_index=True)
            nodes, offsets = chain.states_at(stamps, motion, at_origin, self.belief.mean)
            velocities = chain.velocities(stamps).tolist()
            for scan, rows in enumerate(np.split(used, starts)[1:]):
                mount = Pose(*table.mounts[rows[0]].tolist())
                mount = Pose(*offsets[scan, :3].tolist()).compose(mount)
                yield _Scan(stamps[scan], number, rows, nodes[scan], mount, velocities[scan])

    def _observe(self, scan: _Scan) -> None:
        table, self.belief.velocity = self._tables[scan.table], scan.velocity
        ids, seen = table.beacons[scan.rows], self._observations(scan)
        latest = {self.names[self._track_in(row)]: row for row in self._seen_at}
        unnamed = ids == UNNAMED
        rows = np.where(unnamed, UNNAMED, [latest.get(name, UNNAMED) for name in ids.tolist()])
        fresh = rows == UNNAMED if table.model.locates_point else (rows == UNNAMED) & ~unnamed
        if unnamed.any() and table.model.locates_point and self._seen_at:
            points = seen.take(np.flatnonzero(unnamed).tolist())
            rows[unnamed], fresh[unnamed], self.belief = match(self.belief, points, self._system)
        if len(known := np.flatnonzero(rows != UNNAMED)):
            matches = Matches(known.tolist(), rows[known].tolist())
            self.matched[scan.table][scan.rows[known]] = list(map(self._track_in, matches.beacons))
            self._seen_at.update(dict.fromkeys(matches.beacons, scan.stamp))
            accepted = self._correct(seen, matches)
            for name in ids[known[accepted]].tolist():
                self._newcomers[scan.table].forget(name)
            fresh[known[~accepted]] = table.model.locates_point
        if fresh.any():
            self._meet(scan, seen, scan.rows[fresh])

    def _observations(self, scan: _Scan) -> Observations:
        (sensor, model, *_), rows, nothing = self._tables[scan.table], scan.rows, np.zeros(0)
        empty = Scan(sensor.name, scan.stamp, nothing, nothing, None, scan.mount, slant=False)
        measured = self._measured[scan.table].take(rows)
        return Observations(empty, sensor, model, measured, rows.tolist(), [UNNAMED] * len(rows))

    def _track_in(self, row: int) -> int:
        return self._map.doubts[row].serial

    def _correct(self, seen: Observations, matches: Matches) -> Mask:
        """Returns which matches passed the gate."""
        belief, stack = self.belief, Stack(self.belief, seen, matches, self._system)
        solution, outcome = update(stack, Restraint())
        if solution is not None:
            belief.mean, belief.covariance = solution.posterior
            belief.beacon_states = states = stack.beacon_states
            x, y, _ = belief.mean[states.place_columns(len(belief.mean))].T
            self._map.move(np.array([row for row, _ in states.places]), x + 1j * y, 0 * x)
        return np.array(outcome.accepted)

    def _meet(self, scan: _Scan, seen: Observations, sightings: Indices) -> None:
        view, by_state = seen.view(self.belief.mean[: self._system.size], scan.velocity)
        for sighting in sightings.tolist():
            if confirmed := self._newcomers[scan.table].meet(sighting, view):
                self.matched[scan.table][confirmed[1]] = len(self.names)
                slopes = _by_view(view, confirmed[0].point) @ by_state
                self._seen_at[self._add(confirmed[0], slopes)] = scan.stamp
                self.names.append(int(self._tables[scan.table].beacons[sighting]))
        if len(self._seen_at) > _MOST_TRACKS:
            oldest = min(sorted(self._seen_at.values())[-_MOST_TRACKS], scan.stamp - _IN_SIGHT)
            for row in [row for row, stamp in self._seen_at.items() if stamp < oldest]:
                self._retire(row)

    def _add(self, place: Place, by_state: Array) -> int:
        """Start a track at a place that follows the robot's states so. Returns its row."""
        belief, size, own = self.belief, by_state.shape[1], np.zeros((PLACE, PLACE))
        own[:2, :2], cross = place.covariance, belief.covariance[:, :size] @ by_state.T
        row = self._map.add("", place.point, PlaceDoubt(len(self.points), own, 0 * own))
        start = Gaussian(np.append(self._map.xy[row], 0.0), own + by_state @ cross[:size])
        belief.beacon_states, (belief.mean, belief.covariance) = places.joined(
            belief.beacon_states, belief.gaussian, (row, len(self.points)), start, cross
        )
        self.points.append(place.point)
        return row

    def _retire(self, row: int) -> None:
        belief, states, track = self.belief, self.belief.beacon_states, self._track_in(row)
        belief.beacon_states, (belief.mean, belief.covariance) = states.less(
            states.places[row, track], PLACE, belief.gaussian
        )
        self.points[track] = self._map.points.item(row)
        self._map.remove(row)
        del self._seen_at[row]


def _by_view(view: View, point: complex) -> Array:
    """How a place follows the view from which it was measured. Its yaw is not used."""
    (slopes,) = RANGE_BEARING.jacobian(Sight(view, Targets(np.array([point])), {}))
    return np.vstack([np.linalg.lstsq(slopes[:, :2], slopes, rcond=None)[0], 0 * slopes[0]])
