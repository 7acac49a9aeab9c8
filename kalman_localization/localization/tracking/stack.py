"""The matched observations of a scan as one measurement.

Arrays are shaped (observations, rows of the model), and Jacobians have the states on a third axis.
"""

from typing import Any, NamedTuple

import numpy as np

from kalman_localization.arrays import Array, Indices
from kalman_localization.filters.gaussian import Gaussian
from kalman_localization.filters.unscented import statistical_linearization
from kalman_localization.localization.learning import places
from kalman_localization.localization.learning.beacon_states import NO_STATE, REPEATS_WITHOUT_STATE
from kalman_localization.localization.models.live_map import LiveMap
from kalman_localization.localization.models.measurement import Sight
from kalman_localization.localization.models.observations import Observations
from kalman_localization.localization.models.system import System
from kalman_localization.localization.models.view import View
from kalman_localization.localization.tracking.belief import Belief
from kalman_localization.localization.tracking.first_guess import first_guess


class Matches(NamedTuple):
    """Pairs of an observation and a map row."""

    observations: list[int]
    beacons: list[int]


class Linearized(NamedTuple):
    """z - h(x), H, and the diagonal of R."""

    innovations: Array
    jacobian: Array
    noise: Array


class Stack:
    """What was measured, how noisy it is, and which errors of its beacons it involves."""

    def __init__(
        self, belief: Belief, seen: Observations, matches: Matches, system: System
    ) -> None:
        self.seen, self.matches, self.system = seen, matches, system
        everything = matches.observations == list(range(len(seen.rows)))
        self._measured = seen.measured if everything else seen.measured.take(matches.observations)
        rows = np.array(matches.beacons, dtype=np.intp)
        self._targets = seen.model.targets(system.beacons, rows, self._measured, seen.height)
        self._velocity = belief.velocity
        self.prior, self.beacon_states = belief.gaussian, belief.beacon_states
        """These two include the states of beacons that have just come into sight."""
        self.slow_columns: Indices | None = None
        """Each row's slow error in the state, or `NO_STATE`."""
        self.slow_errors = self._measured.values[:, :0]
        """Their estimates."""
        self.slow_stds: Any = 0.0
        self._places: Indices | None = None
        """The columns of each beacon's place, or `NO_STATE`, if the map is being made."""

        if isinstance(system.beacons, LiveMap) and seen.model.uses_map:
            self._add_places(system.beacons)
        sight, by_state = self._look(self.prior.mean)
        shift = None
        if seen.model.fixes_pose and system.options.robust:
            mount = complex(*seen.scan.sensor_in_base[:2])
            shift = first_guess(self.prior, seen.model, sight, self._measured, mount)
        if shift is not None:
            sight, by_state = self._look(
                np.concatenate([belief.mean[:3] + shift, self.prior.mean[3:]])
            )
        by_view = seen.model.jacobian(sight)
        self.reaches = seen.model.reaches(sight)
        levels = belief.sensor_noise.levels(seen.sensor, seen.model)
        self.stated_noise = self._measured.variances
        self.noise = self.stated_noise * levels.white
        if system.options.correlated_errors:
            slow = self.stated_noise * levels.slow
            if system.beacons.has_errors:
                slow += seen.model.map_variances(system.beacons, rows, by_view)
            self._add_beacon_errors(slow, sight, by_view, belief.stamp)
        if isinstance(system.beacons, LiveMap) and seen.model.uses_map:
            self._find_places(system.beacons)  # Other states may have made room.
            self._allow_for_the_stateless(system.beacons, places.by_place(sight, by_view))
        self.at_prior = self._linearize(self.prior, sight, by_view, by_state)
        if shift is not None:
            self.at_prior.innovations[:] += self.at_prior.jacobian[..., :3] @ shift

    def linearize(self, about: Gaussian) -> Linearized:
        """At another estimate than the prior."""
        sight, by_state = self._look(about.mean)
        return self._linearize(about, sight, self.seen.model.jacobian(sight), by_state)

    def _look(self, state: Array) -> tuple[Sight, Array]:
        view, by_state = self.seen.view(state[: self.system.size], self._velocity)
        targets = self._targets
        if self._places is not None:
            x, y, _ = self._places.T
            points = np.where(x == NO_STATE, targets.points, state[x] + 1j * state[y])
            targets = targets._replace(points=points)
        return Sight(view, targets, self._measured.conditions), by_state

    def _add_places(self, beacons: LiveMap) -> None:
        self.beacon_states, self.prior = places.admitted(
            self.beacon_states, self.prior, self.matches.beacons, beacons
        )
        self._find_places(beacons)
        doubts = map(beacons.doubts.get, self.matches.beacons)
        self._yaws = np.array([each.yaw if each else 0.0 for each in doubts])

    def _find_places(self, beacons: LiveMap) -> None:
        size, rows = len(self.prior.mean), self.matches.beacons
        self._places = places.columns_of(self.beacon_states, size, rows, beacons)

    def _allow_for_the_stateless(self, beacons: LiveMap, slopes: Array) -> None:
        assert self._places is not None
        for at in np.flatnonzero(self._places[:, 0] == NO_STATE).tolist():
            spread = slopes[at] @ beacons.covariance_of(self.matches.beacons[at]) @ slopes[at].T
            self.noise[at] += REPEATS_WITHOUT_STATE * spread.diagonal()

    def _add_beacon_errors(self, slow: Array, sight: Sight, by_view: Array, stamp: float) -> None:
        sensor, model = self.seen.sensor.number, self.seen.model
        keys = [(sensor, model, beacon) for beacon in self.matches.beacons]
        self.beacon_states, self.prior, self._columns = self.beacon_states.assign(
            self.prior, keys, self.seen.model.error_reaches(self.reaches), stamp
        )
        rows = len(model.rows)
        self.slow_columns = self._columns[:, :rows]
        self.slow_errors = self.prior.mean[self.slow_columns]
        self.slow_stds = np.sqrt(slow)
        self._by_constants = model.beacon_jacobian(sight, by_view)
        if not self.beacon_states.starts.keys() >= set(keys):
            stateless = self._columns[:, 0] == NO_STATE
            variances = slow + model.beacon_variances(sight, by_view)
            self.noise[stateless] += REPEATS_WITHOUT_STATE * variances[stateless]
            self.slow_stds[stateless] = self.slow_errors[stateless] = 0.0
            self._by_constants = self._by_constants * ~stateless[:, None, None]

    def _linearize(
        self, about: Gaussian, sight: Sight, by_view: Array, by_state: Array
    ) -> Linearized:
        model, values, noise = self.seen.model, self._measured.values, self.noise
        size = self.system.size
        # Sigma points of the view alone would miss that mapped places move with it.
        if self.system.options.filter == "ukf" and self._places is None:
            spread = by_state @ about.covariance[:size, :size] @ by_state.T
            predicted, by_view, unexplained = self._regression(sight, spread)
            innovations, noise = model.wrapped(values - predicted), noise + unexplained
        else:
            innovations = model.residuals(sight, values)
        flat = np.zeros((values.size, len(about.mean)))
        jacobian = flat.reshape(*values.shape, -1)
        if self.slow_columns is not None:
            flat[np.arange(values.size), self.slow_columns.ravel()] = self.slow_stds.ravel()
            if model.beacon_errors:
                each, constants = (
                    np.arange(len(values))[:, None],
                    self._columns[:, len(model.rows) :],
                )
                jacobian[each, :, constants] = self._by_constants.swapaxes(1, 2)
            if model.shares_offset:  # What all anchors' errors have in common goes into it.
                flat -= flat.mean(axis=0)
            innovations -= flat.dot(about.mean).reshape(values.shape)
        if self._places is not None and len(held := np.flatnonzero(self._places[:, 0] != NO_STATE)):
            slopes, columns = places.by_place(sight, by_view)[held], self._places[held]
            jacobian[held[:, None], :, columns] = slopes.swapaxes(1, 2)
            innovations[held] -= (
                slopes[..., 2] * (about.mean[columns[:, 2]] - self._yaws[held])[:, None]
            )
        flat[:, :size] = by_view.reshape(values.size, -1).dot(by_state)
        return Linearized(innovations, jacobian, noise)

    def _regression(self, sight: Sight, spread: Array) -> tuple[Array, Array, Array]:
        """The unscented filter's h and Jacobian, and the variance that these leave unexplained."""
        model, shape = self.seen.model, self._measured.values.shape

        def expected(views: Array) -> Array:
            tried = Sight(View(*views.T[:, :, None]), sight.targets, sight.conditions)
            return model.expected(tried).reshape(len(views), -1)

        angles = np.tile([row.is_angle for row in model.rows], shape[0])
        fit = statistical_linearization(expected, Gaussian(np.array(sight.view), spread), angles)
        return fit.value.reshape(shape), fit.jacobian, fit.noise.diagonal().reshape(shape)
