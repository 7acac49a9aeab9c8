"""Rightly set-up robots on random days, beside the plain EKF: `python -m benchmarks.campaign`.

It exits with an error if there is a false alarm, or if a kind of robot is over 1.25 times worse.
"""

import argparse
import math
import sys
from collections import defaultdict
from collections.abc import Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from itertools import takewhile
from typing import NamedTuple

import numpy as np

from benchmarks.ordinary.days import STEP
from benchmarks.ordinary.robots import Odometry, Robot, TurnRate, draw_robot
from benchmarks.ordinary.surroundings import Crowded
from benchmarks.ordinary.wear import Worn
from kalman_localization import Localizer, Pose, PoseCovariance, State
from kalman_localization.arrays import Array
from kalman_localization.localization.options import PLAIN_EKF
from kalman_localization.offline.evaluation.scoring import (
    COLUMNS,
    ProtectionScore,
    Score,
    protection_score,
    row_of,
    score,
)

MOST_HARM = 1.25
"""Times the plain EKF's error."""
START = PoseCovariance(0.01, 0.0, 0.0, 0.01, 0.0, 0.01)
_SETTLING = 5.0
"""Seconds at the start that are not scored. The plain EKF is told its pose, and ours may search."""


class Run(NamedTuple):
    """One localizer through one robot's day."""

    robot: Robot
    localizer: Localizer
    trajectory: Array
    """With the protection level and `localized` as further columns."""
    alarms: list[tuple[float, str]]
    """When each began: the pose is lost, the model is contradicted, or a mistake is named."""

    def score(self, after: float = _SETTLING, widening: float = 1.0) -> Score:
        """With the ellipse `widening` times as wide."""
        rows = self.trajectory[self.trajectory[:, 0] >= after]
        rows[:, 4:] *= widening**2
        return score(rows, self._truth)

    @property
    def protection(self) -> ProtectionScore:
        """Of every pose."""
        return protection_score(self.trajectory, self._truth)

    @property
    def _truth(self) -> Array:
        poses = self.robot.day.poses
        return np.column_stack([np.arange(len(poses)) * STEP, poses])


class Result(NamedTuple):
    """What the rates are made of."""

    seed: int
    kinds: list[str]
    alarms: list[tuple[float, str]]
    gross: float
    """The share of the poses that are outside twice their 95% ellipse."""
    inside: float
    rmse: float
    plain_rmse: float
    protection: ProtectionScore


def run(robot: Robot, until: float = math.inf, **changes: object) -> Run:
    """With the defaults, but for `changes` to the options."""
    start = (Pose(*robot.day.poses[0].tolist()), START) if robot.knows_start else None
    localizer = Localizer(robot.beacons, robot.options(**changes), start)
    rows, alarms, alarm = [], [], ""
    for message in takewhile(lambda each: each.stamp < until, robot.messages()):
        if isinstance(message, TurnRate):
            localizer.add_gyro(*message)
            continue
        is_odometry = isinstance(message, Odometry)
        if (
            estimate := localizer.add_odometry(*message)
            if is_odometry
            else localizer.add_scan(message)
        ):
            rows.append((*row_of(estimate), localizer.protection.position, localizer.localized))
        status = localizer.status
        said = [*status.symptoms, *(each.mistake.name for each in status.explanations)]
        before, alarm = alarm, "lost" if status.state is State.LOST else ", ".join(said)
        if alarm and not before:
            alarms.append((round(message.stamp), alarm))
    return Run(robot, localizer, np.reshape(rows, (-1, len(COLUMNS) + 2)), alarms)


def result_of(seed: int, seconds: float, kind: type[Robot] = Robot) -> Result:
    """One random robot."""
    robot = kind(*draw_robot(seed, seconds))
    ours, plain = run(robot), run(robot._replace(knows_start=True), **PLAIN_EKF)
    scores, gross = ours.score(), 1 - ours.score(widening=2.0).inside
    plain_rmse = plain.score(max([_SETTLING, *ours.trajectory[:1, 0]])).rmse
    return Result(
        seed,
        robot.kinds,
        ours.alarms,
        gross,
        scores.inside,
        scores.rmse,
        plain_rmse,
        ours.protection,
    )


def by_kind(results: Sequence[Result]) -> dict[str, list[Result]]:
    """A robot is of several kinds."""
    groups = defaultdict(list, {"all": list(results)})
    for result in results:
        for kind in result.kinds:
            groups[kind].append(result)
    return dict(sorted(groups.items(), key=lambda item: item[0].lower()))


def harm(results: Sequence[Result]) -> float:
    """The median of our error over the plain EKF's. Its lock-outs would flatter a mean."""
    return float(np.median(np.nan_to_num([r.rmse / r.plain_rmse for r in results], nan=np.inf)))


def table(results: Sequence[Result], seconds: float) -> Iterator[str]:
    """As Markdown."""
    yield (
        "| Kind | Hours | False alarms an hour | Grossly outside | Inside | Error over plain "
        "| Over the level | Median level, m | Localized |"
    )
    yield "|" + "---|" * 9
    for kind, group in by_kind(results).items():
        hours, alarms = len(group) * seconds / 3600, sum(len(each.alarms) for each in group)
        gross, inside = np.nanmean([(each.gross, each.inside) for each in group], axis=0)
        figures = f"{alarms / hours:.2f} | {gross:.2%} | {inside:.1%} | {harm(group):.2f}"
        passed, levels, localized = np.transpose([each.protection for each in group])
        held = (
            f"{np.nanmean(passed):.3%} | {np.nanmedian(levels):.2f} | {np.nanmean(localized):.1%}"
        )
        yield f"| {kind} | {hours:.1f} | {figures} | {held} |"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--hours", type=float, default=20.0, help="robot-hours in all")
    parser.add_argument("--seconds", type=float, default=240.0, help="of each robot's day")
    parser.add_argument("--seed", type=int, default=40_000, help="of the first robot")
    parser.add_argument("--jobs", type=int, default=1, help="processes to run at once")
    kinds = parser.add_mutually_exclusive_group()
    for flag, kind in (("--crowded", Crowded), ("--worn", Worn)):
        kinds.add_argument(flag, action="store_const", const=kind, dest="kind", help=kind.__doc__)
    parser.set_defaults(kind=Robot)
    arguments = parser.parse_args()
    seeds = arguments.seed + np.arange(round(arguments.hours * 3600 / arguments.seconds))
    one = partial(result_of, seconds=arguments.seconds, kind=arguments.kind)
    with ProcessPoolExecutor(arguments.jobs) as pool:
        results = list(pool.map(one, seeds.tolist()))
    print(*table(results, arguments.seconds), sep="\n")
    failures = [f"seed {each.seed}: false alarms {each.alarms}" for each in results if each.alarms]
    failures += [f"{kind} is harmed" for kind, g in by_kind(results).items() if harm(g) > MOST_HARM]
    sys.exit("\n".join(failures) or None)


if __name__ == "__main__":
    main()
