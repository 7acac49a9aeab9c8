"""The sensor that a beacon layout is planned for, and what it would measure."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from kalman_localization.arrays import Array, Indices, Mask, Points
from kalman_localization.localization.beacons import BeaconMap
from kalman_localization.localization.models.catalog import BY_PARTS
from kalman_localization.localization.models.measurement import Sight, Targets, map_variances
from kalman_localization.localization.models.view import View
from kalman_localization.offline.coverage.camera import Camera

_RANK_TOLERANCE = 1e-12


class Surroundings(NamedTuple):
    """Beacons relative to the sensor's place, along the axes of the map."""

    points: Points
    rises: Array
    stds: Array

    @classmethod
    def of(
        cls, beacons: BeaconMap, rows: Indices, place: Points | complex, height: float
    ) -> "Surroundings":
        """Those `rows` of a map, from a sensor at `place` and `height`."""
        rises = np.nan_to_num(beacons.z[rows] - height)
        return cls(beacons.points[rows] - place, rises, beacons.std[rows])

    def take(self, rows: Indices | Mask | slice) -> "Surroundings":
        """Some of the beacons, in the shape of `rows`."""
        return Surroundings(self.points[rows], self.rises[rows], self.stds[rows])


class Sightings(NamedTuple):
    """Noise-free measurements, shaped (..., c), with a range before a bearing along c."""

    values: Array
    slopes: Array
    """The derivatives by the sensor's (x, y, yaw), shaped (..., c, 3)."""
    variances: Array

    def information(self) -> Array:
        """What each beacon tells of the pose: H' R^-1 H, shaped (..., 3, 3)."""
        return np.swapaxes(self.slopes / self.variances[..., None], -1, -2) @ self.slopes


@dataclass(frozen=True)
class PlannedSensor:
    """Metres and radians. A noise of None: that quantity is not measured."""

    max_range: float
    range_std: float | None
    bearing_std: float | None
    field_of_view: float = math.tau
    min_range: float = 0.0
    height: float = 0.0
    use_ids: bool = True
    yaw: float = 0.0
    """Where it looks, on the base."""
    camera: Camera | None = None
    """Makes it a camera. The noise above is then that of tags whose position alone is used."""
    differences: bool = False
    """Time differences of arrival. The length that their ranges share takes the yaw's place."""

    @property
    def fewest_beacons(self) -> int:
        """How many beacons can fix a position."""
        if self.differences:  # The two hyperbolas of three anchors may cross twice.
            return 4
        return 3 if self.range_std is None else 2

    def measure(
        self, beacons: Surroundings, place: Points | complex = 0j, yaw: Array | float = 0.0
    ) -> Sightings:
        """From poses that broadcast against the beacons. Survey error counts as noise."""
        model = BY_PARTS[self.range_std is not None, self.bearing_std is not None]
        view = View(np.real(place), np.imag(place), yaw)
        sight = Sight(view, Targets(beacons.points, beacons.rises), {})
        slopes = model.jacobian(sight)[..., :3]
        stated = np.square([getattr(self, row.channel) for row in model.rows])
        if self.differences:  # Each difference has the noise of two arrivals.
            slopes[..., 2], stated = 1.0, stated / 2
        return Sightings(
            model.expected(sight), slopes, stated + map_variances(slopes, beacons.stds)
        )

    def blur(self, beacons: Surroundings) -> Array:
        """How far, in metres, the cruder of its two measurements misplaces each beacon."""
        across = (self.bearing_std or 0.0) * np.abs(beacons.points)
        return np.hypot(np.maximum(across, self.range_std or 0.0), beacons.stds)

    def covariance(self, information: Array) -> Array:
        """Of (x, y, yaw), and vast along any direction that `information` leaves open."""
        # Ranges say nothing of the heading, which then must not count against the position.
        heading = np.diag([0.0, 0.0, float(self.bearing_std is None and not self.differences)])
        floor = _RANK_TOLERANCE * np.eye(3) * (information + 1.0)
        return np.asarray(np.linalg.inv(information + heading + floor))
