"""A simulated run as files: all that `replay` or the node needs, and the truth."""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict
from pathlib import Path
from typing import Any

from kalman_localization.errors import InputError
from kalman_localization.inputs.map_file import write_map
from kalman_localization.inputs.parameter_file import write_parameters
from kalman_localization.offline.bags.writer import BagWriter
from kalman_localization.offline.replay.trajectory_files import tum_line
from kalman_localization.offline.workspace.progress import progress
from kalman_localization.offline.workspace.result_folder import replacing
from kalman_localization.simulation import wiring
from kalman_localization.simulation.controls import Controls
from kalman_localization.simulation.simulator import OdometryEvent, Simulation

BAG, MAP, PARAMETERS, TRUTH = "bag", "beacons.csv", "parameters.yaml", "truth.tum"

_CONTROLS = "simulation.json"
_FILES = (f"{BAG}/{BAG}.mcap", f"{BAG}/metadata.yaml", MAP, PARAMETERS, TRUTH, _CONTROLS)


@contextmanager
def replacing_run(folder: Path, controls: Controls) -> Iterator[Path]:
    """A draft folder whose files replace an earlier simulated run, but never a real one."""
    if not (folder / _CONTROLS).exists():
        for path in (folder / name for name in (BAG, MAP, PARAMETERS, TRUTH)):
            if path.exists():
                raise InputError(f"{path}: exists and is not simulated; choose another --out")
    with replacing(folder, _FILES) as draft:
        yield draft
        (draft / _CONTROLS).write_text(json.dumps(asdict(controls), indent=2) + "\n")
        (folder / BAG).mkdir(exist_ok=True)


def write_setup(folder: Path, simulation: Simulation, parameters: dict[str, Any]) -> None:
    """Write the map, and the robot's parameters together with these."""
    write_map(folder / MAP, simulation.beacons)
    write_parameters(
        folder / PARAMETERS, parameters | wiring.localizer_parameters(simulation.scenario)
    )


def write_run(folder: Path, simulation: Simulation) -> None:
    """Write the bag, and the truth once more as a TUM file."""
    scenario = simulation.scenario
    rate = scenario.odometry.rate + sum(sensor.rate for sensor in scenario.sensors)
    events = progress(simulation.events(), round(rate * scenario.duration), "simulate", "messages")
    with BagWriter(folder / BAG) as bag, (folder / TRUTH).open("w") as truth:
        for sensor in scenario.sensors:
            frames = wiring.BASE_FRAME, wiring.sensor_frame(sensor.name)
            bag.static_transform(scenario.start_stamp, *frames, sensor.mount, sensor.height)
        for event in events:
            if isinstance(event, OdometryEvent):
                _write_odometry(bag, event)
                truth.write(tum_line((event.stamp, *event.truth)))
            else:
                name = event.scan.sensor
                bag.scan(name, wiring.sensor_frame(name), event.scan, event.arrival)


def _write_odometry(bag: BagWriter, event: OdometryEvent) -> None:
    stamp, pose, twist, truth = event
    frames = wiring.ODOM_FRAME, wiring.BASE_FRAME
    bag.odometry(wiring.ODOMETRY_TOPIC, stamp, pose, twist, stamp, *frames)
    bag.pose(wiring.TRUTH_TOPIC, stamp, truth, wiring.MAP_FRAME)
