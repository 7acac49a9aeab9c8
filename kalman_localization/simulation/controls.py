"""The choices that `simulate` offers as flags and `simulator_node` as parameters."""

import math
from dataclasses import dataclass, replace
from typing import cast, get_args

from kalman_localization.declaration import declare
from kalman_localization.localization.beacons import BeaconMap
from kalman_localization.localization.se2 import Pose
from kalman_localization.simulation.scenario import (
    Layout,
    OdometryModel,
    Scenario,
    SensorKind,
    SensorModel,
)

_MOUNT = Pose(x=0.2)
_WORN_ODOMETRY = OdometryModel(distance_scale=0.95, turn_scale=0.9, drift=0.02)


@dataclass(frozen=True)
class Controls:
    """A scenario with one sensor."""

    seed: int = declare(0, "The same seed gives the same run.", limits=(0, 2**63 - 1))
    arena: float = declare(20.0, "Side of the square arena.", "m", limits=(2.0, 10_000.0))
    beacon_count: int = declare(30, "Beacons in the arena.", limits=(1, 1_000_000))
    layout: str = declare("random", "How they are placed.", choices=get_args(Layout))
    speed: float = declare(0.5, "Top speed.", "m/s", limits=(0.01, 20.0))
    holonomic: bool = declare(False, "The base also moves sideways.")
    sensor: str = declare("range-bearing", "What is measured.", choices=get_args(SensorKind))
    anonymous: bool = declare(False, "Observations carry no ids.")
    max_range: float = declare(8.0, "How far the sensor sees.", "m", limits=(0.5, 10_000.0))
    clutter: float = declare(0.0, "Share of observations that are false.", limits=(0.0, 0.95))
    dropout: float = declare(0.0, "Chance that a beacon in sight is missed.", limits=(0.0, 1.0))
    latency: float = declare(0.0, "From measurement to delivery.", "s", limits=(0.0, 60.0))
    miscalibrated: bool = declare(False, "Odometry and sensor have scale errors and offsets.")
    kidnap_at: float = declare(
        0.0, "When the robot is carried away; 0 is never.", "s", limits=(0.0, 1e9)
    )

    def scenario(self, beacons: BeaconMap | None = None, duration: float = math.inf) -> Scenario:
        """The run on this map or, without one, on the chosen layout."""
        sensor = SensorModel(
            kind=cast(SensorKind, self.sensor),
            ids=not self.anonymous,
            mount=_MOUNT,
            max_range=self.max_range,
            clutter=self.clutter,
            dropout=self.dropout,
            latency=self.latency,
        )
        scenario = Scenario(
            seed=self.seed,
            duration=duration,
            arena=self.arena,
            beacon_count=self.beacon_count,
            layout=cast(Layout, self.layout),
            beacons=beacons,
            speed=self.speed,
            holonomic=self.holonomic,
            kidnaps=(self.kidnap_at,) if self.kidnap_at else (),
            sensors=(sensor,),
        )
        return miscalibrate(scenario) if self.miscalibrated else scenario


DEMO_ROBOT = Controls(speed=1.0, anonymous=True, clutter=0.2, latency=0.05, miscalibrated=True)


def miscalibrate(scenario: Scenario) -> Scenario:
    """The scenario with systematic errors of the size that real robots have."""
    sensors = tuple(
        replace(sensor, range_scale=1.05, range_offset=0.05, bearing_offset=0.02, time_offset=0.04)
        for sensor in scenario.sensors
    )
    return replace(scenario, odometry=_WORN_ODOMETRY, sensors=sensors)
