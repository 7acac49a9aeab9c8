"""Robust least squares over a lap's poses, the calibration and any beacons that are free."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from kalman_localization.arrays import Array, Indices, Points
from kalman_localization.localization.learning.beacon_states import Constants, Key, fading
from kalman_localization.localization.models.measurement import Sight
from kalman_localization.localization.models.observations import UNNAMED
from kalman_localization.localization.models.system import System
from kalman_localization.localization.models.view import SENSOR_STATES
from kalman_localization.localization.se2 import Pose, wrap
from kalman_localization.localization.tracking.belief import Belief
from kalman_localization.offline.batch import factors, linearization, paths
from kalman_localization.offline.batch.arrowhead import Arrowhead
from kalman_localization.offline.batch.beacon_errors import BeaconErrors
from kalman_localization.offline.batch.chain import Chain
from kalman_localization.offline.batch.factors import FIXED, Factors
from kalman_localization.offline.batch.linearization import Looks
from kalman_localization.offline.batch.sightings import Sightings
from kalman_localization.offline.workspace.progress import progress

_WIDTHS = (900.0, 300.0, 100.0, 30.0, *[9.0] * 8)
"""Of the Cauchy loss, in squared standard deviations. It starts wide to forgive a poor start."""
_SLIP_WIDTH = 25.0
"""The same for the odometry, so that a shove or a skid stays one step."""
_CONVERGED = 2e-3
"""The largest step of any unknown, in metres or radians."""
_STIFFEST = 1e-8
"""The least variance of a step, which keeps the equations solvable where the robot is parked."""
_MOST_REPEATS = 50.0
"""Sightings from one spot that count as one."""
_SIGHTINGS_AT_ONCE = 50_000
"""It bounds the memory."""
_BEACON_HOLD = 100.0
"""Metres. A weak prior, so that a beacon whose sightings all turn out bad stays solvable."""


class Anchor(NamedTuple):
    """A prior on the pose of one node."""

    node: int
    pose: Array
    covariance: Array


class _Weighed(NamedTuple):
    sightings: Sightings
    variances: Array
    effective_variances: Array
    """Larger, so that a slow error counts only once."""


@dataclass
class Batch:
    """The problem and its current solution.

    `learned` gives the noise and the calibration's prior. `cuts` are nodes that odometry does not
    lead to, because the robot was carried.
    """

    chain: Chain
    sightings: list[Sightings]
    system: System
    learned: Belief
    nodes: Array
    """The motion model's kinematic states at each node, the pose first."""
    anchors: list[Anchor]
    cuts: list[int] = field(default_factory=list)
    free_beacons: Indices = field(default_factory=lambda: np.zeros(0, dtype=np.intp))
    errors: Mapping[Key, Constants] = field(default_factory=dict)
    """The beacons' constant errors, which are unknowns if `free_errors`."""
    free_errors: bool = False

    def __post_init__(self) -> None:
        size, kinematic = self.system.size, self.system.motion.kinematic
        self.state: Array = self.learned.mean[:size].copy()
        self.points: Points = self.system.beacons.points.copy()
        variances = self.learned.covariance.diagonal()[kinematic:size]
        self._free = np.flatnonzero(variances > 1e-16) + kinematic
        self._node_columns = np.arange(self.nodes.size).reshape(self.nodes.shape)
        self._state_columns = np.full(size, FIXED)
        self._state_columns[self._free] = self.nodes.size + np.arange(len(self._free))
        self._beacon_columns = np.full(
            (len(self.points) + 2, 2), FIXED
        )  # Also for rows below zero.
        first = self.nodes.size + len(self._free)
        last = first + 2 * len(self.free_beacons)
        self._beacon_columns[self.free_beacons] = np.arange(first, last).reshape(-1, 2)
        self.beacon_errors = BeaconErrors(self.errors, last if self.free_errors else None)
        self._size = last + self.beacon_errors.unknowns

    def solve(self, label: str, warm: bool = False) -> None:
        """Iterate to convergence."""
        weighed = self._weighed()
        widths = _WIDTHS[3:] if warm else _WIDTHS
        for width in progress(widths, len(widths), label, "iterations"):
            system, right = self._normal_equations(weighed, width)
            step = system.solve(right)
            self._take(step)
            if (
                width == widths[-1]
                and np.abs(step[: self._size - self.beacon_errors.unknowns]).max() < _CONVERGED
            ):
                break

    def information(self) -> Arrowhead:
        """The information matrix at the current solution."""
        return self._normal_equations(self._weighed(), _WIDTHS[-1])[0]

    def beacon_covariances(self) -> Array:
        """The joint covariance of the free beacons' coordinates."""
        own = slice(len(self._free), len(self._free) + 2 * len(self.free_beacons))
        return self.information().shared_covariance[own, own]

    def slips(self) -> Indices:
        """The nodes after which the robot moved in a way that its odometry cannot explain."""
        return np.flatnonzero((self._motion().residuals ** 2).sum(axis=1) > _SLIP_WIDTH**2)

    def looks(self, sightings: Sightings) -> Looks:
        """From where each sighting was made."""
        motion = self.system.motion
        return linearization.looks_of(sightings, self.chain, motion, self.nodes, self.state)

    def misfits(self, sightings: Sightings) -> Array:
        """Each sighting's squared error over its noise, taking it to be of its beacon."""
        sight = self._sight(sightings, self.looks(sightings))
        residuals = self._sighting_factors(sightings).residuals
        return (residuals**2 / sum(self._noise(sightings, sight))).sum(axis=1)

    def _sight(self, sightings: Sightings, looks: Looks) -> Sight:
        _, model, measured, _, _, heights, rows, _ = sightings
        targets = model.targets(self.system.beacons, rows, measured, heights)
        if model.uses_map:
            targets = targets._replace(points=self.points[rows])
        return Sight(looks.view, targets, sightings.measured.conditions)

    def _noise(self, sightings: Sightings, sight: Sight) -> tuple[Array, Array]:
        """The white and the slow variances."""
        levels = self.learned.sensor_noise.levels(sightings.sensor, sightings.model)
        model, stated, beacons = sightings.model, sightings.measured.variances, self.system.beacons
        slow = stated * levels.slow + model.map_variances(
            beacons, sightings.beacons, model.jacobian(sight)
        )
        return stated * levels.white, slow * self.system.options.correlated_errors

    def _weighed(self) -> list[_Weighed]:
        """Sightings whose errors correlate by r with the last are worth (1 - r) / (1 + r) each."""
        weighed, node_stamps = [], self.chain.stamps[self.chain.nodes]
        travel = paths.travel(self.nodes)
        for table in self.sightings:
            used = table.take((table.beacons != UNNAMED) & self.chain.covers(table.stamps))
            used = used.take(np.lexsort((used.stamps, used.beacons)))
            for first in range(0, len(used.stamps), _SIGHTINGS_AT_ONCE):
                some = used.take(slice(first, first + _SIGHTINGS_AT_ONCE))
                sight = self._sight(some, self.looks(some))
                driven, turned = np.abs(
                    np.diff(paths.sample(node_stamps, travel, some.stamps), axis=0)
                ).T
                kept = np.exp(-fading(driven, turned, some.model.reaches(sight)[1:]))
                kept = np.append(0.0, kept * (np.diff(some.beacons) == 0))
                repeats = np.minimum((1 + kept) / (1 - kept + 1e-9), _MOST_REPEATS)
                white, slow = self._noise(some, sight)
                weighed.append(_Weighed(some, white + slow, white + slow * repeats[:, None]))
        return weighed

    def _normal_equations(self, weighed: list[_Weighed], width: float) -> tuple[Arrowhead, Array]:
        normal, right = factors.normal_equations(self._terms(weighed, width), self._size)
        return Arrowhead(normal, *self.nodes.shape), right

    def _terms(self, weighed: list[_Weighed], width: float) -> Iterator[Factors]:
        term = self._motion()
        slips = (term.residuals**2).sum(axis=1, keepdims=True)
        yield term.scaled((1 + slips / _SLIP_WIDTH) ** -0.5)
        for sightings, variances, effective_variances in weighed:
            term = self._sighting_factors(sightings)
            misfits = (term.residuals**2 / variances).sum(axis=1, keepdims=True)
            yield term.scaled((effective_variances * (1 + misfits / width)) ** -0.5)
        yield from self._priors()

    def _motion(self) -> Factors:
        model, scales = self.system.motion, self.learned.motion_noise.scales
        steps = linearization.linearize_steps(
            model, self.nodes, self.state, self.chain.steps(), scales
        )
        shared = np.tile(self._state_columns[model.kinematic : model.size], (len(steps[0]), 1))
        columns = np.hstack([self._node_columns[:-1], self._node_columns[1:], shared])
        term = Factors(steps.residuals, steps.jacobians, columns)
        weights = np.ones((len(columns), 1))
        weights[np.array(self.cuts, dtype=np.intp) - 1] = 0.0
        return term.whitened(steps.covariances + _STIFFEST * np.eye(model.kinematic)).scaled(
            weights
        )

    def _sighting_factors(self, sightings: Sightings) -> Factors:
        model, looks, first = sightings.model, self.looks(sightings), sightings.sensor.first
        sight, velocities = self._sight(sightings, looks), self.chain.velocities(looks.times)
        by_view, (errors, error_columns) = model.jacobian(sight), self.beacon_errors.of(sightings)
        by_errors = model.beacon_jacobian(sight, by_view)
        columns = (
            self._node_columns[looks.nodes, :3],
            np.tile(self._state_columns[first : first + len(SENSOR_STATES)], (len(by_view), 1)),
            self._beacon_columns[sightings.beacons],
            error_columns,
        )
        by_state = linearization.sighting_jacobians(by_view, looks, self.nodes, velocities)
        return Factors(
            model.residuals(sight, sightings.measured.values)
            - (by_errors @ errors[..., None])[..., 0],
            np.dstack([by_state, by_errors]),
            np.hstack(columns),
        )

    def _priors(self) -> Iterator[Factors]:
        for node, pose, spread in self.anchors:
            mean, covariance = self.system.motion.at_rest(Pose(*pose), spread)
            error = mean - self.nodes[node]
            error[2] = wrap(error[2])
            yield factors.prior_factor(error, covariance, self._node_columns[node])
        if len(free := self._free):
            covariance = self.learned.covariance[np.ix_(free, free)]
            error = self.learned.mean[free] - self.state[free]
            yield factors.prior_factor(error, covariance, self._state_columns[free])
        yield from self.beacon_errors.priors()
        held = self._beacon_columns[self.free_beacons].reshape(-1, 1)
        yield Factors(np.zeros(held.shape), np.full((*held.shape, 1), 1 / _BEACON_HOLD), held)

    def _take(self, step: Array) -> None:
        sizes = [self.nodes.size, len(self._free), 2 * len(self.free_beacons)]
        nodes, state, points, errors = np.split(step, np.cumsum(sizes))
        self.beacon_errors.values[: len(errors)] += errors
        self.nodes = self.nodes + nodes.reshape(self.nodes.shape)
        self.state[self._free] += state
        self.points[self.free_beacons] += points[::2] + 1j * points[1::2]
