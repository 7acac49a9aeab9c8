"""Gating: which beacons each observation could be."""

import math
from typing import NamedTuple

import numpy as np

from kalman_localization.arrays import Array, Indices, Mask
from kalman_localization.filters.gating import chi_square_limit
from kalman_localization.filters.gaussian import Gaussian
from kalman_localization.localization.beacons import BeaconMap
from kalman_localization.localization.learning.places import LinearizedPairs, with_places
from kalman_localization.localization.models.live_map import LiveMap
from kalman_localization.localization.models.measurement import Measured, Sight
from kalman_localization.localization.models.observations import UNNAMED, Observations
from kalman_localization.localization.models.system import System
from kalman_localization.localization.models.view import View
from kalman_localization.localization.se2 import wrap
from kalman_localization.localization.tracking.belief import Belief

SMALL_MAP = 64
"""Up to this many beacons, trying all is faster than a spatial index."""
_MOST_NEARBY = 2000
_NEARBY_FOR_BEARINGS = 32
"""These two bound the beacons that are tried in a large map."""
_FEW_PAIRS = 100
"""Up to this many pairs, testing all in full is faster than screening them first."""
_CHOICES, _PAIRS_OF_POINTS = 3, 200
"""In a large map, a point is tried with its nearest beacons: with as many as make this many pairs,
and with no fewer than these. While mapping a pair costs more, so it is only these."""
_FAR_PENALTY = 3.0
"""The power of its rank in distance by which a beacon's odds of being in sight fall."""


def innovation_covariances(jacobians: Array, covariance: Array, noise: Array) -> Array:
    """S = H P H' + R of each observation."""
    count, rows, columns = jacobians.shape
    cross = jacobians.reshape(-1, columns).dot(covariance).reshape(jacobians.shape)
    spreads = cross @ jacobians.swapaxes(1, 2)
    spreads.reshape(count, rows * rows)[:, :: rows + 1] += noise
    return spreads


def nis_of(innovations: Array, covariances: Array) -> Array:
    """Each observation's normalized innovation squared: its squared Mahalanobis distance."""
    return (innovations[:, None] @ np.linalg.solve(covariances, innovations[..., None])).ravel()


def _nis_and_determinants(innovations: Array, covariances: Array) -> tuple[Array, Array]:
    """Written out for a range with a bearing, of which there may be thousands."""
    if innovations.shape[1] != 2:
        return nis_of(innovations, covariances), np.linalg.det(covariances)
    (u, v), (a, b, _, d) = innovations.T, covariances.reshape(-1, 4).T
    determinants = a * d - b * b
    return (d * u * u - 2 * b * u * v + a * v * v) / determinants, determinants


class Candidates(NamedTuple):
    """The pairs of an observation and a beacon that pass the gate, linearized in the view."""

    observations: Indices
    beacons: Indices
    innovations: Array
    jacobians: Array
    noise: Array
    nis: Array
    determinants: Array
    """Of each pair's innovation covariance."""
    priors: Array
    """Log odds against a beacon that is probably out of sight."""
    gate: float
    view_covariance: Array

    def take(self, pairs: Mask) -> "Candidates":
        """Some of the pairs."""
        return Candidates._make([*(each[pairs] for each in self[:-2]), *self[-2:]])

    def given(self, shift: Gaussian) -> tuple[Array, Array]:
        """The NIS and the determinants once other matches have shifted the view."""
        spreads = innovation_covariances(self.jacobians, shift.covariance, self.noise)
        innovations = self.innovations - self.jacobians @ shift.mean
        return _nis_and_determinants(innovations, spreads)

    def shifted_by(self, pair: int, shift: Gaussian) -> Gaussian:
        """The view's shift after one more match."""
        jacobian = self.jacobians[pair]
        cross = jacobian @ shift.covariance
        gain = np.linalg.solve(cross @ jacobian.T + np.diag(self.noise[pair]), cross).T
        innovation = self.innovations[pair] - jacobian @ shift.mean
        return Gaussian(shift.mean + gain @ innovation, shift.covariance - gain @ cross)


def gate(
    belief: Belief, seen: Observations, system: System, shift: Gaussian | None = None
) -> Candidates:
    """The compatible pairs. An observation with an id is compatible with that beacon at most.

    `shift` is what other matches of the same scan have shown of the view.
    """
    tester = _PairTester(belief, seen, system, shift)
    rows, beacons, priors = tester.worth_testing()
    innovations, jacobians, noise, covariance = tester.pairs(rows, beacons)
    spreads = innovation_covariances(jacobians, covariance, noise)
    nis, determinants = _nis_and_determinants(innovations, spreads)
    (inside,) = (nis < tester.gate).nonzero()
    return Candidates(
        rows[inside],
        beacons[inside],
        innovations[inside],
        jacobians[inside],
        noise[inside],
        nis[inside],
        determinants[inside],
        priors[inside],
        tester.gate,
        covariance,
    )


