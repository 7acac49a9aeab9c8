"""A scan as the filter takes it: ids looked up, noise filled in, and one model for all rows."""

from collections import defaultdict
from collections.abc import Callable, Container
from typing import NamedTuple

import numpy as np

from kalman_localization.arrays import Array
from kalman_localization.localization.beacons import BeaconId
from kalman_localization.localization.models.catalog import models_for
from kalman_localization.localization.models.measurement import Measured, MeasurementModel
from kalman_localization.localization.models.system import Sensor
from kalman_localization.localization.models.view import View, view_of
from kalman_localization.localization.scan import Scan
from kalman_localization.localization.se2 import Twist

UNNAMED = -1
"""In place of a map row, for an observation without an id."""
UNMAPPED = -2
"""The same for one whose model needs no map."""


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
        return self.scan.height if self.scan.slant or self.model.locates_on_level else np.nan

    def take(self, which: list[int]) -> "Observations":
        """Some of them."""
        rows, beacons = ([each[at] for at in which] for each in (self.rows, self.beacons))
        return self._replace(measured=self.measured.take(which), rows=rows, beacons=beacons)

    def view(self, state: Array, velocity: Twist) -> tuple[View, Array]:
        """The sensor's view for this state, and its Jacobian."""
        sensor, mount = self.sensor, self.scan.sensor_in_base
        return view_of(state.tolist(), sensor.first, mount, velocity, sensor.options.time_offset)


def identify(
    scan: Scan, sensor: Sensor, row_of: Callable[[BeaconId], int | None]
) -> tuple[list[int | None], list[str]]:
    """Each observation's map row, or None for an id that has none; and those ids."""
    if scan.ids is None or not sensor.options.use_ids:
        return [UNNAMED if scan.fix is None else UNMAPPED] * len(scan.ranges), []
    rows = [UNNAMED if name is None else row_of(name) for name in scan.ids]
    return rows, [str(name) for name, row in zip(scan.ids, rows, strict=True) if row is None]


def observations_in(
    scan: Scan, sensor: Sensor, beacons: list[int | None], whole_tags: Container[int] = ()
) -> list[Observations]:
    """The usable observations, given their map rows and which tags' orientations to use."""
    models = models_for(scan, sensor.options, [beacon != UNNAMED for beacon in beacons], whole_tags)
    named: defaultdict[MeasurementModel, dict[int, int]] = defaultdict(dict)
    for row, (model, beacon) in enumerate(zip(models, beacons, strict=True)):
        if model is not None and beacon is not None:
            named[model][row] = beacon
    groups = []
    for model, members in named.items():
        rows, measured = list(members), model.read(scan, sensor.options)
        if len(rows) < len(beacons):
            measured = measured.take(rows)
        if len(rows) > 1 or not model.shares_offset:  # One alone would only fit that offset.
            mapped = list(members.values())
            groups.append(
                Observations(scan, sensor, model, model.among(measured, mapped), rows, mapped)
            )
    return groups
