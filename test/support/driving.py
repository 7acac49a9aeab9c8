"""A localizer on a simulated run, with no messages in between."""

from typing import NamedTuple

import numpy as np

from kalman_localization.localization.localizer import Localizer
from kalman_localization.localization.options import Options, SensorOptions
from kalman_localization.localization.results import PoseCovariance
from kalman_localization.offline.evaluation import scoring
from kalman_localization.simulation.scenario import Scenario, SensorModel
from kalman_localization.simulation.simulator import OdometryEvent, Simulation

SPREAD = PoseCovariance(0.01, 0.0, 0.0, 0.01, 0.0, 0.01)


class Drive(NamedTuple):
    localizer: Localizer
    trajectory: np.ndarray
    truth: np.ndarray
    states: list

    def score(self, after=0.0):
        late = self.trajectory[:, 0] >= self.truth[0, 0] + after
        return scoring.score(self.trajectory[late], self.truth)

    @property
    def first_pose_after(self):
        return self.trajectory[0, 0] - self.truth[0, 0]


def hall(duration=20.0, sensor=None, **changes):
    return Scenario(duration=duration, sensors=(SensorModel(**(sensor or {})),), **changes)


def drive(scenario, known_start=True, stated=None, beacons=None, **options):
    simulation = Simulation(scenario)
    sensors = {each.name: SensorOptions(**(stated or {})) for each in scenario.sensors}
    localizer = Localizer(
        beacons or simulation.beacons,
        Options(sensors=sensors, **options),
        (simulation.start, SPREAD) if known_start else None,
    )
    return follow(localizer, simulation.events())


def follow(localizer, events):
    estimates, truth, states = [], [], []
    for event in events:
        if not isinstance(event, OdometryEvent):
            localizer.add_scan(event.scan)
            continue
        truth.append((event.stamp, *event.truth))
        if estimate := localizer.add_odometry(event.stamp, event.pose):
            estimates.append(estimate)
        states.append(localizer.status.state)
    return Drive(localizer, scoring.trajectory_of(estimates), np.array(truth), states)
