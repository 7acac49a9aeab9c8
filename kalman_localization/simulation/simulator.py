"""A scenario played out as a stream of events.

simulation = Simulation(Scenario(seed=1))
for event in simulation.events():
    if isinstance(event, OdometryEvent):
        estimate = localizer.add_odometry(event.stamp, event.pose)  # Compare with event.truth.
    else:
        localizer.add_scan(event.scan)
"""

import heapq
import itertools
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from kalman_localization.arrays import Indices
from kalman_localization.localization.beacons import BeaconMap
from kalman_localization.localization.scan import Scan
from kalman_localization.localization.se2 import Pose, Twist
from kalman_localization.simulation.arena import place_beacons
from kalman_localization.simulation.camera import Camera
from kalman_localization.simulation.channel import Channel
from kalman_localization.simulation.fixes import PositioningKit
from kalman_localization.simulation.gyro import Gyro
from kalman_localization.simulation.odometer import Odometer
from kalman_localization.simulation.robot import Robot
from kalman_localization.simulation.scenario import CameraModel, FixModel, Scenario, SensorModel
from kalman_localization.simulation.schedule import Schedule
from kalman_localization.simulation.sensor import Sensor

# Each part draws from its own random stream, so changing one leaves the others as they were.
_LAYOUT, _ROUTE, _ODOMETRY, _SENSOR, _DELIVERY, _GYRO, _GYRO_DELIVERY = range(7)


class OdometryEvent(NamedTuple):
    """One odometry sample, which arrives at its stamp."""

    stamp: float
    pose: Pose
    """The base in the odometry frame, starting from the origin."""
    twist: Twist
    truth: Pose
    """The base in the map."""

    @property
    def arrival(self) -> float:
        """When it is delivered."""
        return self.stamp


class ScanEvent(NamedTuple):
    """One scan, and the truth behind it."""

    arrival: float
    scan: Scan
    sources: Indices
    """The map row that caused each observation; -1 for clutter and for a position fix."""
    truth: Pose
    """The base in the map when the scan was really taken."""


class GyroEvent(NamedTuple):
    """One sample of the gyro, if the scenario has one."""

    arrival: float
    stamp: float
    turn_rate: float


class TruthEvent(NamedTuple):
    """The base in the map, if the scenario has no odometry to carry that."""

    stamp: float
    truth: Pose

    @property
    def arrival(self) -> float:
        """When it is delivered."""
        return self.stamp


Event = OdometryEvent | ScanEvent | GyroEvent | TruthEvent
_Model = SensorModel | CameraModel | FixModel
_Measure = Callable[[float, float, Pose], Event]
"""Makes a device's event from its stamp, its arrival and the true pose."""


class Simulation:
    """The map, the start pose and the events of one scenario."""

    def __init__(self, scenario: Scenario) -> None:
        self.scenario = scenario
        self.beacons = place_beacons(scenario, self._rng(_LAYOUT))
        self.start, _ = Robot(scenario, self._rng(_ROUTE)).at(0.0)

    def events(self) -> Iterator[Event]:
        """The run from its start, in order of arrival. Only scans in transit are held in memory."""
        scenario = self.scenario
        robot = Robot(scenario, self._rng(_ROUTE))
        odometer = Odometer(scenario.odometry, scenario.holonomic, self._rng(_ODOMETRY))
        slips, devices = Schedule(scenario.odometry.slips), self._devices(robot)
        in_transit: list[tuple[float, int, Event]] = []
        serial = itertools.count()
        for time in _ticks(scenario.odometry.rate, scenario.duration):
            while devices and (channel := min(devices, key=Channel.due)).due() <= time:
                truth, _ = robot.at(channel.due())
                if times := channel.fire(scenario.start_stamp):
                    event = devices[channel](*times, truth)
                    heapq.heappush(in_transit, (event.arrival, next(serial), event))
            stamp = round(scenario.start_stamp + time, 6)
            while in_transit and in_transit[0][0] <= stamp:
                yield heapq.heappop(in_transit)[2]
            truth, driven = robot.at(time)
            if scenario.has_odometry:
                yield OdometryEvent(stamp, *odometer.read(driven, slips.covers(time)), truth)
            else:
                yield TruthEvent(stamp, truth)

    def _devices(self, robot: Robot) -> dict[Channel, _Measure]:
        scenario, devices = self.scenario, {}
        models: list[_Model] = [*scenario.sensors, *scenario.cameras, *scenario.fixes]
        for index, model in enumerate(models):
            sensor = _sensor(model, self.beacons, self._rng(_SENSOR, index))
            devices[Channel(model, self._rng(_DELIVERY, index))] = _scanning(sensor.observe)
        if scenario.gyro is not None:
            gyro = Gyro(scenario.gyro, self._rng(_GYRO))
            devices[Channel(scenario.gyro, self._rng(_GYRO_DELIVERY))] = lambda stamp, arrival, _: (
                GyroEvent(arrival, stamp, gyro.read(robot.turn_rate))
            )
        return devices

    def _rng(self, *stream: int) -> np.random.Generator:
        return np.random.default_rng([self.scenario.seed, *stream])


def _sensor(
    model: _Model, beacons: BeaconMap, rng: np.random.Generator
) -> Sensor | Camera | PositioningKit:
    if isinstance(model, FixModel):
        return PositioningKit(model, rng)
    return (
        Camera(model, beacons, rng)
        if isinstance(model, CameraModel)
        else Sensor(model, beacons, rng)
    )


def _scanning(observe: Callable[[float, Pose], tuple[Scan, Indices]]) -> _Measure:
    return lambda stamp, arrival, truth: ScanEvent(arrival, *observe(stamp, truth), truth)


def _ticks(rate: float, duration: float) -> Iterator[float]:
    times = (count / rate for count in itertools.count())
    return itertools.takewhile(lambda time: time <= duration, times)
