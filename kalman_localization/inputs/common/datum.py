"""The map's place on the globe: the plane that touches the WGS 84 ellipsoid at the datum."""

import cmath
import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import pymap3d

REACH = 50_000.0
"""Metres from the datum within which a fix is believed. The ground there is 200 m off the plane."""
_EARTH_RADIUS = 6.371e6
_HIGHEST = 10_000.0


class Datum(NamedTuple):
    """In degrees and metres. `yaw` is the angle in radians from east to the map's x axis."""

    latitude: float
    longitude: float
    altitude: float = 0.0
    yaw: float = 0.0

    @classmethod
    def at_fix(cls, fix: Any, yaw: float = 0.0) -> "Datum":
        """Where a receiver's message says. An altitude that it lacks counts as zero."""
        altitude = round(float(fix.altitude), 1) if abs(fix.altitude) < _HIGHEST else 0.0
        return cls(float(fix.latitude), float(fix.longitude), altitude, yaw)

    def to_map(self, latitude: Any, longitude: Any) -> tuple[Any, Any]:
        """x + iy of places at the datum's altitude, and their straight distances from it.

        A receiver's own altitude is noisy, and is often above the geoid and not the ellipsoid.
        """
        east, north, up = pymap3d.geodetic2enu(latitude, longitude, self.altitude, *self[:3])
        places = (east + 1j * north) * cmath.exp(-1j * self.yaw)
        return places, abs(abs(places) + 1j * up)

    def to_globe(self, x: float, y: float) -> tuple[float, float]:
        """The latitude and the longitude."""
        place = complex(x, y) * cmath.exp(1j * self.yaw)
        drop = abs(place) ** 2 / (2 * _EARTH_RADIUS)
        latitude, longitude, _ = pymap3d.enu2geodetic(place.real, place.imag, -drop, *self[:3])
        return float(latitude), float(longitude)

    def is_same_frame(self, other: "Datum") -> bool:
        """To a centimetre at the origin, and at 100 m from it."""
        _, apart = self.to_map(other.latitude, other.longitude)
        return bool(max(apart, 100 * abs(math.remainder(self.yaw - other.yaw, math.tau))) < 0.01)

    def parameters(self) -> dict[str, float]:
        """By name, to a tenth of a millimetre."""
        return {f"datum.{name}": round(value, 9) for name, value in self._asdict().items()}


@dataclass
class Globe:
    """What all sensors share: the datum, which the first good fix may give."""

    datum: Datum | None = None
    yaw: float = 0.0
    """That of the parameters, which holds for a datum from a fix too."""
