"""Smoothing, surveying, mapping and tuning on the real runs: `python -m benchmarks.tools DATA`."""

import argparse
import io
import tempfile
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from contextlib import redirect_stderr
from dataclasses import replace
from pathlib import Path

import numpy as np

from benchmarks.convert import convert
from benchmarks.real_runs.run import Run
from benchmarks.real_runs.runs import FULL_RUNS, data_set, load
from kalman_localization.errors import InputError
from kalman_localization.filters.gating import chi_square_limit
from kalman_localization.inputs.map_file import read_map
from kalman_localization.inputs.parameter_file import read_parameters, write_parameters
from kalman_localization.localization.options import OdometryOptions
from kalman_localization.offline.evaluation.scoring import score
from kalman_localization.offline.replay import replay
from kalman_localization.offline.survey.command import survey_bag
from kalman_localization.offline.survey.placing import carried, carried_nodes, rigid_fit
from kalman_localization.offline.tune.command import tune_bag

Rows = dict[str, list[float]]
_SCORES = ("rmse", "inside", "median_nees")
_HEADINGS = {
    "smooth": ("RMSE, m", "Inside", "Median NEES"),
    "survey": ("Beacon RMSE, m", "Beacons found", "Inside"),
    "mapping": ("Beacon RMSE, m", "Pose RMSE, m", "Inside"),
    "tune": ("RMSE, m", "Inside", "Median NEES"),
}


def _score(folder: Path, parameters: Path, smoothed: bool = False) -> list[float]:
    truth, out = str(folder / "truth.tum"), folder / "out"
    summary = replay(folder / "bag", parameters, out, None, truth, False, smoothed)
    return [summary["smoothed_score" if smoothed else "score"][key] for key in _SCORES]


def _changed(folder: Path, changes: dict[str, object]) -> Path:
    write_parameters(folder / "changed.yaml", read_parameters(folder / "params.yaml") | changes)
    return folder / "changed.yaml"


def smooth(run: Run, folder: Path) -> Rows:
    convert(run, folder)
    return {
        label: _score(folder, _changed(folder, {"beacons.use_ids": ids}), smoothed=True)
        for label, ids in (("with ids", True), ("ids removed", False))
    }


def _of_landmarks(run: Run) -> Run:
    landmarks = np.isin(run.sightings[:, 1], [int(name) for name in run.beacons.ids])
    return replace(run, sightings=run.sightings[landmarks])


def survey(run: Run, folder: Path) -> Rows:
    """From landmark sightings only, with no map, scored after rigid alignment."""
    convert(_of_landmarks(run), folder)
    rows = {}
    for label, ids in (("with ids", True), ("ids removed", False)):
        parameters = _changed(folder, {"map_file": "", "beacons.use_ids": ids})
        try:
            survey_bag(folder / "bag", parameters, folder / "surveyed.csv")
        except InputError:
            continue
        found = read_map(folder / "surveyed.csv")
        points, pairs = found.points, [run.beacons.index_of(name) for name in found.ids]
        for _ in range(10):
            true = run.beacons.points[pairs if ids else run.beacons.nearest(points, 1)[:, 0]]
            points = carried(points, rigid_fit(points, true))
        squares = abs(points - true) ** 2
        inside = np.mean(squares / found.std**2 < chi_square_limit(0.95, 2))
        rows[label] = [np.sqrt(squares.mean()), len(found), inside]
    return rows


def mapping(run: Run, folder: Path) -> Rows:
    """The last map, and the poses as they were published, after rigid alignment of that map.

    The share inside the ellipse is without that alignment, from the true start pose.
    """
    convert(_of_landmarks(run), folder)
    _, inside, _ = _score(folder, _changed(folder, {"map_file": "", "mapping": True}))
    found = read_map(folder / "out/map.csv")
    true = run.beacons.points[[run.beacons.index_of(name) for name in found.ids]]
    frame = rigid_fit(found.points, true)
    track = np.loadtxt(folder / "out/trajectory.csv", delimiter=",", skiprows=1, usecols=range(10))
    track[:, 1:4] = carried_nodes(track[:, 1:4], frame)
    beacon_rmse = np.sqrt(np.mean(abs(carried(found.points, frame) - true) ** 2))
    return {"with ids": [beacon_rmse, score(track, run.truth).rmse, inside]}


def tune(run: Run, folder: Path) -> Rows:
    convert(run, folder)
    given = read_parameters(folder / "params.yaml")
    noise = {name: value for name, value in given.items() if name.endswith("_std")}
    for key in ("distance_noise", "turn_noise", "drift_noise"):
        noise[f"odometry.{key}"] = getattr(OdometryOptions(), key)
    rows = {"untuned": _score(folder, folder / "params.yaml")}
    for label, factor in (("tuned", 1), ("from 10x the noise", 10), ("from a tenth", 0.1)):
        wrong = _changed(folder, {name: factor * std for name, std in noise.items()})
        tune_bag(folder / "bag", wrong, folder / "tuned.yaml")
        rows[label] = _score(folder, folder / "tuned.yaml")
    return rows


_TOOLS: dict[str, Callable[[Run, Path], Rows]] = {
    each.__name__: each for each in (smooth, survey, mapping, tune)
}


def _measure(tool: str, data: Path, name: str) -> Rows:
    with tempfile.TemporaryDirectory() as scratch, redirect_stderr(io.StringIO()):
        return _TOOLS[tool](load(data, name), Path(scratch))


def _print_table(tool: str, results: dict[str, Rows]) -> None:
    print(f"| Data | `{tool}` | {' | '.join(_HEADINGS[tool])} | By run |\n|{'---|' * 6}")
    for data in dict.fromkeys(map(data_set, results)):
        runs = [rows for name, rows in results.items() if data_set(name) == data]
        for label in runs[0]:
            table = np.array([rows.get(label, [np.nan] * 3) for rows in runs])
            means = " | ".join(f"{mean:.3g}" for mean in table.mean(axis=0))
            by_run = " ".join(f"{value:.3f}" for value in table[:, 0]) * (len(runs) > 1)
            print(f"| {data} | {label} | {means} | {by_run} |", flush=True)
    print()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="the folder with the authors' files")
    parser.add_argument("--runs", nargs="+", choices=FULL_RUNS, default=FULL_RUNS)
    parser.add_argument("--tools", nargs="+", choices=_TOOLS, default=list(_TOOLS))
    parser.add_argument("--jobs", type=int, default=1, help="processes to run at once")
    arguments = parser.parse_args()
    with ProcessPoolExecutor(arguments.jobs) as pool:
        for tool in arguments.tools:
            pending = {
                run: pool.submit(_measure, tool, arguments.data, run) for run in arguments.runs
            }
            _print_table(tool, {run: future.result() for run, future in pending.items()})


if __name__ == "__main__":
    main()
