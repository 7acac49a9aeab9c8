"""Fit the peers' noise against the truth: `python -m benchmarks.tune_peers DATA_DIR`.

It prints the values of `TUNED` in benchmarks/real_runs/contenders.py.
Our own filter gets no such help.
"""

import argparse
from collections.abc import Callable
from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np

from benchmarks.peers.filterpy_peer import filterpy_track
from benchmarks.peers.motion import Noise, timeline
from benchmarks.real_runs.runs import RUN_NAMES, Run, data_set, load
from kalman_localization.offline.evaluation.scoring import score

_STARTS = (Noise(), Noise(turn=0.025, drift=0.00625, range_factor=8.0))
"""The second is for good odometry and biased ranges, which the first start gates out."""
_FACTORS = (4.0, 2.0, 2.0)
_WORTHWHILE = 0.997
_MAX_POSES = 5000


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


def _descend(error: Callable[[Noise], float], best: Noise) -> Noise:
    for factor in _FACTORS:
        for name in reversed(Noise._fields):
            for step in (factor, 1 / factor):
                while error(trial := _scaled(best, name, step)) < _WORTHWHILE * error(best):
                    best = trial
    return best


def _scaled(noise: Noise, name: str, factor: float) -> Noise:
    return noise._replace(**{name: getattr(noise, name) * factor})


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="the folder with the authors' files")
    data = parser.parse_args().data
    for name in dict.fromkeys(map(data_set, RUN_NAMES)):
        noise, rmse = tune([load(data, run) for run in RUN_NAMES if data_set(run) == name])
        print(f'"{name}": {noise},  # {rmse:.3f} m', flush=True)


if __name__ == "__main__":
    main()
