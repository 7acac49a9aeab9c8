"""A run's observations as arrays, a table for each sensor and measurement model."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from kalman_localization.arrays import Array, Indices, Mask
from kalman_localization.localization.models.measurement import Measured, MeasurementModel
from kalman_localization.localization.models.observations import UNNAMED, Observations
from kalman_localization.localization.models.system import Sensor

_SCANS_AT_ONCE = 500
"""Scans are packed into arrays this often, as each costs a kilobyte until then."""


class Sightings(NamedTuple):
    """Each array has an entry an observation."""

    sensor: Sensor
    model: MeasurementModel
    measured: Measured
    stamps: Array
    mounts: Array
    heights: Array
    """NaN where ranges are horizontal."""
    beacons: Indices
    """`UNNAMED` where the beacon is not known."""
    named: Mask
    """Whether an id gave the beacon."""

    @classmethod
    def of(cls, scans: Sequence[tuple[Observations, list[int]]]) -> "Sightings":
        """From scans of one sensor and model, each with the beacons that it was matched to."""
        counts, first = [len(beacons) for _, beacons in scans], scans[0][0]
        return cls(
            first.sensor,
            first.model,
            Measured.joined([seen.measured for seen, _ in scans]),
            np.repeat([seen.scan.stamp for seen, _ in scans], counts),
            np.repeat([seen.scan.sensor_in_base for seen, _ in scans], counts, axis=0),
            np.repeat([seen.height for seen, _ in scans], counts),
            np.concatenate([beacons for _, beacons in scans]),
            np.concatenate([seen.beacons for seen, _ in scans]) != UNNAMED,
        )

    @classmethod
    def joined(cls, parts: Sequence["Sightings"]) -> "Sightings":
        """The observations of all `parts`."""
        sensors, models, measured, *columns = zip(*parts, strict=True)
        return cls(sensors[0], models[0], Measured.joined(measured), *map(np.concatenate, columns))

    def take(self, which: Any) -> "Sightings":
        """Some of the observations."""
        sensor, model, measured, *columns = self
        return Sightings(sensor, model, measured.take(which), *(each[which] for each in columns))


class SightingLog:
    """Gathers scans as they come."""

    def __init__(self) -> None:
        self.observations = 0
        self._loose: dict[object, list[tuple[Observations, list[int]]]] = {}
        self._packed: dict[object, list[Sightings]] = {}

    def add(self, seen: Observations, beacons: list[int]) -> None:
        """Keep a scan's observations as sightings of these beacons."""
        self.observations += len(beacons)
        kind = seen.sensor.number, seen.model
        self._loose.setdefault(kind, []).append((seen, beacons))
        if len(self._loose[kind]) >= _SCANS_AT_ONCE:
            self._pack(kind)

    def tables(self) -> list[Sightings]:
        """Each in the order of its stamps."""
        for kind in list(self._loose):
            self._pack(kind)
        tables = map(Sightings.joined, self._packed.values())
        return [table.take(np.argsort(table.stamps, kind="stable")) for table in tables]

    def _pack(self, kind: object) -> None:
        self._packed.setdefault(kind, []).append(Sightings.of(self._loose.pop(kind)))
