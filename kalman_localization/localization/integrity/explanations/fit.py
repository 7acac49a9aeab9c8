"""How well a sample fits, for many variants of the set-up at once.

Arrays are shaped (variants, seeds, segments, observations), or broadcast to that.
"""

import math
from collections.abc import Generator, Iterator
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from kalman_localization.arrays import Array, Mask, Points
from kalman_localization.localization.fitting import solver
from kalman_localization.localization.fitting.solver import Terms
from kalman_localization.localization.fitting.window import Recent
from kalman_localization.localization.integrity.explanations.sampling import Sample
from kalman_localization.localization.learning.sensor_noise import TAILS
from kalman_localization.localization.models.measurement import MeasurementModel, Sight, Targets
from kalman_localization.localization.models.motion import Increment, NoiseScales
from kalman_localization.localization.models.polar import parts_of
from kalman_localization.localization.models.system import System
from kalman_localization.localization.models.view import View
from kalman_localization.localization.tracking.belief import Belief

_HEADING_SEEDS = 4
_ITERATIONS_FROM_POINTS, _ITERATIONS_FROM_SEEDS = 3, 7
_BASELINE = 0.3
"""Metres."""
_SPREADS = np.geomspace(0.2, 1e4, 28)
"""Multiples of the stated noise, of which the likeliest is taken."""
_ANCHOR_OFFSET = 0.3
"""Metres by which an uncalibrated anchor's ranges may differ from the others'."""
_STRAFING = 0.1
"""The share of the distance."""
_DRIFT_SHARE = 0.3
"""Of the odometry's stated variance. A segment's fit takes up most of its drift."""


class Setup(NamedTuple):
    """All that a mistake can change."""

    times: Any
    distance_scale: Any
    turn_scale: Any
    sideways_scale: Any
    mounts: Any
    mount_yaws: Any
    range_scale: Any
    bearings: Any
    targets: Any
    rises: Any


class Fit(NamedTuple):
    """For each variant."""

    costs: Array
    """Minus the log likelihood."""
    spreads: Array
    """The residuals' size over the stated noise."""
    misfits: Array
    """Each observation's squared residual over that size."""


class _Rows(NamedTuple):
    model: MeasurementModel
    weights: Array
    """One over the standard deviation, and zero for observations that lack these rows."""


