"""A beacon sensor: true geometry in, a flawed scan out."""

import cmath

import numpy as np

from kalman_localization.arrays import Array, Indices
from kalman_localization.localization.beacons import BeaconMap
from kalman_localization.localization.scan import Scan
from kalman_localization.localization.se2 import Pose, wrap
from kalman_localization.simulation.scenario import SensorModel

CLUTTER = -1
"""The source of an observation that no beacon caused."""

_INDEXED_MAP_SIZE = 500
_SHORTEST_RANGE = 1e-3


class Sensor:
    """Written apart from the estimator's models, so that a mistake there cannot cancel out."""

    def __init__(self, model: SensorModel, beacons: BeaconMap, rng: np.random.Generator) -> None:
        self._model = model
        self._beacons = beacons
        self._rng = rng
        self._rises = np.nan_to_num(beacons.z - model.height)
        self._offsets = np.resize(model.anchor_offsets or (0.0,), len(beacons))

    def observe(self, stamp: float, base_in_map: Pose) -> tuple[Scan, Indices]:
        """A scan, in random order, and the map row behind each of its observations."""
        model = self._model
        sources, ranges, bearings = self._in_sight(base_in_map.compose(model.mount))
        ranges = self._measure_ranges(ranges, bearings, self._offsets[sources])
        bearings = self._measure_bearings(bearings)
        if model.clutter:
            sources, ranges, bearings = self._with_clutter(sources, ranges, bearings)
        if model.kind in ("range-only", "tdoa"):
            bearings[:] = np.nan
        elif model.kind == "bearing-only":
            ranges[:] = np.nan
        order = self._rng.permutation(len(sources))
        sources, ranges, is_tdoa = sources[order], ranges[order], model.kind == "tdoa"
        scan = Scan(
            model.name,
            stamp,
            ranges - ranges[:1] if is_tdoa else ranges,
            bearings[order],
            self._ids(sources) if model.ids or is_tdoa else None,
            model.mount,
            model.height,
            are_differences=is_tdoa,
        )
        return scan, sources

    def _in_sight(self, sensor: Pose) -> tuple[Indices, Array, Array]:
        model = self._model
        rows = self._nearby(sensor)
        seen = self._beacons.points[rows] - complex(sensor.x, sensor.y)
        seen *= cmath.rect(1.0, -sensor.yaw)
        distances, bearings = np.abs(seen), np.angle(seen)
        ranges = np.hypot(distances, self._rises[rows])
        visible = (distances >= model.min_range) & (ranges <= model.max_range)
        visible &= np.abs(bearings) <= model.field_of_view / 2
        if model.dropout:
            visible &= self._rng.random(len(rows)) >= model.dropout
        return rows[visible], ranges[visible], bearings[visible]

    def _nearby(self, sensor: Pose) -> Indices:
        if len(self._beacons) < _INDEXED_MAP_SIZE:
            return np.arange(len(self._beacons))
        rows = self._beacons.tree.query_ball_point(sensor[:2], self._model.max_range)
        return np.array(sorted(rows), dtype=np.intp)

    def _measure_ranges(self, ranges: Array, bearings: Array, offsets: Array) -> Array:
        model, count = self._model, len(ranges)
        if model.depth_as_range:
            ranges = ranges * np.cos(bearings)
        if model.blocked:
            blocked = self._rng.random(count) < model.blocked
            ranges = ranges + blocked * self._rng.exponential(model.blocked_excess, count)
        std = model.range_std / (2**0.5 if model.kind == "tdoa" else 1.0)
        error = self._rng.normal(model.range_offset, std, count)
        return np.maximum(model.range_scale * ranges + error + offsets, _SHORTEST_RANGE)

    def _measure_bearings(self, bearings: Array) -> Array:
        error = self._rng.normal(self._model.bearing_offset, self._model.bearing_std, len(bearings))
        return wrap(bearings + error)

    def _with_clutter(
        self, sources: Indices, ranges: Array, bearings: Array
    ) -> tuple[Indices, Array, Array]:
        """Adds false observations, spread evenly over the area in sight."""
        model = self._model
        count = self._rng.poisson(len(sources) * model.clutter / (1 - model.clutter))
        false_ranges = np.sqrt(self._rng.uniform(model.min_range**2, model.max_range**2, count))
        false_bearings = self._rng.uniform(-0.5, 0.5, count) * model.field_of_view
        return (
            np.concatenate([sources, np.full(count, CLUTTER)]),
            np.concatenate([ranges, false_ranges]),
            np.concatenate([bearings, false_bearings]),
        )

    def _ids(self, sources: Indices) -> list[str]:
        if self._model.clutter:
            misread = self._rng.integers(len(self._beacons), size=len(sources))
            sources = np.where(sources == CLUTTER, misread, sources)
        return [self._beacons.ids[row] for row in sources.tolist()]
