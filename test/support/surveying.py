"""A survey of a simulated drive, without a bag, and how far its map is from the truth."""

import numpy as np

from kalman_localization.localization.beacons import BeaconMap
from kalman_localization.localization.localizer import Localizer
from kalman_localization.localization.options import Options, SensorOptions
from kalman_localization.offline.survey import placing
from kalman_localization.offline.survey.gathering import SurveyRecorder
from kalman_localization.offline.survey.survey import survey
from kalman_localization.simulation.scenario import OdometryModel, Scenario, SensorModel
from kalman_localization.simulation.simulator import OdometryEvent, Simulation


class Surveyed:
    """`alter` may change each event, given the seconds into the drive. None drops it."""

    def __init__(self, scenario, alter=None, stated=None, reference=None):
        self.simulation = simulation = Simulation(scenario)
        sensor = scenario.sensors[0]
        noise = {"range_std": sensor.range_std, "bearing_std": sensor.bearing_std}
        kits = {kit.name: SensorOptions() for kit in scenario.fixes}
        options = Options(sensors={sensor.name: SensorOptions(**noise | (stated or {}))} | kits)
        localizer = Localizer(BeaconMap([], []), options)
        recorder = SurveyRecorder(localizer)
        for event in simulation.events():
            event = alter(event, event.arrival - scenario.start_stamp) if alter else event
            if isinstance(event, OdometryEvent):
                localizer.add_odometry(event.stamp, event.pose)
            elif event is not None:
                localizer.add_scan(event.scan)
        self.result = survey(recorder, options, reference)
        self.found, self.true = self.result.beacons, simulation.beacons
        points = self.found.points
        if reference is None:
            points = placing.carried(points, np.array(simulation.start))
        self.rows = np.array([self.true.index_of(name) for name in self.found.ids])
        for _ in range(10):
            if not sensor.ids:
                self.rows = self.true.nearest(points, 1)[:, 0]
            if reference is None:
                fit = placing.rigid_fit(points, self.true.points[self.rows])
                points = placing.carried(points, fit)
        self.errors = np.abs(points - self.true.points[self.rows])

    @property
    def duplicates(self):
        return len(self.rows) - len(set(self.rows.tolist()))

    @property
    def inside(self):
        """The share of beacons within the circle that should hold 95% of them."""
        return np.mean((self.errors / self.found.std) ** 2 < 5.991)

    @property
    def flawed_parts(self):
        """In seconds into the drive."""
        start = self.result.stamps[0]
        return [(flaw.begin - start, flaw.end - start) for flaw in self.result.flaws]


def site(sensor=None, odometry=None, **changes):
    """A room, unless `changes` make it larger. The rates are low, to keep the tests quick."""
    return Scenario(
        **{"duration": 40.0, "arena": 10.0, "beacon_count": 12, "speed": 1.0} | changes,
        sensors=(SensorModel(rate=5.0, **(sensor or {})),),
        odometry=OdometryModel(rate=10.0, **(odometry or {})),
    )


def only(event, rows, **changes):
    """The scan event with some of its observations."""
    scan = event.scan
    ids = None if scan.ids is None else np.array(scan.ids)[rows].tolist()
    kept = {"ranges": scan.ranges[rows], "bearings": scan.bearings[rows], "ids": ids}
    return event._replace(scan=scan._replace(**kept | changes))
