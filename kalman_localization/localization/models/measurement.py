"""The measurement interface, which the tracker, search, smoother, survey and coverage all use.

A model works on many observations at once: every array may have any leading axes that broadcast.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from functools import cached_property, lru_cache
from types import MappingProxyType
from typing import Any, NamedTuple

import numpy as np

from kalman_localization.arrays import Array, Indices, Mask, Points
from kalman_localization.localization.beacons import BeaconMap
from kalman_localization.localization.models.view import VIEW_COLUMNS, VIEW_SIZE, View
from kalman_localization.localization.options import SensorOptions
from kalman_localization.localization.results import Calibrated
from kalman_localization.localization.scan import Scan

_NEAREST = 1e-9
"""Metres. A target is at least this far away, where its direction still has a derivative."""
_SHORTEST_REACH = 0.1
"""Metres, about a robot's size. It keeps what is scaled by a beacon's distance finite."""

Slopes = Mapping[str, Any]
"""One row's derivatives by the fields of the view. Those that are left out are zero."""


class Row(NamedTuple):
    """One number of a measurement."""

    channel: str
    """Rows of one channel share their learned noise, which is reported under this name."""
    is_angle: bool = False
    lowest_level: float = 0.005
    """The least that learning makes of the stated variance."""
    scatter_margin: float = 0.0
    """Set where the stated variance is the whole error. What is left of it after this many times
    the scatter is an error that lasts, and that no averaging removes."""


class Measured(NamedTuple):
    """Observations of one model: values and stated variances, with the rows on the last axis."""

    values: Array
    variances: Array
    conditions: Mapping[str, Any]
    """What else the model needs to know of each observation."""

    def take(self, which: Any) -> "Measured":
        """Some of the observations, by any index of the leading axes."""
        conditions = {name: each[which] for name, each in self.conditions.items()}
        return Measured(self.values[which], self.variances[which], conditions)

    @classmethod
    def joined(cls, parts: Sequence["Measured"]) -> "Measured":
        """The observations of all `parts`."""
        return cls(
            np.concatenate([part.values for part in parts]),
            np.concatenate([part.variances for part in parts]),
            {
                name: np.concatenate([part.conditions[name] for part in parts])
                for name in parts[0].conditions
            },
        )


class Targets(NamedTuple):
    """The beacons that are looked at."""

    points: Points
    rises: Any = None
    """How far above the sensor they are, where that shows in the measurement."""
    details: Any = None
    """What else a model takes from the map, such as orientations."""

    @classmethod
    def of(cls, beacons: BeaconMap, rows: Indices, heights: Any) -> "Targets":
        """Those rows of the map, from sensors at `heights`. NaN: the ranges are horizontal."""
        if not beacons.has_heights:
            return cls(beacons.points[rows])
        return cls(beacons.points[rows], np.nan_to_num(beacons.z[rows] - heights))


class Sight:
    """The geometry between a view and its targets, along the axes of the map."""

    def __init__(self, view: View, targets: Targets, conditions: Mapping[str, Array]) -> None:
        self.view, self.targets, self.conditions = view, targets, conditions
        self.offsets: Points = targets.points - view.position
        self.level_distances: Array = np.abs(self.offsets) + _NEAREST
        self.distances = self.level_distances
        if targets.rises is not None:
            self.distances = np.hypot(self.level_distances, targets.rises)


class Polar(NamedTuple):
    """Where observations put their targets, seen from the sensor. NaN is what they leave open."""

    ranges: Array
    bearings: Array
    range_variances: Array
    bearing_variances: Array

    def points(self, position: Any, heading: Any) -> Points:
        """In the frame in which the sensor has this pose."""
        return position + self.ranges * np.exp(1j * (heading + self.bearings))

    @property
    def point_variances(self) -> Array:
        """Summed over both axes."""
        return self.range_variances + self.bearing_variances * self.ranges**2


