"""A scan as the filter takes it: ids looked up, noise filled in, and one model for all rows."""

from collections import defaultdict
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from kalman_localization.arrays import Array
from kalman_localization.localization.beacons import BeaconId
from kalman_localization.localization.models.catalog import models_for
from kalman_localization.localization.models.measurement import Measured, MeasurementModel
from kalman_localization.localization.models.system import Sensor, System
from kalman_localization.localization.models.view import View, view_of
from kalman_localization.localization.scan import Scan
from kalman_localization.localization.se2 import Twist

UNNAMED = -1
"""In place of a map row, for an observation without an id."""


class Observations(NamedTuple):
    """Those observations of a scan that share a measurement model. Most scans have only one."""

    scan: Scan
    sensor: Sensor
    model: MeasurementModel
    measured: Measured
    rows: list[int]
    """Where each is in the scan."""
    beacons: list[int]
    """The map row that each one's id names."""

    @property
    def identified(self) -> bool:
        """Whether each names a different beacon, so that there is nothing to associate."""
        return UNNAMED not in self.beacons and len(set(self.beacons)) == len(self.beacons)

    @property
    def height(self) -> float:
        """The sensor above the base, or NaN if the ranges are horizontal."""
        return self.scan.height if self.scan.slant else np.nan

    def view(self, state: Array, velocity: Twist) -> tuple[View, Array]:
        """The sensor's view for this state, and its Jacobian."""
        return view_of(state.tolist(), self.sensor.first, self.scan.sensor_in_base, velocity)


def observations_in(
    scan: Scan, system: System, row_of: Callable[[BeaconId], int | None] | None = None
) -> tuple[list[Observations], list[str]]:
    """The usable observations, and the ids for which `row_of`, by default the map, has no row."""
    sensor, row_of = system.sensors[scan.sensor], row_of or system.beacons.index_of
    ids = scan.ids if scan.ids is not None and sensor.options.use_ids else [None] * len(scan.ranges)
    beacons = [UNNAMED if name is None else row_of(name) for name in ids]
    named: defaultdict[MeasurementModel, dict[int, int]] = defaultdict(dict)
    for row, (model, beacon) in enumerate(zip(models_for(scan), beacons, strict=True)):
        if model is not None and beacon is not None:
            named[model][row] = beacon
    groups = []
    for model, members in named.items():
        rows, measured = list(members), model.read(scan, sensor.options)
        if len(rows) < len(beacons):
            measured = measured.take(rows)
        groups.append(Observations(scan, sensor, model, measured, rows, list(members.values())))
    return groups, [str(name) for name, row in zip(ids, beacons, strict=True) if row is None]
