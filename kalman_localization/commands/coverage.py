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


def add_arguments(parser: ArgumentParser) -> None:
    """The command's flags."""
    add = parser.add_argument
    add("--map", type=Path, metavar="FILE", help="the beacon map (default: map_file in --params)")
    add(
        "--params",
        type=Path,
        metavar="FILE",
        help="a parameter file from which to take the map, the sensor and the odometry's noise",
    )
    add("--sensor", metavar="NAME", help="the sensor to use, if --params lists several")
    add("--out", type=Path, required=True, metavar="DIR", help="the folder to write the results to")

    add = parser.add_argument_group("the sensor (these flags override --params)").add_argument
    kinds = ("range-bearing", "range-only", "bearing-only", "tdoa", "tags")
    add(
        "--kind",
        choices=kinds,
        help="what the sensor measures (default: inferred from its message type and the map)",
    )
    add(
        "--max-range",
        type=_within(1e-3, 1e6),
        required=True,
        metavar="M",
        help="the largest distance at which the sensor detects a beacon",
    )
    add(
        "--min-range",
        type=_within(0, 1e6),
        default=0.0,
        metavar="M",
        help="the smallest distance at which the sensor detects a beacon (default: 0)",
    )
    add(
        "--fov-degrees",
        type=_within(10, 360),
        default=360.0,
        metavar="DEG",
        help="the sensor's full horizontal field of view (default: 360)",
    )
    add(
        "--range-std",
        type=_within(1e-5, 100),
        metavar="M",
        help="the standard deviation of a range",
    )
    add(
        "--bearing-std",
        type=_within(1e-6, 1),
        metavar="RAD",
        help="the standard deviation of a bearing",
    )
    add(
        "--height",
        type=_within(-1e3, 1e3),
        metavar="M",
        help="the sensor's z in the map frame, used if the map gives beacon heights",
    )
    add("--no-ids", action="store_true", help="the observations carry no beacon ids")

    add = parser.add_argument_group("a camera that sees tags").add_argument
    add(
        "--tag-size",
        type=_within(1e-3, 100),
        metavar="M",
        help="the edge length of a tag's black square",
    )
    add(
        "--corner-std",
        type=_within(1e-7, 1),
        metavar="RAD",
        help="the standard deviation of the direction to a tag's corner, about 0.3 divided by the "
        "focal length in pixels",
    )
    add(
        "--pitch-degrees",
        type=_within(-90, 90),
        metavar="DEG",
        help="the camera's pitch: 0 is level, 90 faces the floor and -90 the ceiling (default: "
        "from its mount, or else facing the tags)",
    )
    add(
        "--vertical-fov-degrees",
        type=_within(5, 180),
        metavar="DEG",
        help="the camera's full vertical field of view (default: that of a 4:3 image)",
    )

    add = parser.add_argument_group("the robot").add_argument
    add(
        "--speed",
        type=_within(0.01, 100),
        default=0.5,
        metavar="M/S",
        help="the robot's driving speed (default: 0.5)",
    )
    add(
        "--rate",
        type=_within(0.01, 1000),
        default=10.0,
        metavar="HZ",
        help="how often each beacon in view is measured (default: 10)",
    )
    add(
        "--route",
        type=Path,
        metavar="FILE",
        help="a TUM or CSV trajectory for the robot to follow (default: it drives between random "
        "goals)",
    )
    add(
        "--heading-degrees",
        type=_within(-360, 360),
        metavar="DEG",
        help="the parked robot's heading, counter-clockwise from the map's x axis (default: "
        "headings all round are tried)",
    )

    add = parser.add_argument_group("the grid").add_argument
    add(
        "--area",
        type=_within(-1e8, 1e8),
        nargs=4,
        metavar=("XMIN", "YMIN", "XMAX", "YMAX"),
        help="the rectangle of the map to evaluate, in metres (default: the area around the "
        "beacons)",
    )
    add(
        "--cell",
        type=_within(1e-3, 1e6),
        metavar="M",
        help="the width of a grid cell (default: about 1/50 of the area's longer side)",
    )


def run(arguments: Namespace) -> None:
    """Predict the coverage, write it, and print its totals."""
    from kalman_localization.inputs.files.truth_file import read_truth
    from kalman_localization.inputs.map_file import read_map
    from kalman_localization.inputs.parameter_file import load_settings
    from kalman_localization.inputs.settings import Settings
    from kalman_localization.offline.coverage.driving import Drive
    from kalman_localization.offline.coverage.grid import Grid, area_around
    from kalman_localization.offline.coverage.planning import planned_sensor
    from kalman_localization.offline.coverage.report import FILES, REPORT, headline, write_results
    from kalman_localization.offline.coverage.results import Coverage, Driving
    from kalman_localization.offline.coverage.wording import describe
    from kalman_localization.offline.workspace.result_folder import replacing
    from kalman_localization.offline.workspace.run_inputs import refuse_to_overwrite

    settings = load_settings(arguments.params) if arguments.params else Settings()
    stated = _chosen_sensor(settings, arguments.sensor)
    map_file = arguments.map or settings.map_file
    if not map_file:
        raise InputError("no map: give --map, or --params with a map_file")
    if arguments.route and not settings.has_odometry:
        raise InputError("--route needs a robot with odometry, but motion_source is none")
    refuse_to_overwrite([arguments.out / name for name in FILES], map_file, arguments.route)
    beacons = read_map(map_file)
    route = read_truth(arguments.route) if arguments.route else None
    sensor = planned_sensor(arguments, stated, beacons)
    grid = Grid.over(arguments.area or area_around(beacons, sensor), arguments.cell)
    heading = None if arguments.heading_degrees is None else math.radians(arguments.heading_degrees)
    drive = Drive(arguments.speed, arguments.rate, settings.odometry)
    with replacing(arguments.out, FILES) as draft:
        driving = (
            Driving.predict(beacons, sensor, grid, drive, route) if settings.has_odometry else None
        )
        coverage = Coverage.predict(beacons, sensor, grid, heading, driving)
        write_results(coverage, draft)
    print(describe(coverage).replace("°", " degrees"))
    for title, figures in headline(coverage.summary()).items():
        print(title, *(f"  {label:<17}{text}" for label, text in figures.items()), sep="\n")
    print(f"The report is {arguments.out / REPORT}")


def _chosen_sensor(settings: "Settings", name: str | None) -> "SensorSettings":
    if name is None and len(settings.sensors) == 1:
        [name] = settings.sensors
    if name is None or name not in settings.sensors:
        raise InputError(f"--sensor must name one of the sensors: {', '.join(settings.sensors)}")
    return settings.sensors[name]


def _within(low: float, high: float) -> Callable[[str], float]:
    def number(text: str) -> float:
        if not low <= (value := float(text)) <= high:
            raise ArgumentTypeError(f"must be from {low:g} to {high:g}, not {text}")
        return value

    return number