class Fitter:
    """One sample, with the odometry around it."""

    def __init__(self, sample: Sample, data: Recent, known: Belief, system: System) -> None:
        self.sample, self._stamps = sample, np.array(data.stamps)
        self._increments = Increment(*np.array(data.increments).T)
        self._wheels = system.wheels
        stated = [each.value for each in self._wheels.calibration]
        learned = (
            known.mean[3 : self._wheels.size].tolist() if system.options.has_odometry else stated
        )
        self._drifts = learned[2:]
        fixes = np.isfinite(sample.places)
        targets = Targets(sample.places, 0.0)
        if not fixes.all():
            targets = Targets.of(system.beacons, np.maximum(sample.beacons, 0), sample.heights)
        self.stated = Setup(
            sample.times,
            *learned[:2],  # type: ignore[call-arg]
            1.0,
            sample.mounts,
            sample.mount_yaws,
            1.0,
            sample.polar.bearings,
            np.where(fixes, sample.places, targets.points),
            0.0 if targets.rises is None else targets.rises,
        )
        columns = np.array(system.columns("range_scale"))[sample.sensors]
        self.unscaled = self.stated._replace(
            distance_scale=stated[0], range_scale=system.prior.mean[columns] / known.mean[columns]
        )
        """Without the scales that have been learned, which take up a wrong height or scale."""
        self.unturned = self.stated._replace(turn_scale=stated[1])
        """The same for the turn scale, which a mirror image draws towards its negative."""
        self._rows = list(self._weigh(system))
        self._anchors = list(_sightings_by_anchor(sample))
        doubts = known.covariance.diagonal()[system.columns("range_offset")]
        self._offset_std = math.sqrt(max(doubts[np.unique(sample.sensors)].max(), 0.0))

    @property
    def strafes(self) -> bool:
        """Whether the odometry reports enough sideways motion to test."""
        return bool(
            np.abs(self._increments.left).sum() > _STRAFING * self._increments.distance.sum()
        )

    def _weigh(self, system: System) -> Iterator[_Rows]:
        sample, polar = self.sample, self.sample.polar
        position, heading = (
            _DRIFT_SHARE * np.abs(each - np.median(each, axis=1, keepdims=True))
            for drift in system.motion.drift(self._increments, NoiseScales())  # type: ignore[arg-type]
            for each in [np.interp(sample.times, self._stamps, np.cumsum(drift))]
        )
        reaches = np.nan_to_num(polar.ranges, nan=system.beacons.spacing) + 0.1
        for model, _, variances in parts_of(polar):
            drift = heading + position / reaches**2 if model.rows[0].is_angle else position
            if (weights := np.nan_to_num((variances + drift) ** -0.5) * sample.used).any():
                yield _Rows(model, weights)

    def fit(self, setup: Setup) -> Generator[int, None, Fit]:
        """Each segment's pose by robust Gauss-Newton. Yields the work done."""
        origins, axes = self._sensor_poses(setup)
        positions, headings, iterations = self._seeds(setup, origins, axes)
        # Adding zeros of the other parts gives each variant unknowns of its own.
        zeros = np.zeros(np.broadcast_shapes(*map(np.shape, (origins, *setup[4:]))))[..., :1]
        starts = np.broadcast_arrays(positions.real, positions.imag, headings, zeros)
        unknowns = np.concatenate(starts, axis=-1)
        linearize = partial(self._terms, setup, origins, axes)
        work = unknowns[..., 0].size * sum(len(rows.model.rows) for rows in self._rows)
        work *= self.sample.used.shape[1] // 2
        losses, sharing = [_student_t] * iterations, (1, 2)
        steps = solver.descend(unknowns, linearize, losses, solver.LONGEST_POSE_STEP, sharing)
        for unknowns in steps:  # noqa: B007
            yield work
        yield work
        return self._judge(linearize(unknowns))

    def _sensor_poses(self, setup: Setup) -> tuple[Points, Array]:
        """Along the odometry, with each segment about its own middle."""
        scales = (np.reshape(each, (-1, 1)) for each in (setup.distance_scale, setup.turn_scale))
        lefts = np.reshape(setup.sideways_scale, (-1, 1)) * self._increments.left
        arcs = self._wheels.true_arc(
            [0.0, 0.0, 0.0, *scales, *self._drifts], self._increments._replace(left=lefts)
        )
        forward, left, turn = np.broadcast_arrays(*arcs)
        yaws = np.cumsum(turn, axis=1)
        points = np.cumsum((forward + 1j * left) * np.exp(1j * (yaws - turn / 2)), axis=1)
        place = np.interp(setup.times, self._stamps, np.arange(len(self._stamps)))
        before = np.minimum(place.astype(int), len(self._stamps) - 2)
        variants, share = np.arange(len(yaws))[:, None, None, None], place - before
        yaw, point = (
            path[variants, before] * (1 - share) + path[variants, before + 1] * share
            for path in (yaws, points)
        )
        origins = point + setup.mounts * np.exp(1j * yaw)
        return origins - origins.mean(axis=-1, keepdims=True), yaw + setup.mount_yaws

    def _seeds(self, setup: Setup, origins: Points, axes: Array) -> tuple[Points, Array, int]:
        """Points are laid on their beacons. Where too few show the heading, a few are tried."""
        ranges, targets = self.sample.polar.ranges / setup.range_scale, setup.targets
        seen = origins + ranges * np.exp(1j * (axes + np.where(ranges == 0, 0.0, setup.bearings)))
        located = np.isfinite(seen)
        if not (located.all() or _have_a_baseline(self.stated.targets, located)):
            headings = np.linspace(0, math.tau, _HEADING_SEEDS, endpoint=False)[:, None, None]
            return (
                targets.mean(axis=-1, keepdims=True) + 0.1 + 0.1j,
                headings,
                _ITERATIONS_FROM_SEEDS,
            )
        seen, shares = np.where(located, seen, 0), located / located.sum(axis=-1, keepdims=True)
        middle, centre = ((each * shares).sum(axis=-1, keepdims=True) for each in (seen, targets))
        turns = ((targets - centre) * (seen - middle).conjugate() * shares).sum(-1, keepdims=True)
        return (
            centre - middle * np.exp(1j * np.angle(turns)),
            np.angle(turns),
            _ITERATIONS_FROM_POINTS,
        )

    def _terms(self, setup: Setup, origins: Points, axes: Array, unknowns: Array) -> list[Terms]:
        x, y, headings, offsets = np.moveaxis(unknowns, -1, 0)[..., None]
        arms, offset_std = origins * np.exp(1j * headings), self._offset_std
        view = View(
            x + arms.real, y + arms.imag, headings + axes, setup.range_scale, offset_std * offsets
        )
        sight = Sight(view, Targets(setup.targets, setup.rises), {})
        parts = parts_of(self.sample.polar._replace(bearings=setup.bearings))
        values = {model: np.nan_to_num(each)[..., None] for model, each, _ in parts}
        return [
            Terms.of_pose(model, sight, values[model], weights[..., None], arms, offset_std)
            for model, weights in self._rows
        ]

    def _judge(self, terms: list[Terms]) -> Fit:
        """Each segment takes its best seed, and all take the likeliest spread."""
        residuals = np.concatenate([each.residuals for each in terms], axis=-1)
        seeds = np.log1p(residuals**2).sum(axis=(3, 4), keepdims=True).argmin(axis=1)[:, None]
        residuals = np.take_along_axis(residuals, seeds, axis=1)[:, 0]
        for anchor in self._anchors:
            _take_out_offset(residuals[..., 0], anchor, self._rows[0].weights[anchor])
        squares = residuals**2
        count = sum(len(model.rows) * np.count_nonzero(weights) for model, weights in self._rows)
        flat = squares.reshape(len(squares), 1, -1).astype(np.float32)  # Its logarithm is faster.
        tails = np.log1p(flat / np.float32(TAILS * _SPREADS[:, None] ** 2)).sum(-1, dtype=float)
        costs = (TAILS + 1) / 2 * tails + count * np.log(_SPREADS)
        spreads = _SPREADS[costs.argmin(axis=1)]
        return Fit(costs.min(axis=1), spreads, squares.sum(axis=3) / spreads[:, None, None] ** 2)