class MeasurementModel(ABC):
    """z = h(view, target) + noise. A subclass gives the abstract parts, a list entry a row."""

    rows: tuple[Row, ...]
    senses_heading = True
    """False if the measurement is the same whichever way the sensor faces."""
    senses_position = True
    """False if it is the same wherever the sensor is."""
    locates_point = False
    """True for a plain range and bearing, which any object gives as well as a beacon."""
    locates_on_level = False
    """True if `locate` gives horizontal ranges, whatever the heights."""
    shares_offset = False
    """True if a scan's values are known only up to one offset, which `predict` fits."""
    has_anchor_offsets = False
    """True if a beacon's one constant error is a length that adds to its ranges."""
    fixes_pose = False
    """True if one observation leaves only a few poses."""
    uses_map = True
    prior_stds: Mapping[str, float] = MappingProxyType({})
    """Calibration that is in more doubt with this kind of sensor than with the others."""
    beacon_errors = 0
    """How many constant errors each beacon has, which the filter then estimates."""

    @abstractmethod
    def read(self, scan: Scan, options: SensorOptions) -> Measured:
        """The values and the stated noise of a scan's observations."""

    @abstractmethod
    def predict(self, sight: Sight) -> list[Array]:
        """h."""

    @abstractmethod
    def slopes(self, sight: Sight) -> list[Slopes]:
        """The derivatives of h."""

    @abstractmethod
    def locate(self, view: View, measured: Measured, doubt: View | None = None) -> Polar:
        """The inverse of h, as far as it has one. `doubt` holds the calibration's variances."""

    def among(self, measured: Measured, rows: Sequence[int]) -> Measured:
        """With what each observation must know of the scan's others, which are of these rows."""
        return measured

    def rules_out_depth(self, measured: Measured) -> bool:
        """Whether these observations show that the sensor's ranges are no camera's depth."""
        return False

    def anchor_offset(self, beacons: BeaconMap, row: int) -> Calibrated:
        """With `has_anchor_offsets`: the length that a constant error of zero and of one means."""
        raise NotImplementedError

    def targets(
        self, beacons: BeaconMap, rows: Indices, measured: Measured, heights: Any
    ) -> Targets:
        """What the observations look at, if they are of these rows of the map."""
        return Targets.of(beacons, rows, heights)

    def reaches(self, sight: Sight) -> Array:
        """How far the sensor has to move for each observation to look different, in metres."""
        return sight.level_distances + _SHORTEST_REACH

    def error_reaches(self, reaches: Array) -> Array:
        """How far away the causes of the slow errors are. Most are at the beacon."""
        return reaches

    def clutter_reach(self, measured: Measured, polar: Polar) -> float:
        """The metres over which false observations like these would scatter."""
        return float(np.fmax.reduce(polar.ranges, initial=_SHORTEST_REACH))

    def map_variances(self, beacons: BeaconMap, rows: Indices, by_view: Array) -> Array | float:
        """What the `std` of those rows of the map adds to each row."""
        return (
            map_variances(by_view, beacons.std[rows])
            if self.uses_map and beacons.has_errors
            else 0.0
        )

    def beacon_jacobian(self, sight: Sight, by_view: Array) -> Array:
        """The derivatives of h by one standard deviation of each such error."""
        return by_view[..., :0]

    def beacon_variances(self, sight: Sight, by_view: Array) -> Array | float:
        """What those errors add to each row while they are unknown."""
        if not self.beacon_errors:
            return 0.0
        return np.square(self.beacon_jacobian(sight, by_view)).sum(axis=-1)

    @cached_property
    def _turns(self) -> Array:
        return np.array([math.tau * row.is_angle for row in self.rows])

    def expected(self, sight: Sight) -> Array:
        """h, with the rows on the last axis."""
        return np.stack(np.broadcast_arrays(*self.predict(sight)), axis=-1)

    def residuals(self, sight: Sight, values: Array) -> Array:
        """z - h, with the rows on the last axis."""
        residuals = np.empty((*sight.offsets.shape, len(self.rows)))
        for number, predicted in enumerate(self.predict(sight)):
            residuals[..., number] = predicted
        return self.wrapped(values - residuals)

    def wrapped(self, differences: Array) -> Array:
        """The same array, with its angles brought within half a turn."""
        differences -= self._turns * np.rint(differences / math.tau)
        return differences

    def jacobian(self, sight: Sight) -> Array:
        """The derivatives of h by the view, shaped (..., rows, view)."""
        jacobian = np.zeros((*sight.offsets.shape, len(self.rows), VIEW_SIZE))
        for number, slopes in enumerate(self.slopes(sight)):
            for name, slope in slopes.items():
                jacobian[..., number, VIEW_COLUMNS[name]] = slope
        return jacobian


def map_variances(jacobian: Array, stds: Array) -> Array:
    """What a beacon's survey error adds to each row. It acts like an error in the position."""
    return np.square(stds)[..., None] * (jacobian[..., 0] ** 2 + jacobian[..., 1] ** 2)


def stated_variances(stated: Array | None, default: float, count: int) -> Array:
    """One column of variances. The sensor's option stands in for zero, NaN and placeholders."""
    if stated is None:
        return _uniform(default * default, count)
    given: Mask = (stated > 1e-9) & (stated < 1e9)
    return np.square(np.where(given, stated, default))[:, None]


@lru_cache(maxsize=256)
def _uniform(variance: float, count: int) -> Array:
    """A read-only column, which scans of one size share."""
    return np.broadcast_to(variance, (count, 1))
