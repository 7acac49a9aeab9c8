"""Fit the peers' noise against the truth: `python -m benchmarks.tune_peers DATA_DIR`.

It prints the values of `TUNED` and `TUNED_VELOCITY` in benchmarks/real_runs/contenders.py.
Our own filter gets no such help.
"""

import argparse
from collections.abc import Callable
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import TypeVar

import numpy as np

from benchmarks.peers.filterpy_peer import filterpy_track
from benchmarks.peers.motion import Noise, timeline
from benchmarks.peers.velocity_peer import VelocityNoise, velocity_track
from benchmarks.real_runs.run import Run
from benchmarks.real_runs.runs import FULL_RUNS, RUN_NAMES, WITHOUT_ODOMETRY, data_set, load
from kalman_localization.offline.evaluation.scoring import score

_STARTS = (Noise(), Noise(turn=0.025, drift=0.00625, range_factor=8.0))
"""The second is for good odometry and biased ranges, which the first start gates out."""
_FACTORS = (4.0, 2.0, 2.0)
_WORTHWHILE = 0.997
_MAX_POSES = 5000
_DATA_SETS = (*dict.fromkeys(map(data_set, FULL_RUNS)), *WITHOUT_ODOMETRY)

_Noise = TypeVar("_Noise", Noise, VelocityNoise)


def tune(runs: list[Run]) -> tuple[Noise, float]:
    """Coordinate descent on the textbook EKF's mean RMSE, in one coarse pass and two finer."""
    # The motion noise does not depend on the rate, so fewer poses give the same optimum sooner.
    thinned = [replace(r, odometry=r.odometry[:: 1 + len(r.odometry) // _MAX_POSES]) for r in runs]
    timelines = [(run, timeline(run)) for run in thinned]

    @cache
    def error(noise: Noise) -> float:
        scores = [score(filterpy_track(run, steps, noise), run.truth) for run, steps in timelines]
        return float(np.mean([each.rmse for each in scores]))

    best = min((_descend(error, start) for start in _STARTS), key=error)
    return best, error(best)


def tune_velocity(run: Run) -> tuple[VelocityNoise, float]:
    """The same for the constant-velocity EKF."""

    @cache
    def error(noise: VelocityNoise) -> float:
        return score(velocity_track(run, noise), run.truth).rmse

    best = _descend(error, VelocityNoise())
    return best, error(best)


def _descend(error: Callable[[_Noise], float], best: _Noise) -> _Noise:
    for factor in _FACTORS:
        for name in reversed(best._fields):
            for step in (factor, 1 / factor):
                while error(trial := _scaled(best, name, step)) < _WORTHWHILE * error(best):
                    best = trial
    return best


def _scaled(noise: _Noise, name: str, factor: float) -> _Noise:
    return noise._replace(**{name: getattr(noise, name) * factor})


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="the folder with the authors' files")
    parser.add_argument("--data-sets", nargs="+", choices=_DATA_SETS, default=_DATA_SETS)
    arguments = parser.parse_args()
    for name in arguments.data_sets:
        runs = [load(arguments.data, run) for run in RUN_NAMES if data_set(run) == name]
        noise, rmse = tune_velocity(runs[0]) if name in WITHOUT_ODOMETRY else tune(runs)
        print(f'"{name}": {noise},  # {rmse:.3f} m', flush=True)


if __name__ == "__main__":
    main()
