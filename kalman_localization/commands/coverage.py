"""`kalman-localization coverage`."""

import math
from argparse import ArgumentParser, ArgumentTypeError, Namespace
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING

from kalman_localization.errors import InputError

if TYPE_CHECKING:
    from kalman_localization.inputs.parameters.sensor_settings import SensorSettings
    from kalman_localization.inputs.settings import Settings
    from kalman_localization.offline.coverage.sensor import PlannedSensor


def add_arguments(parser: ArgumentParser) -> None:
    """The command's flags."""
    add = parser.add_argument
    add("--map", type=Path, metavar="FILE", help="the beacons; replaces map_file of --params")
    add("--params", type=Path, metavar="FILE", help="take the map and the sensor from it")
    add("--sensor", metavar="NAME", help="which sensor of --params, if it has several")
    add("--out", type=Path, required=True, metavar="DIR", help="where the results go")

    add = parser.add_argument_group("the sensor (these replace what --params says)").add_argument
    kinds = ("range-bearing", "range-only", "bearing-only")
    add("--kind", choices=kinds, help="what it measures (default: by its message type)")
    add("--max-range", type=_within(1e-3, 1e6), required=True, metavar="M", help="how far it sees")
    add("--min-range", type=_within(0, 1e6), default=0.0, metavar="M", help="how near (default: 0)")
    add(
        "--fov-degrees",
        type=_within(10, 360),
        default=360.0,
        metavar="DEG",
        help="its whole horizontal field of view (default: 360)",
    )
    add("--range-std", type=_within(1e-5, 100), metavar="M", help="its range noise")
    add("--bearing-std", type=_within(1e-6, 1), metavar="RAD", help="its bearing noise")
    add("--height", type=_within(-1e3, 1e3), metavar="M", help="its z, if the map has heights")
    add("--no-ids", action="store_true", help="it cannot tell the beacons apart")

    add = parser.add_argument_group("the grid").add_argument
    add(
        "--area",
        type=_within(-1e8, 1e8),
        nargs=4,
        metavar=("XMIN", "YMIN", "XMAX", "YMAX"),
        help="where the robot drives (default: around the beacons)",
    )
    add("--cell", type=_within(1e-3, 1e6), metavar="M", help="cell width (default: 50 across)")


def run(arguments: Namespace) -> None:
    """Predict the coverage, write it, and print its totals."""
    from kalman_localization.inputs.map_file import read_map
    from kalman_localization.inputs.parameter_file import load_settings
    from kalman_localization.inputs.settings import Settings
    from kalman_localization.offline.coverage.grid import Coverage, Grid, area_around
    from kalman_localization.offline.coverage.report import FILES, REPORT, headline, write_results
    from kalman_localization.offline.workspace.result_folder import replacing

    settings = load_settings(arguments.params) if arguments.params else Settings()
    sensor = _planned_sensor(arguments, _chosen_sensor(settings, arguments.sensor))
    map_file = arguments.map or settings.map_file
    if not map_file:
        raise InputError("no map: give --map, or --params with a map_file")
    if any(Path(map_file).resolve() == (arguments.out / name).resolve() for name in FILES):
        raise InputError(f"{map_file}: the results would replace this map; give another --out")
    beacons = read_map(map_file)
    grid = Grid.over(arguments.area or area_around(beacons, sensor), arguments.cell)
    with replacing(arguments.out, FILES) as draft:
        coverage = Coverage.predict(beacons, sensor, grid)
        write_results(coverage, draft)
    for label, text in headline(coverage.summary()).items():
        print(f"{label:<14}{text}")
    print(f"The report is {arguments.out / REPORT}")


def _chosen_sensor(settings: "Settings", name: str | None) -> "SensorSettings":
    if name is None and len(settings.sensors) == 1:
        [name] = settings.sensors
    if name is None or name not in settings.sensors:
        raise InputError(f"--sensor must name one of the sensors: {', '.join(settings.sensors)}")
    return settings.sensors[name]


def _planned_sensor(arguments: Namespace, stated: "SensorSettings") -> "PlannedSensor":
    from kalman_localization.inputs.decoders.catalog import abilities
    from kalman_localization.offline.coverage.sensor import PlannedSensor

    if arguments.min_range >= arguments.max_range:
        raise InputError("--min-range must be below --max-range")
    ranges, bearings, ids = abilities(stated)
    if arguments.kind or not (ranges or bearings):
        ranges, bearings = arguments.kind != "bearing-only", arguments.kind != "range-only"
    range_std = arguments.range_std or stated.range_std
    bearing_std = arguments.bearing_std or stated.bearing_std
    return PlannedSensor(
        max_range=arguments.max_range,
        range_std=range_std if ranges else None,
        bearing_std=bearing_std if bearings else None,
        field_of_view=math.radians(arguments.fov_degrees),
        min_range=arguments.min_range,
        height=(stated.mount.z or 0.0) if arguments.height is None else arguments.height,
        use_ids=ids and stated.use_ids and not arguments.no_ids,
    )


def _within(low: float, high: float) -> Callable[[str], float]:
    def number(text: str) -> float:
        if not low <= (value := float(text)) <= high:
            raise ArgumentTypeError(f"must be from {low:g} to {high:g}, not {text}")
        return value

    return number
