"""Robust least squares over a lap's poses, the calibration and any beacons that are free."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from kalman_localization.arrays import Array, Indices, Points
from kalman_localization.localization.beacons import BeaconMap
from kalman_localization.localization.belief import Belief
from kalman_localization.localization.biases import FADE_SHARE, FADE_TURN
from kalman_localization.localization.layout import MOTION, SENSOR_STATES, TIME_OFFSET, Layout
from kalman_localization.localization.motion_model import arc_variances
from kalman_localization.localization.options import Options
from kalman_localization.localization.se2 import wrap
from kalman_localization.offline.batch import factors, paths
from kalman_localization.offline.batch.arrowhead import Arrowhead
from kalman_localization.offline.batch.chain import Chain
from kalman_localization.offline.batch.factors import Factors
from kalman_localization.offline.batch.views import misfits, views_from
from kalman_localization.offline.workspace.progress import progress

_WIDTHS = (900.0, 300.0, 100.0, 30.0, *[9.0] * 8)
"""Of the Cauchy loss, in squared standard deviations. It starts wide to forgive a poor start."""
_SLIP_WIDTH = 25.0
"""The same for the odometry, so that a shove or a skid stays one step."""
_CONVERGED = 2e-3
_STIFFEST = 1e-8
_MOST_REPEATS = 50.0
_SIGHTINGS_AT_ONCE = 50_000


class Anchor(NamedTuple):
    """A prior on one node."""

    node: int
    pose: Array
    covariance: Array


@dataclass
class Batch:
    """The problem and its current solution.

    `learned` gives the noise and the calibration's prior. `cuts` are nodes that odometry does not
    lead to, because the robot was carried.
    """

    chain: Chain
    sightings: np.ndarray
    beacons: BeaconMap
    learned: Belief
    layout: Layout
    options: Options
    poses: Array
    anchors: list[Anchor]
    cuts: list[int] = field(default_factory=list)
    free_beacons: Indices = field(default_factory=lambda: np.zeros(0, dtype=np.intp))

    def __post_init__(self) -> None:
        size = self.layout.size
        self.state: Array = self.learned.mean[:size].copy()
        self.points: Points = self.beacons.points.copy()
        self._free = np.flatnonzero(self.learned.covariance.diagonal()[3:size] > 1e-16) + 3
        self._state_columns = np.full(size, -1)
        self._state_columns[self._free] = self.poses.size + np.arange(len(self._free))
        self._beacon_columns = np.full((len(self.beacons), 2), -1)
        first = self.poses.size + len(self._free)
        self._size = first + 2 * len(self.free_beacons)
        self._beacon_columns[self.free_beacons] = np.arange(first, self._size).reshape(-1, 2)
        self._firsts = np.array([sensor.first for sensor in self.layout.sensors.values()])

    def solve(self, label: str, warm: bool = False) -> None:
        """Iterate to convergence."""
        used = self._used()
        variances = self._variances(used)
        widths = _WIDTHS[3:] if warm else _WIDTHS
        for width in progress(widths, len(widths), label, "iterations"):
            system, right = self._normal_equations(used, variances, width)
            step = system.solve(right)
            self._take(step)
            if width == widths[-1] and np.abs(step).max() < _CONVERGED:
                break

    def information(self) -> Arrowhead:
        """The information matrix at the current solution."""
        used = self._used()
        return self._normal_equations(used, self._variances(used), _WIDTHS[-1])[0]

    def _used(self) -> np.ndarray:
        sightings = self.sightings[self.sightings["beacon"] >= 0]
        return sightings[self.chain.covers(sightings["stamp"])]

    def _normal_equations(
        self, sightings: np.ndarray, variances: tuple[Array, Array], width: float
    ) -> tuple[Arrowhead, Array]:
        terms = self._terms(sightings, variances, width)
        normal, right = factors.normal_equations(terms, self._size)
        return Arrowhead(normal, self.poses.size), right

    def beacon_covariances(self) -> Array:
        """The joint covariance of the free beacons' coordinates."""
        return self.information().shared_covariance[len(self._free) :, len(self._free) :]

    def slips(self) -> Indices:
        """The nodes after which the robot moved in a way that its odometry cannot explain."""
        return np.flatnonzero((self._motion().residuals ** 2).sum(axis=1) > _SLIP_WIDTH**2)

    def views(self, sightings: np.ndarray) -> list[Array]:
        """From where each sighting was made."""
        states, times = self._sensor_states(sightings)
        _, bases = self.chain.poses_at(times, self.poses, self.state[3:MOTION])
        return views_from(bases, sightings["mount"], states)

    def distances(self, sightings: np.ndarray) -> Array:
        """Each sighting's squared error over its noise, taking it to be of its beacon."""
        misfit = misfits(self.views(sightings), *self._targets(sightings))
        white, bias = self._noise(sightings)
        return (misfit**2 / (white + bias)).sum(axis=1)

    def _sensor_states(self, sightings: np.ndarray) -> tuple[Array, Array]:
        states = self.state[self._firsts[sightings["sensor"], None] + np.arange(SENSOR_STATES)]
        return states, sightings["stamp"] - states[:, TIME_OFFSET]

    def _targets(self, sightings: np.ndarray) -> tuple[Points, Array, Array]:
        rises = np.nan_to_num(self.beacons.z[sightings["beacon"]] - sightings["height"])
        return self.points[sightings["beacon"]], rises, sightings["measured"]

    def _ranges(self, sightings: np.ndarray) -> Array:
        x, y = self.views(sightings)[:2]
        return np.abs(self.points[sightings["beacon"]] - (x + 1j * y)) + 0.1

    def _noise(self, sightings: np.ndarray) -> tuple[Array, Array]:
        levels = np.array([[each[:2] for each in sensor] for sensor in self.learned.sensor_noise])
        white, bias = levels[sightings["sensor"]].transpose(2, 0, 1) * sightings["variances"]
        survey = self.beacons.std[sightings["beacon"]]
        bias += np.column_stack([survey, survey / self._ranges(sightings)]) ** 2
        return white, bias * self.options.correlated_errors

    def _variances(self, sightings: np.ndarray) -> tuple[Array, Array]:
        """Each sighting's variance, and the larger one that counts a slow error only once.

        Sightings whose errors correlate by r from one to the next are worth (1 - r) / (1 + r) each.
        """
        white, bias = self._noise(sightings)
        travel = np.abs(np.diff(self.chain.odometry, axis=0, prepend=self.chain.odometry[:1]))
        covered = np.cumsum(np.column_stack([np.hypot(*travel.T[:2]), travel[:, 2]]), axis=0)
        order = np.lexsort((sightings["stamp"], sightings["beacon"], sightings["sensor"]))
        ordered = sightings[order]
        driven, turned = np.abs(
            np.diff(paths.sample(self.chain.stamps, covered, ordered["stamp"]), axis=0)
        ).T
        fade = driven / (FADE_SHARE * self._ranges(ordered)[1:]) + turned / FADE_TURN
        same = (np.diff(ordered["beacon"]) == 0) & (np.diff(ordered["sensor"]) == 0)
        kept = np.append(0.0, np.exp(-fade) * same)[: len(order)]
        repeats = np.empty(len(order))
        repeats[order] = np.minimum((1 + kept) / (1 - kept + 1e-9), _MOST_REPEATS)
        return white + bias, white + bias * repeats[:, None]

    def _terms(
        self, sightings: np.ndarray, variances: tuple[Array, Array], width: float
    ) -> Iterator[Factors]:
        term = self._motion()
        slips = (term.residuals**2).sum(axis=1, keepdims=True)
        yield term.scaled((1 + slips / _SLIP_WIDTH) ** -0.5)
        for first in range(0, len(sightings), _SIGHTINGS_AT_ONCE):
            some = slice(first, first + _SIGHTINGS_AT_ONCE)
            term = self._sighting_factors(sightings[some])
            distances = (term.residuals**2 / variances[0][some]).sum(axis=1, keepdims=True)
            yield term.scaled((variances[1][some] * (1 + distances / width)) ** -0.5)
        yield from self._priors()

    def _motion(self) -> Factors:
        steps = self.chain.steps()
        noise = np.stack(arc_variances(steps, self.options.odometry, self.learned.motion_noise), -1)
        weights = (noise + _STIFFEST) ** -0.5
        weights[np.array(self.cuts, dtype=np.intp) - 1] = 0.0
        term = factors.motion_factors(self.poses, steps, self.state, self._state_columns)
        return term.scaled(weights)

    def _sighting_factors(self, sightings: np.ndarray) -> Factors:
        states, times = self._sensor_states(sightings)
        nodes, bases = self.chain.poses_at(times, self.poses, self.state[3:MOTION])
        view, targets = views_from(bases, sightings["mount"], states), self._targets(sightings)
        slopes, velocities = factors.view_slopes(view, *targets), self.chain.velocities(times)
        sensors = self._firsts[sightings["sensor"], None] + np.arange(SENSOR_STATES)
        columns = (
            factors.pose_columns(nodes),
            self._state_columns[sensors],
            self._beacon_columns[sightings["beacon"]],
        )
        jacobians = factors.sighting_jacobians(slopes, view, self.poses[nodes], bases, velocities)
        return Factors(misfits(view, *targets), jacobians, np.hstack(columns))

    def _priors(self) -> Iterator[Factors]:
        for node, pose, covariance in self.anchors:
            error = pose - self.poses[node]
            error[2] = wrap(error[2])
            yield factors.prior_factor(error, covariance, 3 * node + np.arange(3))
        free = self._free
        if len(free):
            covariance = self.learned.covariance[np.ix_(free, free)]
            yield factors.prior_factor(
                self.learned.mean[free] - self.state[free], covariance, self._state_columns[free]
            )
        # A weak hold, so that a beacon whose sightings all turn out bad stays solvable.
        held = self._beacon_columns[self.free_beacons].reshape(-1, 1)
        yield Factors(np.zeros(held.shape), np.full((*held.shape, 1), math.sqrt(1e-4)), held)

    def _take(self, step: Array) -> None:
        poses, state, points = np.split(step, np.cumsum([self.poses.size, len(self._free)]))
        self.poses = self.poses + poses.reshape(-1, 3)
        self.state[self._free] += state
        self.points[self.free_beacons] += points[::2] + 1j * points[1::2]