def _sightings_by_anchor(sample: Sample) -> Iterator[Mask]:
    """For each radio and each of its anchors, the bare ranges between them."""
    is_bare = sample.used & (sample.polar.ranges > 0) & np.isnan(sample.polar.bearings)
    for sensor, anchor in set(zip(sample.sensors[is_bare], sample.beacons[is_bare], strict=True)):
        yield is_bare & (sample.sensors == sensor) & (sample.beacons == anchor)


def _take_out_offset(residuals: Array, anchor: Mask, weights: Array) -> None:
    """An anchor's own delay is in all of its ranges, and would count that often for any rival."""
    metres = np.clip(residuals[:, anchor] / weights, -_ANCHOR_OFFSET, _ANCHOR_OFFSET)
    residuals[:, anchor] -= metres.mean(axis=1, keepdims=True) * weights


def _have_a_baseline(targets: Points, located: Mask) -> bool:
    """Whether each segment has points that lie far enough apart to give its heading."""
    places = np.where(located, targets, np.nan)
    first = np.take_along_axis(places, located.argmax(axis=-1, keepdims=True), axis=-1)
    return bool((np.abs(places - first) > _BASELINE).any(axis=-1).all())


def _student_t(misfits: Array) -> Array:
    """As wide as each segment's own residuals, since a mistake makes all of them large."""
    typical = np.sqrt(misfits).mean(axis=-1, keepdims=True) ** 2 + _SPREADS[0] ** 2
    return (TAILS + 1) / (TAILS * typical + misfits)
