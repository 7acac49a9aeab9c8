"""The seeded runs of the simulated benchmark."""

import itertools
from collections.abc import Iterator
from dataclasses import replace
from typing import Any, NamedTuple, get_args

from kalman_localization.localization.se2 import Pose
from kalman_localization.simulation.controls import miscalibrate
from kalman_localization.simulation.scenario import Scenario, SensorKind, SensorModel


class Case(NamedTuple):
    """One row of the table."""

    condition: str
    scenario: Scenario
    stated_noise: float = 1.0
    """The noise that the localizer is told, over the real noise of sensors and odometry."""

    @property
    def labels(self) -> list[str]:
        """Arena, speed, sensor, ids and condition."""
        scenario, sensor = self.scenario, self.scenario.sensors[0]
        ids = "ids" if sensor.ids else "anonymous"
        return [
            f"{scenario.arena:g} m",
            f"{scenario.speed:g} m/s",
            sensor.kind,
            ids,
            self.condition,
        ]


def _site(arena: float, beacons: int, reach: float, range_std: float, lever: float) -> Scenario:
    sensor = SensorModel(max_range=reach, range_std=range_std, mount=Pose(lever))
    return Scenario(arena=arena, beacon_count=beacons, sensors=(sensor,))


_TABLE = _site(arena=2.0, beacons=6, reach=3.0, range_std=0.01, lever=0.03)
_HALL = _site(arena=20.0, beacons=20, reach=8.0, range_std=0.05, lever=0.2)
_YARD = _site(arena=200.0, beacons=80, reach=35.0, range_std=0.15, lever=1.0)
_SITES_AND_SPEEDS = (
    (_TABLE, 0.05),
    (_TABLE, 0.5),
    (_HALL, 0.05),
    (_HALL, 0.5),
    (_HALL, 2.0),
    (_YARD, 1.0),
    (_YARD, 5.0),
)


def cases() -> Iterator[Case]:
    """Every site and speed, then every hardship, each with every kind of sensor."""
    clean = [Case("clean", replace(site, speed=speed)) for site, speed in _SITES_AND_SPEEDS]
    for case, kind, ids in itertools.product(
        clean + _hardships(), get_args(SensorKind), (True, False)
    ):
        if kind == "bearing-only" and case.scenario.sensors[0].blocked:
            continue  # Only ranges are ever blocked.
        yield case._replace(scenario=_with_sensor(case.scenario, kind=kind, ids=ids))


def _hardships() -> list[Case]:
    return [
        Case("50% clutter", _with_sensor(_HALL, clutter=0.5)),
        Case("50% clutter", _with_sensor(replace(_YARD, speed=5.0), clutter=0.5)),
        Case("noise overstated 3x", _HALL, stated_noise=3.0),
        Case("noise understated 3x", _HALL, stated_noise=1 / 3),
        Case("miscalibrated", miscalibrate(_HALL)),
        Case("20% blocked", _with_sensor(_HALL, blocked=0.2)),
        Case("clusters", replace(_HALL, layout="clustered", beacon_count=30)),
        Case("holonomic", replace(_HALL, holonomic=True)),
    ]


def _with_sensor(scenario: Scenario, **changes: Any) -> Scenario:
    return replace(scenario, sensors=(replace(scenario.sensors[0], **changes),))
