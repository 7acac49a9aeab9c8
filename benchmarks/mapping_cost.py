"""What a scan costs while mapping, by the size of the map: `python -m benchmarks.mapping_cost`.

The robot drives down an aisle with a beacon every metre, and sees about ten at once.
"""

import argparse
import time
import tracemalloc

import numpy as np

from kalman_localization import BeaconMap, Localizer, Options, Pose, Scan, SensorOptions

_STEP, _PERIOD, _REACH = 0.2, 0.1, 6.0
_RANGE_STD, _BEARING_STD = 0.02, 0.005
_TIMED, _TRACED = 200, 20
"""Scans at each size."""


def costs(sizes: list[int], ids: bool) -> list[tuple[float, float]]:
    """At each number of beacons: a scan's median CPU seconds, and the most bytes it allocates."""
    rng, count = np.random.default_rng(1), 2 * max(sizes) + 100
    points = np.arange(count) + rng.uniform(-0.3, 0.3, count) + 3j * (-1) ** np.arange(count)
    sensors = {"lidar": SensorOptions(range_std=_RANGE_STD, bearing_std=_BEARING_STD)}
    localizer = Localizer(BeaconMap([], []), Options(sensors=sensors, mapping=True))
    steps = iter(range(round(count / _STEP)))

    def scan() -> float:
        step = next(steps)
        (rows,) = np.nonzero(abs(points - step * _STEP) < _REACH)
        lines = points[rows] - step * _STEP
        measured = rng.normal(abs(lines), _RANGE_STD), rng.normal(np.angle(lines), _BEARING_STD)
        began = time.process_time()
        localizer.add_odometry(step * _PERIOD, Pose(step * _STEP + rng.normal(0, 0.002)))
        localizer.add_scan(Scan("lidar", step * _PERIOD, *measured, rows.tolist() if ids else None))
        return time.process_time() - began

    results = []
    for size in sizes:
        while len(localizer.beacons) < size:
            scan()
        seconds = float(np.median([scan() for _ in range(_TIMED)]))
        tracemalloc.start()
        for _ in range(_TRACED):
            scan()
        results.append((seconds, float(tracemalloc.get_traced_memory()[1])))
        tracemalloc.stop()
    return results


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--sizes", type=int, nargs="+", default=[100, 1000])
    sizes = parser.parse_args().sizes
    print(
        "| Ids | Beacons | Time, ms | Over the first | Memory, MB | Over the first |\n"
        + "|---" * 6
        + "|"
    )
    for ids in (True, False):
        results = costs(sizes, ids)
        for size, (seconds, memory) in zip(sizes, results, strict=True):
            print(
                f"| {'yes' if ids else 'no'} | {size:,} | {seconds * 1e3:.1f} | "
                f"{seconds / results[0][0]:.2f} | {memory / 1e6:.1f} | "
                f"{memory / results[0][1]:.2f} |"
            )


if __name__ == "__main__":
    main()
