"""The localizer's longest call in hard cases: `python -m benchmarks.stalls`.

Each figure is CPU time over that of an ordinary scan of 50 beacons without ids in the same run.
Each call counts with its shortest time in several runs, which leaves out other jobs.
"""

import argparse
import math
import time
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from kalman_localization import (
    BeaconMap,
    Localizer,
    Options,
    Pose,
    PoseCovariance,
    Scan,
    SensorOptions,
)
from kalman_localization.arrays import Array

_REACH, _FIELD = 15.0, 100.0
"""Metres: the sensor's range, and the edge of the map."""
_PERIOD, _SECONDS = 0.05, 12.0
"""Of the odometry and the gyro, and of a case's time in sight. Scans come half as often."""
_SENSOR = SensorOptions(range_std=0.02, bearing_std=0.003)


class Case(NamedTuple):
    """Times are in seconds."""

    in_view: int = 50
    start_stds: tuple[float, float] | None = (0.05, 0.01)
    """In metres and radians."""
    blind: float = 0.0
    second_sensor_delay: float | None = None
    gyro_delay: float | None = None


CASES = {
    "No start pose": Case(start_stds=None),
    "A start pose that is vague by 5 m and 1 rad": Case(start_stds=(5.0, 1.0)),
    "Back in sight after 90 s": Case(blind=90.0),
    "500 beacons in view": Case(500, (0.5, 0.1)),
    "5,000 beacons in view": Case(5000, (0.1, 0.01)),
    "A second sensor that is 1.5 s late": Case(second_sensor_delay=1.5),
    "A gyro that is 0.3 s late": Case(gyro_delay=0.3),
}


def calls(case: Case) -> Iterator[float]:
    """The CPU time of each call."""
    random = np.random.default_rng(0)
    count = round(case.in_view * _FIELD**2 / (math.pi * _REACH**2))
    places = random.uniform(-_FIELD / 2, _FIELD / 2, (count, 2))
    beacons, start = BeaconMap(list(map(str, range(count))), places), None
    _ = beacons.tree  # The node builds it as it reads the map.
    if case.start_stds:
        metres, radians = case.start_stds
        spread = PoseCovariance(metres**2, 0.0, 0.0, metres**2, 0.0, radians**2)
        start = Pose(metres / 2, metres / 2, -radians / 2), spread
    delays = {"first": 0.0, "second": case.second_sensor_delay}
    sensors = {name: _SENSOR for name, delay in delays.items() if delay is not None}
    localizer = Localizer(beacons, Options(sensors=sensors, has_gyro=bool(case.gyro_delay)), start)
    truth = odometry = Pose()
    sent: list[tuple[float, str, tuple[object, ...]]] = []
    for step in range(round((_SECONDS + case.blind) / _PERIOD)):
        stamp, turn = step * _PERIOD, 0.003
        truth = truth.compose(Pose(0.02, 0.0, turn))
        odometry = odometry.compose(Pose(0.0204, 0.0, random.normal(turn, 0.001)))
        seen = (beacons.points - complex(truth.x, truth.y)) * np.exp(-1j * truth.yaw)
        seen = seen[abs(seen) < _REACH]
        for name in sensors if step % 2 == 0 and not 4 < stamp < 4 + case.blind else ():
            ranges = random.normal(abs(seen), _SENSOR.range_std)
            scan = Scan(name, stamp, ranges, random.normal(np.angle(seen), _SENSOR.bearing_std))
            sent.append((stamp + (delays[name] or 0.0), "add_scan", (scan,)))
        if case.gyro_delay:
            sent.append((stamp + case.gyro_delay, "add_gyro", (stamp, turn / _PERIOD)))
        sent.append((stamp, "add_odometry", (stamp, odometry)))
    for _, method, arguments in sorted(sent, key=lambda each: each[0]):
        began = time.process_time()
        getattr(localizer, method)(*arguments)
        yield time.process_time() - began
    assert localizer.estimate and math.dist(localizer.estimate.pose[:2], truth[:2]) < 0.05


def times_of(case: Case, repeats: int) -> Array:
    """Each call's shortest time."""
    return np.min([list(calls(case)) for _ in range(repeats)], axis=0)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--repeats", type=int, default=3, help="runs of each case")
    repeats = parser.parse_args().repeats
    usual = times_of(Case(), repeats)
    scan = np.median(np.sort(usual)[-round(_SECONDS / _PERIOD / 2) :])
    print(f"An ordinary scan takes {1e3 * scan:.1f} ms.\n")
    print("| Case | Longest call, in ordinary scans | All calls, over an ordinary run |")
    print("|---|---|---|")
    for name, case in CASES.items():
        times = times_of(case, repeats)
        print(
            f"| {name} | {times.max() / scan:.1f} | {times.sum() / usual.sum():.1f} |", flush=True
        )


if __name__ == "__main__":
    main()
