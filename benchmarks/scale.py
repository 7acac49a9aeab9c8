"""Large maps, long bags and large robots, in simulation: `python -m benchmarks.scale`."""

import argparse
import math
import time
from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from benchmarks.synthetic.process_cost import measure
from kalman_localization.inputs.files.truth_file import read_truth
from kalman_localization.inputs.map_file import write_map
from kalman_localization.inputs.parameters.schema import settings_from
from kalman_localization.localization.beacons import BeaconMap
from kalman_localization.localization.localizer import Localizer
from kalman_localization.offline.bags import simulated_run as files
from kalman_localization.offline.evaluation.scoring import score
from kalman_localization.simulation.scenario import Scenario, SensorModel
from kalman_localization.simulation.simulator import OdometryEvent, ScanEvent, Simulation
from kalman_localization.simulation.wiring import localizer_parameters

MAP_SIZES = (2_000, 100_000)
LENGTH_COMMANDS = (
    "replay {bag} --params {params} --out {out} --no-report",
    "replay {bag} --params {params} --out {out} --truth truth",
    "replay {bag} --params {params} --out {out} --no-report --smooth",
    "survey {bag} --params {params} --out {out}.csv --map {partial}",
)
"""Each is measured on a bag of the usual length and on one ten times as long."""

_TUNE = "tune {bag} --params {params} --out {out}.yaml"
_PARTIAL_MAP = "partial.csv"
_SEARCH_LIMIT = 60.0
_IN_SIGHT, _MAX_RANGE = 30, 8.0


def map_sizes(folder: Path, duration: float) -> Iterator[str]:
    """Replay from a known start, and the search from none, with about 30 beacons in sight."""
    yield "| Beacons | Replay, s | Ratio | CPU, s | Peak memory, MB | RMSE, m | Finds itself |"
    yield "|---" * 7 + "|"
    baseline = None
    for count in MAP_SIZES:
        simulation = _yard(count, duration)
        run = _record(simulation, folder / str(count))
        seconds, cpu_seconds, peak = measure(*_arguments(LENGTH_COMMANDS[0], run))
        baseline = baseline or seconds
        trajectory = np.loadtxt(run / "out/trajectory.csv", delimiter=",", skiprows=1)
        rmse = score(trajectory, read_truth(run / files.TRUTH)).rmse
        yield (
            f"| {count:,} | {seconds:.2f} | {seconds / baseline:.2f} | {cpu_seconds:.2f} "
            f"| {peak:.0f} | {rmse:.3f} | {_search(simulation)} |"
        )


def bag_lengths(folder: Path, duration: float) -> Iterator[str]:
    """Neither time nor memory may grow faster than the bag."""
    usual, long = (
        _record(Simulation(Scenario(duration=factor * duration)), folder / f"{factor}x")
        for factor in (1, 10)
    )
    yield (
        f"| Command | Time for {duration:g} s, s | For {10 * duration:g} s | Ratio "
        "| Peak memory, MB | For the long bag | Ratio |"
    )
    yield "|---" * 7 + "|"
    for command in LENGTH_COMMANDS:
        (time_1, _, peak_1), (time_10, _, peak_10) = (
            measure(*_arguments(command, run)) for run in (usual, long)
        )
        name, *flags = command.split()
        label = " ".join([name, *flags[5:]]) if name == "replay" else name
        yield (
            f"| `{label}` | {time_1:.2f} | {time_10:.2f} "
            f"| {time_10 / time_1:.1f} | {peak_1:.0f} | {peak_10:.0f} | {peak_10 / peak_1:.2f} |"
        )


