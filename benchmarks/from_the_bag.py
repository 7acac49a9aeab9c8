"""Strangers' recordings through `init` and `replay`: `python -m benchmarks.from_the_bag DATA`.

Ours gets the bag and the map, and nothing else. The peer gets the true start pose, and the best of
twelve noise settings by the truth.
"""

import argparse
import itertools
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from benchmarks.convert import write_bag
from benchmarks.peers.filterpy_peer import filterpy_track, fixes_track, free_track
from benchmarks.peers.motion import Noise, timeline
from benchmarks.peers.velocity_peer import VelocityNoise, velocity_track
from benchmarks.real_runs.contenders import replay_track
from benchmarks.real_runs.run import NO_ID, Run
from benchmarks.real_runs.strangers import STRANGERS
from kalman_localization.arrays import Array
from kalman_localization.inputs.map_file import write_map
from kalman_localization.offline.evaluation.scoring import COLUMNS, Score, protection_score, score
from kalman_localization.offline.init.command import init_from_bag

_SENSOR_FACTORS, _MOTION_FACTORS = (0.5, 1.0, 2.0, 4.0), (1 / 3, 1.0, 3.0)
_VARIANCES, _LEVEL = [COLUMNS.index("var_x"), COLUMNS.index("var_y")], len(COLUMNS)


def ours(run: Run) -> Array:
    """The trajectory that a new user gets."""
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        write_bag(run, folder / "bag")
        if map_file := folder / "map.csv" if len(run.beacons) else None:
            write_map(map_file, run.beacons)
        init_from_bag(folder / "bag", folder / "params.yaml", map_file)
        mount = {"beacons.mount.x": run.sensor_ahead} if run.sensor_ahead else {}  # As TF would.
        return replay_track(folder, mount)[0]


def peers(run: Run) -> Iterator[Array]:
    """The textbook EKF's trajectory with each setting."""
    steps = timeline(run) if len(run.odometry) else []
    for sensor, motion in itertools.product(_SENSOR_FACTORS, _MOTION_FACTORS):
        noise = Noise(*(motion * each for each in Noise()[:4]), sensor, sensor)
        acceleration = motion * VelocityNoise().acceleration
        if run.has_fixes:
            yield fixes_track(run, steps, noise)
        elif steps:
            yield filterpy_track(run, steps, noise, use_ids=run.sightings[0, 1] != NO_ID)
        elif run.bearing_std:
            yield free_track(run, noise, acceleration)
        else:
            yield velocity_track(run, VelocityNoise(acceleration, sensor))


def scored(trajectory: Array, truth: Array, truth_std: float) -> Score:
    """With the truth's own error added to the ellipse."""
    widened = trajectory.copy()
    widened[:, _VARIANCES] += truth_std**2
    return score(widened, truth)


def row(name: str, run: Run, truth_std: float) -> str:
    """One recording's figures, as Markdown."""
    trajectory = ours(run)
    own = scored(trajectory, run.truth, truth_std)
    peer = min((scored(each, run.truth, truth_std) for each in peers(run)), key=lambda s: s.rmse)
    level = np.median(trajectory[:, _LEVEL])
    trajectory[:, _LEVEL] += 3 * truth_std
    passed, _, localized = protection_score(trajectory, run.truth)
    errors = (f"{each.rmse:.3f} ({each.inside:.2f})" for each in (own, peer))
    return f"| {name} | {' | '.join(errors)} | {passed:.2%} | {level:.2f} | {localized:.0%} |"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="the folder with the authors' files")
    parser.add_argument("--runs", nargs="+", choices=STRANGERS, default=list(STRANGERS))
    arguments = parser.parse_args()
    print("| Recording | Ours | Tuned EKF | Over the level | Median level, m | Localized |")
    print("|---|---|---|---|---|---|")
    for name in arguments.runs:
        folder, load, truth_std = STRANGERS[name]
        print(row(name, load(arguments.data / folder), truth_std), flush=True)


if __name__ == "__main__":
    main()
