"""Simulated robots that are set up wrongly, each by one mistake of a given size."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from kalman_localization import BeaconMap, Pose, Scan
from kalman_localization.localization.results import Mistake
from kalman_localization.localization.se2 import arc_between, exp
from kalman_localization.simulation.scenario import OdometryModel, Scenario, SensorModel
from kalman_localization.simulation.simulator import Event, OdometryEvent, ScanEvent, Simulation

_WHEELS = OdometryModel(distance_noise=0.015, turn_noise=0.03, drift_noise=0.015)
_MOUNT = Pose(x=0.2)
_ANCHORS = BeaconMap(list("01234"), [(-6, -5), (6, -6), (7, 5), (-5, 6), (0, 7)], [0.0] * 5)
ROBOTS = {
    "camera": Scenario(
        arena=12.0,
        beacon_count=24,
        odometry=_WHEELS,
        sensors=(SensorModel(field_of_view=1.3, bearing_std=0.01, mount=_MOUNT),),
    ),
    "lidar": Scenario(
        arena=12.0,
        beacon_count=10,
        odometry=_WHEELS,
        sensors=(
            SensorModel(ids=False, max_range=15.0, range_std=0.02, bearing_std=0.005, mount=_MOUNT),
        ),
    ),
    "UWB": Scenario(
        beacons=_ANCHORS,
        odometry=_WHEELS,
        sensors=(SensorModel(kind="range-only", max_range=30.0, range_std=0.1, mount=_MOUNT),),
    ),
}

SIZES = {
    Mistake.CLOCK: (0.05, 5.0),
    Mistake.RANGE_SCALE: (0.02, 1.0),
    Mistake.MAP_SCALE: (0.02, 1.2),
    Mistake.DISTANCE_SCALE: (0.05, 2.0),
    Mistake.TURN_SCALE: (0.05, 2.0),
    Mistake.MOUNT_X: (0.03, 1.0),
    Mistake.MOUNT_Y: (0.03, 1.0),
    Mistake.MOUNT_YAW: (0.03, math.pi),
    Mistake.HEIGHT: (0.5, 5.0),
    Mistake.MIRRORED_MAP: (1.0, 1.0),
    Mistake.MIRRORED_SCAN: (1.0, 1.0),
    Mistake.SWAPPED_IDS: (1.0, 1.0),
}
"""The smallest and the largest. Scales go by logarithms, and the largest reverse an axis."""
_NOT_FOR = {
    "camera": (Mistake.HEIGHT,),
    "lidar": (Mistake.HEIGHT, Mistake.SWAPPED_IDS),
    "UWB": (Mistake.MOUNT_YAW, Mistake.MIRRORED_SCAN),
}
_REVERSED = 1.5


class Case(NamedTuple):
    """`mistake` is None for a robot that is set up rightly."""

    robot: str
    seed: int
    mistake: Mistake | None = None
    size: float = 0.0


def random_cases(seed: int, seeds: int, rng: np.random.Generator) -> Iterator[Case]:
    """Every mistake on every robot. Each seed draws from its own part of the sizes' logarithms."""
    for robot in ROBOTS:
        for number, (mistake, (low, high)) in enumerate(SIZES.items()):
            share = ((seed + number) % seeds + rng.random()) / seeds
            sign = 1 if mistake in (Mistake.CLOCK, Mistake.HEIGHT) else rng.choice([-1, 1])
            if mistake not in _NOT_FOR[robot]:
                yield Case(robot, seed, mistake, float(sign * low * (high / low) ** share))


def play(case: Case, duration: float) -> tuple[Scenario, BeaconMap, Iterator[Event]]:
    """The true scenario, and the map and the events as the localizer gets them."""
    scenario = replace(ROBOTS[case.robot], seed=case.seed, duration=duration)
    if case.mistake is Mistake.HEIGHT:
        scenario = replace(
            scenario, beacons=BeaconMap(_ANCHORS.ids, _ANCHORS.xy, [case.size] * len(_ANCHORS))
        )
    simulation = Simulation(scenario)
    return scenario, _spoiled_map(simulation, case), _spoiled_events(simulation, case)


def _spoiled_map(simulation: Simulation, case: Case) -> BeaconMap:
    beacons = simulation.beacons
    ids, xy = list(beacons.ids), beacons.xy
    if case.mistake is Mistake.MAP_SCALE:
        xy = xy * math.exp(case.size)
    elif case.mistake is Mistake.MIRRORED_MAP:
        xy = xy[:, ::-1]
    elif case.mistake is Mistake.SWAPPED_IDS:
        first, second = np.random.default_rng(case.seed).choice(len(ids), 2, replace=False)
        ids[first], ids[second] = ids[second], ids[first]
    return BeaconMap(ids, xy, None if case.mistake is Mistake.HEIGHT else beacons.z)


def _spoiled_events(simulation: Simulation, case: Case) -> Iterator[Event]:
    factor = -1.0 if abs(case.size) > _REVERSED else math.exp(case.size / _REVERSED)
    distance_scale = factor if case.mistake is Mistake.DISTANCE_SCALE else 1.0
    turn_scale = factor if case.mistake is Mistake.TURN_SCALE else 1.0
    true, reported = Pose(), Pose()
    for event in simulation.events():
        if isinstance(event, OdometryEvent):
            (forward, left, turn), true = arc_between(true, event.pose), event.pose
            reported = reported.compose(exp(distance_scale * forward, left, turn_scale * turn))
            yield event._replace(pose=reported)
        elif isinstance(event, ScanEvent):
            yield event._replace(scan=_spoiled_scan(event.scan, case))


def _spoiled_scan(scan: Scan, case: Case) -> Scan:
    mount, size = scan.sensor_in_base, case.size
    changes = {
        Mistake.CLOCK: {"stamp": scan.stamp + size},
        Mistake.RANGE_SCALE: {"ranges": scan.ranges * math.exp(size)},
        Mistake.MOUNT_X: {"sensor_in_base": mount._replace(x=mount.x - size)},
        Mistake.MOUNT_Y: {"sensor_in_base": mount._replace(y=mount.y - size)},
        Mistake.MOUNT_YAW: {"sensor_in_base": mount._replace(yaw=mount.yaw - size)},
        Mistake.MIRRORED_SCAN: {"bearings": -scan.bearings},
    }
    return scan._replace(**changes.get(case.mistake, {}))
