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
from kalman_localization.simulation.messages import Messages
from kalman_localization.simulation.scenario import Scenario
from kalman_localization.simulation.simulator import (
    OdometryEvent,
    ScanEvent,
    Simulation,
    TruthEvent,
)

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
    """Write the map if a sensor needs it, and the robot's parameters together with these."""
    scenario = simulation.scenario
    if scenario.fixes and not (scenario.sensors or scenario.cameras):
        parameters = {name: value for name, value in parameters.items() if name != "map_file"}
    else:
        write_map(folder / MAP, simulation.beacons)
    write_parameters(folder / PARAMETERS, parameters | wiring.localizer_parameters(scenario))


def write_run(folder: Path, simulation: Simulation) -> None:
    """Write the bag, and the truth once more as a TUM file."""
    scenario = simulation.scenario
    devices: list[Any] = [*scenario.sensors, *scenario.cameras, *scenario.fixes, scenario.gyro]
    rate = scenario.odometry.rate + sum(each.rate for each in devices if each)
    events = progress(simulation.events(), round(rate * scenario.duration), "simulate", "messages")
    with BagWriter(folder / BAG) as bag, (folder / TRUTH).open("w") as truth:
        messages = Messages(scenario, bag.message)
        _write_mounts(bag, scenario, messages)
        for event in events:
            if isinstance(event, OdometryEvent | TruthEvent):
                _write_motion(bag, event)
                truth.write(tum_line((event.stamp, *event.truth)))
            elif addressed := messages.of(event):
                bag.write(*addressed, event.arrival)
            elif isinstance(event, ScanEvent):
                name = event.scan.sensor
                bag.scan(name, wiring.sensor_frame(name), event.scan, event.arrival)


def _write_mounts(bag: BagWriter, scenario: Scenario, messages: Messages) -> None:
    stamp = scenario.start_stamp
    for sensor in scenario.sensors:
        frames = wiring.BASE_FRAME, wiring.sensor_frame(sensor.name)
        bag.static_transform(stamp, *frames, sensor.mount, sensor.height)
    if mounts := [messages.camera_mount(stamp, camera) for camera in scenario.cameras]:
        bag.write("/tf_static", bag.message(wiring.TAGS_TYPE, mounts), stamp)


def _write_motion(bag: BagWriter, event: OdometryEvent | TruthEvent) -> None:
    stamp = event.stamp
    if isinstance(event, OdometryEvent):
        frames = wiring.ODOM_FRAME, wiring.BASE_FRAME
        bag.odometry(wiring.ODOMETRY_TOPIC, stamp, event.pose, event.twist, stamp, *frames)
    bag.pose(wiring.TRUTH_TOPIC, stamp, event.truth, wiring.MAP_FRAME)
