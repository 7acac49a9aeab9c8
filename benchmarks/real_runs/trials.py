"""Finding itself on real runs: started with no pose, and carried away unannounced."""

import math
import tempfile
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from benchmarks.convert import convert
from benchmarks.real_runs.contenders import replay_track
from benchmarks.real_runs.run import Run, poses_at
from benchmarks.real_runs.runs import load
from kalman_localization.arrays import Array
from kalman_localization.localization.se2 import Pose
from kalman_localization.offline.evaluation.scoring import errors

CARRIED_DISTANCE = 3.0
RECOVERED_ERROR = 0.05

_BEFORE = 40.0
_AFTER = 60.0
"""Seconds of the run that are replayed around the event."""


class Trial(NamedTuple):
    """An event at `share` of the way through a run."""

    run: str
    carried: bool
    use_ids: bool
    share: float


class Result(NamedTuple):
    """`delay` is to the first pose, or to the first under `RECOVERED_ERROR` after a carry."""

    delay: float = math.inf
    rmse: float = math.nan
    """From then to the end of the trial: large if the pose that was found is wrong."""


def attempt(data: Path, trial: Trial) -> Result:
    """Replay the stretch of the run around the event."""
    run = load(data, trial.run)
    stamps = run.odometry[run.odometry[:, 0] < run.truth[-1, 0], 0]
    event = float(stamps[int(trial.share * len(stamps))])
    if trial.carried:
        run = window(cut(run, event, _far_from(run, event)), event - _BEFORE, event + _AFTER)
    else:
        run = window(run, event, event + _AFTER)
    changes = {"set_initial_pose": trial.carried, "beacons.use_ids": trial.use_ids}
    with tempfile.TemporaryDirectory() as folder:
        convert(run, Path(folder))
        trajectory, _ = replay_track(Path(folder), changes)
    return measure(trajectory, run.truth, event, trial.carried)


def measure(trajectory: Array, truth: Array, event: float, carried: bool) -> Result:
    """How soon after `event` the trajectory had a pose, or a good one again."""
    after = trajectory[trajectory[:, 0] > event - 1e-5]  # The file's stamps are rounded.
    if not len(after):
        return Result()
    distance = np.hypot(*errors(after, truth)[:, :2].T)
    found = np.flatnonzero(distance < RECOVERED_ERROR) if carried else [0]
    if not len(found):
        return Result()
    delay = max(float(after[found[0], 0]) - event, 0.0)
    return Result(delay, float(np.sqrt(np.nanmean(distance[found[0] :] ** 2))))


def window(run: Run, start: float, end: float) -> Run:
    """The part of the run between two stamps."""

    def inside(rows: Array, margin: float = 0.0) -> Array:
        return rows[(rows[:, 0] >= start - margin) & (rows[:, 0] <= end + margin)]

    return replace(
        run,
        odometry=inside(run.odometry),
        sightings=inside(run.sightings),
        truth=inside(run.truth, margin=1.0),
    )


def cut(run: Run, start: float, end: float) -> Run:
    """The run without the time from `start` to `end`, with stamps and odometry made continuous."""

    def spliced(rows: Array) -> Array:
        later = rows[rows[:, 0] >= end]
        later[:, 0] = later[:, 0] - end + start
        return np.vstack([rows[rows[:, 0] < start], later])

    lifted, put_down = (Pose(*row) for row in poses_at(run.odometry, np.array([start, end])))
    odometry = spliced(run.odometry)
    for row in odometry[odometry[:, 0].searchsorted(start) :]:
        row[1:4] = lifted.compose(put_down.between(Pose(*row[1:4])))
    return replace(
        run, odometry=odometry, sightings=spliced(run.sightings), truth=spliced(run.truth)
    )


def _far_from(run: Run, stamp: float) -> float:
    """The first later stamp at which the robot is `CARRIED_DISTANCE` away."""
    here = poses_at(run.truth, np.array([stamp]))[0, :2]
    later = run.truth[run.truth[:, 0] > stamp]
    return float(later[np.hypot(*(later[:, 1:3] - here).T) >= CARRIED_DISTANCE][0, 0])
