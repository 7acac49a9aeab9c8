"""Convert the public runs to bags: `python -m benchmarks.convert DATA_DIR OUT_DIR`."""

import argparse
import heapq
import sys
from pathlib import Path
from typing import Any

from benchmarks.real_runs.run import NO_ID, Run
from benchmarks.real_runs.runs import RUN_NAMES, load
from kalman_localization.arrays import Array
from kalman_localization.errors import InputError
from kalman_localization.inputs.files.text import write_atomically
from kalman_localization.inputs.map_file import write_map
from kalman_localization.inputs.parameter_file import write_parameters
from kalman_localization.localization.scan import Scan
from kalman_localization.localization.se2 import Pose
from kalman_localization.offline.bags.writer import BagWriter
from kalman_localization.offline.replay.trajectory_files import tum_line


def convert(run: Run, folder: Path) -> None:
    """Write `bag`, `map.csv`, `params.yaml` and `truth.tum` into `folder`."""
    folder.mkdir(parents=True, exist_ok=True)
    write_bag(run, folder / "bag")
    write_map(folder / "map.csv", run.beacons)
    write_parameters(folder / "params.yaml", _parameters(run, folder / "map.csv"))
    write_atomically(folder / "truth.tum", "".join(map(tum_line, run.truth.tolist())))


def _parameters(run: Run, map_file: Path) -> dict[str, Any]:
    """Only what a user would give: the map, the start, the mount and the data sheet's noise."""
    start = {f"initial_pose.{axis}": value for axis, value in run.start._asdict().items()}
    # A lone antenna has no heading that a user could state, so it finds itself.
    motion = {"set_initial_pose": True, **start} if len(run.odometry) else {"motion_source": "none"}
    return {
        "map_file": str(map_file.resolve()),
        **motion,
        "beacons.range_std": run.range_std,
        "beacons.bearing_std": run.bearing_std,
        "beacons.mount.x": run.sensor_ahead,
    }


def write_bag(run: Run, path: Path) -> None:
    """In the default messages."""
    scans = [(float(rows[0, 0]), _scan(rows)) for rows in run.scans()]
    odometry = [(row[0], row[1:]) for row in run.odometry.tolist()]
    with BagWriter(path) as bag:
        # The merge is stable, so a scan is recorded before the odometry of the same stamp.
        for stamp, message in heapq.merge(scans, odometry, key=lambda entry: entry[0]):
            if isinstance(message, Scan) and run.has_fixes:
                bag.pose("fixes", stamp, Pose(message.ranges.item(), message.bearings.item()))
            elif isinstance(message, Scan):
                bag.scan("beacons", "sensor", message)
            else:
                x, y, yaw, speed, turn_rate = message
                bag.odometry("odom", stamp, Pose(x, y, yaw), (speed, 0.0, turn_rate))


def _scan(rows: Array) -> Scan:
    stamps, ids, ranges, bearings = rows.T
    names = None if ids[0] == NO_ID else ids.astype(int).tolist()
    return Scan("beacons", float(stamps[0]), ranges, bearings, names)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="the folder with the authors' files")
    parser.add_argument("out", type=Path, help="gets a folder for each run")
    parser.add_argument("--runs", nargs="+", choices=RUN_NAMES, default=RUN_NAMES)
    arguments = parser.parse_args()
    try:
        for name in arguments.runs:
            convert(load(arguments.data, name), arguments.out / name)
            print(arguments.out / name)
    except InputError as error:
        sys.exit(str(error))


if __name__ == "__main__":
    main()
