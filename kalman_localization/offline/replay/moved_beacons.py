"""Beacons that are not where the map says."""

import cmath
import math
from collections import defaultdict, deque
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from kalman_localization.arrays import Array
from kalman_localization.localization.beacons import BeaconMap
from kalman_localization.localization.fitting.locating import Glimpses, locate
from kalman_localization.localization.localizer import Localizer
from kalman_localization.localization.models.catalog import BY_PARTS, RADIO, RANGE
from kalman_localization.localization.models.view import CALIBRATION, View
from kalman_localization.localization.options import SensorOptions
from kalman_localization.localization.results import ScanResult
from kalman_localization.localization.scan import Scan
from kalman_localization.localization.tracking.gating import nis_of
from kalman_localization.localization.tracking.unknown_heading import WIDEST_KNOWN_VARIANCE

SAMPLE_INTERVAL = 0.97
"""Seconds. Not a round number, so that anchors which answer in turn are all sampled."""
_KEPT, _FEWEST = 120, 8
"""Sightings of each beacon that are kept, and that it takes to judge it."""
_MOST_BEACONS = 500
"""That are located, which bounds the time in a large map."""
_AGREEING = 0.6
"""The share of its sightings that must fit the new place."""
_SMALLEST_SHIFT = 0.05
"""Metres. Less is within what a tape measure gives."""
_OVER_TYPICAL = 4.0
_OVER_NOISE = 1.5
"""Over its own noise, a shift must be this many times the other beacons', and this large."""
_RANGES_A_PLACE = 2

_OFFSET_STD = RADIO.prior_stds["range_offset"]
"""Metres by which an anchor's ranges may be off without its having moved: a whole antenna delay."""
_CALIBRATION = CALIBRATION[:4]
"""The part that ranges and bearings depend on."""


class Moved(NamedTuple):
    """Where a beacon seems to be, less where the map has it."""

    id: str
    distance: float
    dx: float
    dy: float


class _Shift(NamedTuple):
    apart: complex
    covariance: Array


class MovedBeacons:
    """Keeps each beacon's latest sightings, and locates it from them at the end."""

    def __init__(self, localizer: Localizer) -> None:
        self._localizer = localizer
        self._sightings: defaultdict[int, deque[tuple[str, list[float]]]] = defaultdict(
            lambda: deque(maxlen=_KEPT)
        )
        self._sampled = -math.inf

    def add(self, result: ScanResult) -> None:
        """Sample a scan, unless the pose is in doubt."""
        scan = result.scan
        if abs(scan.stamp - self._sampled) < SAMPLE_INTERVAL:
            return
        self._sampled = scan.stamp
        if result.lost or scan.fix is not None or scan.are_differences:
            return
        # While the heading is unknown, the filter's position is that of the antenna.
        estimate = self._localizer.estimate
        headed = estimate is None or estimate.covariance.var_yaw < WIDEST_KNOWN_VARIANCE
        x, y, yaw = result.pose.compose(scan.sensor_in_base) if headed else result.pose
        height = scan.height if scan.slant else math.nan
        rows = zip(
            result.beacons.tolist(), scan.ranges.tolist(), scan.bearings.tolist(), strict=True
        )
        anonymous = scan.ids is None or not self._localizer.options.sensors[scan.sensor].use_ids
        for beacon, range_, bearing in rows:
            if beacon < 0 and anonymous and math.isfinite(range_ + bearing):
                beacon = self._missing_near(
                    complex(x, y) + cmath.rect(range_, yaw + bearing), result
                )
            if beacon >= 0 and (math.isfinite(range_) or math.isfinite(bearing)):
                self._sightings[beacon].append((scan.sensor, [x, y, yaw, height, range_, bearing]))

    def _missing_near(self, point: complex, result: ScanResult) -> int:
        """The beacon that an unmatched point may be: the nearest, if the scan lacks it."""
        beacons = self._localizer.beacons
        nearest = int(beacons.nearest(np.array(point), 1)[0])
        close = abs(beacons.points[nearest] - point) < beacons.spacing / 2
        return nearest if close and nearest not in result.beacons else -1

    def find(self) -> list[Moved]:
        """Those that are further off than noise and the other beacons' errors explain."""
        beacons = self._localizer.beacons
        seen = [row for row, kept in self._sightings.items() if len(kept) >= _FEWEST]
        seen = sorted(seen, key=lambda row: -self._roughly_off(row))[:_MOST_BEACONS]
        by_sensor = self._learned_options()
        shifts = {row: found for row in seen if (found := self._shift(row, by_sensor)) is not None}
        return _outliers(shifts, beacons)

    def _roughly_off(self, row: int) -> float:
        x, y, _, _, range_, _ = self._sightings[row][-1][1]
        return np.nan_to_num(abs(abs(self._localizer.beacons.points[row] - complex(x, y)) - range_))

    def _learned_options(self) -> dict[str, SensorOptions]:
        """Each sensor's options, with the calibration and the noise that were learned."""
        localizer = self._localizer
        learned: dict[str, Any] = {
            name: each.value for name, each in localizer.calibration().items()
        }
        learned |= localizer.noise()
        keys = (*_CALIBRATION, "range_std", "bearing_std")
        return {
            name: replace(
                own, **{key: learned.get(f"{name}.{key}", getattr(own, key)) for key in keys}
            )
            for name, own in localizer.options.sensors.items()
        }

    def _shift(self, row: int, by_sensor: dict[str, SensorOptions]) -> _Shift | None:
        localizer, rows = self._localizer, self._sightings[row]
        by_kind = defaultdict(list)
        for sensor, values in rows:
            by_kind[sensor, BY_PARTS[math.isfinite(values[4]), math.isfinite(values[5])]].append(
                values
            )
        glimpses = []
        for (sensor, model), table in by_kind.items():
            x, y, yaw, heights, ranges, bearings = np.array(table).T
            options = by_sensor[sensor]
            view = View(x, y, yaw, *(getattr(options, key) for key in _CALIBRATION))
            measured = model.read(Scan(sensor, 0.0, ranges, bearings), options)
            rises = np.nan_to_num(localizer.beacons.z[row] - heights)
            glimpses.append(Glimpses(model, view, measured, rises))
        radio = any(each.model is RANGE for each in glimpses)
        place = locate(glimpses, _OFFSET_STD * radio)
        if not place.unique or place.agreeing < _AGREEING:
            return None
        # Errors are correlated, so all the sightings count as the fewest that give a place.
        worth = _RANGES_A_PLACE if radio else 1
        apart = place.point - localizer.beacons.points.item(row)
        return _Shift(apart, place.covariance * len(rows) / worth)


def _outliers(shifts: dict[int, _Shift], beacons: BeaconMap) -> list[Moved]:
    """The largest first. What all the shifts share is an error of the pose."""
    if not shifts:
        return []
    comparable = len(shifts) > 2
    apart, covariances = map(np.array, zip(*shifts.values(), strict=True))
    vectors = apart.view(float).reshape(-1, 2)
    vectors -= comparable * np.median(vectors, axis=0)
    distances, scores = np.hypot(*vectors.T), np.sqrt(nis_of(vectors, covariances))
    is_moved = scores > max(_OVER_NOISE, comparable * _OVER_TYPICAL * np.median(scores))
    is_moved &= distances > np.maximum(_SMALLEST_SHIFT, _OVER_TYPICAL * beacons.std[list(shifts)])
    rows = zip(shifts, distances.tolist(), vectors.tolist(), is_moved, strict=True)
    moved = [Moved(beacons.ids[row], far, *vector) for row, far, vector, named in rows if named]
    return sorted(moved, key=lambda each: -each.distance)
