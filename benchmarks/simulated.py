"""The default filter beside the plain EKF on seeded runs: `python -m benchmarks.simulated`."""

import argparse
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from benchmarks.synthetic.cases import Case, cases
from kalman_localization.localization.localizer import Localizer
from kalman_localization.localization.options import (
    PLAIN_EKF,
    OdometryOptions,
    Options,
    SensorOptions,
)
from kalman_localization.localization.results import Estimate, PoseCovariance
from kalman_localization.offline.evaluation.scoring import Score, score, trajectory_of
from kalman_localization.simulation.simulator import OdometryEvent, Simulation

_HEADINGS = (
    *("Arena", "Speed", "Sensor", "Ids", "Condition"),
    *("RMSE, m", "Plain EKF, m", "Inside", "Median NEES", "Recoveries"),
)
_START_SPREAD = PoseCovariance(0.1**2, 0.0, 0.0, 0.1**2, 0.0, 0.1**2)


class Outcome(NamedTuple):
    """One filter on one case."""

    score: Score
    """Over the poses of all seeds together."""
    recoveries: int
    """No run is disturbed, so each one is a false alarm or follows a real failure."""


def evaluate(case: Case, seeds: int, switches: Mapping[str, Any]) -> Outcome:
    """Run the case from its true start pose, with `switches` changed from the defaults."""
    options = replace(_stated_options(case), **switches)
    estimates: list[Estimate] = []
    truth: list[tuple[float, ...]] = []
    recoveries = 0
    for seed in range(seeds):
        simulation = Simulation(replace(case.scenario, seed=seed))
        localizer = Localizer(simulation.beacons, options, (simulation.start, _START_SPREAD))
        for event, estimate in _localize(simulation, localizer):
            estimates.append(estimate)
            truth.append((event.stamp, *event.truth))
        recoveries += localizer.status.recoveries
    return Outcome(score(trajectory_of(estimates), np.array(truth)), recoveries)


def _localize(
    simulation: Simulation, localizer: Localizer
) -> Iterator[tuple[OdometryEvent, Estimate]]:
    for event in simulation.events():
        if not isinstance(event, OdometryEvent):
            localizer.add_scan(event.scan)
        elif estimate := localizer.add_odometry(event.stamp, event.pose):
            yield event, estimate


def _stated_options(case: Case) -> Options:
    """What a user would give: the kind of base and the noise, never the calibration."""
    factor, odometry = case.stated_noise, case.scenario.odometry
    return Options(
        odometry=OdometryOptions(
            holonomic=case.scenario.holonomic,
            distance_noise=factor * odometry.distance_noise,
            turn_noise=factor * odometry.turn_noise,
            drift_noise=factor * odometry.drift_noise,
        ),
        sensors={
            sensor.name: SensorOptions(
                range_std=factor * sensor.range_std, bearing_std=factor * sensor.bearing_std
            )
            for sensor in case.scenario.sensors
        },
    )


def _row(case: Case, seeds: int) -> list[str]:
    (ours, recoveries), plain = evaluate(case, seeds, {}), evaluate(case, seeds, PLAIN_EKF).score
    return [
        *case.labels,
        f"{ours.rmse:.3f}",
        f"{plain.rmse:.3f}",
        f"{ours.inside:.2f}",
        f"{ours.median_nees:.2f}",
        str(recoveries),
    ]


def _print_row(cells: Sequence[str]) -> None:
    print("|", " | ".join(cells), "|", flush=True)


def main(argv: Sequence[str] | None = None) -> None:
    """Print a Markdown table, a row as soon as it is known."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("words", nargs="*", help="run only the rows that contain all of these")
    parser.add_argument("--seeds", type=int, default=3, help="runs for each row")
    parser.add_argument("--duration", type=float, default=120.0, help="seconds for each run")
    arguments = parser.parse_args(argv)
    _print_row(_HEADINGS)
    _print_row(["---"] * len(_HEADINGS))
    for case in cases():
        if all(word in " | ".join(case.labels) for word in arguments.words):
            scenario = replace(case.scenario, duration=arguments.duration)
            _print_row(_row(case._replace(scenario=scenario), arguments.seeds))


if __name__ == "__main__":
    main()