def robot_sizes(folder: Path, duration: float) -> Iterator[str]:
    """Ten times the observations may take ten times the CPU. The bags are a fifth as long."""
    duration /= 5
    with_sensors = (
        Scenario(duration=duration, sensors=tuple(SensorModel(f"s{each}") for each in range(count)))
        for count in (1, 10)
    )
    jobs = {
        "`tune` with 1 and 10 sensors": (_TUNE, list(map(Simulation, with_sensors))),
        "`survey` without ids, with 10 and 100 beacons in sight": (
            LENGTH_COMMANDS[3],
            [_yard(4 * count, duration, in_sight=count) for count in (10, 100)],
        ),
    }
    yield "| Command | CPU ratio | Peak memory ratio |\n|---|---|---|"
    for label, (command, simulations) in jobs.items():
        small, large = (
            measure(*_arguments(command, _record(each, folder / f"{command[0]}{number}")))
            for number, each in enumerate(simulations)
        )
        yield "| {} | {:.1f} | {:.2f} |".format(label, *np.divide(large, small)[1:])


def _yard(count: int, duration: float, in_sight: int = _IN_SIGHT) -> Simulation:
    side = _MAX_RANGE * math.sqrt(math.pi * count / in_sight)
    sensors = (SensorModel(ids=False, max_range=_MAX_RANGE),)
    return Simulation(Scenario(duration=duration, arena=side, beacon_count=count, sensors=sensors))


def _start(simulation: Simulation) -> dict[str, object]:
    pose = {f"initial_pose.{key}": value for key, value in simulation.start._asdict().items()}
    return {"set_initial_pose": True, **pose}


def _record(simulation: Simulation, folder: Path) -> Path:
    files.write_setup(
        folder, simulation, {"map_file": str(folder / files.MAP), **_start(simulation)}
    )
    files.write_run(folder, simulation)
    write_map(
        folder / _PARTIAL_MAP, BeaconMap(simulation.beacons.ids[:2], simulation.beacons.xy[:2])
    )
    return folder


def _arguments(command: str, run: Path) -> list[str]:
    paths = {"bag": run / files.BAG, "params": run / files.PARAMETERS, "out": run / "out"}
    paths["partial"] = run / _PARTIAL_MAP
    return [word.format_map(paths) for word in command.split()]


def _localizer(simulation: Simulation, parameters: dict[str, object]) -> Localizer:
    settings = settings_from(localizer_parameters(simulation.scenario) | parameters)
    return Localizer(simulation.beacons, settings, settings.initial)


def _timed_events(
    simulation: Simulation, localizer: Localizer
) -> Iterator[tuple[OdometryEvent | ScanEvent, float]]:
    """Each event after the localizer took it, and the seconds that it needed."""
    for event in simulation.events():
        start = time.perf_counter()
        if isinstance(event, OdometryEvent):
            localizer.add_odometry(event.stamp, event.pose)
        else:
            localizer.add_scan(event.scan)
        yield event, time.perf_counter() - start


def _error(localizer: Localizer, event: OdometryEvent) -> float:
    estimate = localizer.estimate
    return math.dist(estimate.pose[:2], event.truth[:2]) if estimate else math.nan


def _search(simulation: Simulation) -> str:
    localizer = _localizer(simulation, {})
    work = elapsed = 0.0
    for event, seconds in _timed_events(simulation, localizer):
        work += seconds
        elapsed = event.arrival - simulation.scenario.start_stamp
        if isinstance(event, OdometryEvent) and localizer.estimate:
            error = _error(localizer, event)
            return f"{elapsed:.2f} s into the run, in {work:.2f} s of work, {error:.3f} m off"
        if elapsed >= _SEARCH_LIMIT:
            break
    return f"not within {elapsed:.0f} s of the run and {work:.1f} s of work"


_PARTS = {"maps": map_sizes, "lengths": bag_lengths, "sizes": robot_sizes}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--parts", nargs="+", choices=_PARTS, default=list(_PARTS))
    parser.add_argument("--duration", type=float, default=300.0, help="of the usual run, in s")
    arguments = parser.parse_args()
    for part in arguments.parts:
        with TemporaryDirectory() as folder:
            for line in _PARTS[part](Path(folder), arguments.duration):
                print(line, flush=True)
        print()


if __name__ == "__main__":
    main()