class _PairTester:
    """Compares observations with beacons. The beacons' errors count as noise here."""

    def __init__(
        self, belief: Belief, seen: Observations, system: System, shift: Gaussian | None
    ) -> None:
        self._belief, self._seen, self._system = belief, seen, system
        self.view, self._by_state = seen.view(belief.mean, belief.velocity)
        self.covariance = self._by_state.dot(belief.covariance).dot(self._by_state.T)
        if shift is not None:
            self.view = View(*np.add(self.view, shift.mean).tolist())
            self.covariance = shift.covariance
        self.gate = chi_square_limit(system.options.gate_probability, len(seen.model.rows))
        levels = belief.sensor_noise.levels(seen.sensor, seen.model)
        level = levels.white + system.options.correlated_errors * levels.slow
        self.measured = seen.measured._replace(variances=seen.measured.variances * level)

    def worth_testing(self) -> tuple[Indices, Indices, Array]:
        """Pairs of an observation and a map row, each with the log odds of its being in sight."""
        seen, view, beacons = self._seen, self.view, self._system.beacons
        polar = seen.model.locate(view, self.measured)
        points = polar.points(view.position, view.heading)
        if _are_points_in_a_large_map(seen, beacons):
            count = min(max(_PAIRS_OF_POINTS // len(points), _CHOICES), len(beacons))
            rows = np.repeat(np.arange(len(points)), count)
            return rows, beacons.nearest(points, count).ravel(), np.zeros(len(rows))
        nearby = _nearby(beacons, view, self.covariance, seen, polar.ranges)
        named = np.array(seen.beacons)[:, None]
        allowed = (named == UNNAMED) | (named == nearby)
        if isinstance(beacons, LiveMap) and seen.model.uses_map:
            gaps = np.abs(points[:, None] - beacons.points[nearby])
            allowed &= beacons.in_use[nearby] & ((named != UNNAMED) | _are_least(gaps, _CHOICES))
        elif allowed.sum() > _FEW_PAIRS and UNNAMED in seen.beacons:
            allowed &= self._screen(nearby)
        rows, columns = allowed.nonzero()
        priors = np.zeros(len(nearby))
        if np.isnan(polar.ranges[0]) and UNNAMED in seen.beacons:
            priors = _odds_in_sight(np.abs(beacons.points[nearby] - view.position), seen)
        return rows, nearby[columns], priors[columns]

    def linearize(self, measured: Measured, rows: Indices) -> tuple[Array, Array, Array]:
        """The innovations, the Jacobians and the noise of observations of these map rows."""
        model, beacons = self._seen.model, self._system.beacons
        sight = self._sight(measured, rows)
        jacobians, noise = model.jacobian(sight), measured.variances
        if self._system.options.correlated_errors:
            noise = noise + model.map_variances(beacons, rows, jacobians)
            noise = noise + model.beacon_variances(sight, jacobians)
        return model.residuals(sight, measured.values), jacobians, noise

    def pairs(self, observations: Indices, rows: Indices) -> LinearizedPairs:
        """The same with the covariance, which includes the places that are being mapped."""
        measured, beacons = self.measured.take(observations), self._system.beacons
        pairs = LinearizedPairs(*self.linearize(measured, rows), self.covariance)
        if not (isinstance(beacons, LiveMap) and self._seen.model.uses_map):
            return pairs
        belief = self._belief.beacon_states, self._belief.gaussian
        sight = self._sight(measured, rows)
        return with_places(pairs, rows, sight, self._by_state, belief, beacons)

    def _screen(self, nearby: Indices) -> Mask:
        """The gate on the first row alone, with one variance for each beacon, and a margin."""
        model, measured = self._seen.model, self.measured
        noisiest = measured.take(np.full(len(nearby), measured.variances[:, 0].argmax()))
        _, jacobians, noise = self.linearize(noisiest, nearby)
        variances = innovation_covariances(jacobians[:, :1], self.covariance, noise[:, :1]).ravel()
        each = measured.take((slice(None), None))
        misses = each.values[..., 0] - model.predict(self._sight(each, nearby))[0]
        return (wrap(misses) if model.rows[0].is_angle else misses) ** 2 < 2 * self.gate * variances

    def _sight(self, measured: Measured, rows: Indices) -> Sight:
        targets = self._seen.model.targets(self._system.beacons, rows, measured, self._seen.height)
        return Sight(self.view, targets, measured.conditions)


def _are_points_in_a_large_map(seen: Observations, beacons: BeaconMap) -> bool:
    """Whether the map's spatial index can name the likely beacons of each observation."""
    is_level = not beacons.has_heights or math.isnan(seen.height)
    is_indexed = len(beacons) > SMALL_MAP and not isinstance(beacons, LiveMap)
    return is_indexed and is_level and seen.model.locates_point and max(seen.beacons) == UNNAMED


def _are_least(gaps: Array, count: int) -> Mask:
    """The smallest few of each row. All of a row that is NaN, as that of a bare range is."""
    return ~(gaps > np.sort(gaps, axis=1)[:, :count].max(axis=1, keepdims=True, initial=0.0))


def _odds_in_sight(distances: Array, seen: Observations) -> Array:
    """A bearing alone fits far beacons as well as near ones, but sensors see the near ones."""
    ranks = distances.argsort().argsort() + 1.0
    return -_FAR_PENALTY * np.log(np.maximum(ranks / (len(seen.rows) + 3), 1.0))


def _nearby(
    beacons: BeaconMap, view: View, covariance: Array, seen: Observations, ranges: Array
) -> Indices:
    """The map rows that are worth trying."""
    if UNNAMED not in seen.beacons:
        return np.unique(seen.beacons)
    if len(beacons) <= SMALL_MAP:
        return np.arange(len(beacons))
    place = view.x, view.y
    if np.isnan(ranges[0]):
        count = min(len(beacons), max(_NEARBY_FOR_BEARINGS, 2 * len(ranges)))
        found = beacons.tree.query(place, count)[1]
    else:
        noise = seen.measured.variances[:, 0].max()
        doubt = math.sqrt(covariance[0, 0] + covariance[1, 1] + 4 * noise)
        found = np.array(beacons.tree.query_ball_point(place, 1.25 * ranges.max() + 4 * doubt))
        if len(found) > _MOST_NEARBY:
            found = beacons.tree.query(place, _MOST_NEARBY)[1]
    named = [beacon for beacon in seen.beacons if beacon != UNNAMED]
    return (np.union1d(found, named) if named else found).astype(np.intp)
