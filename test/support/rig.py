"""A pipeline on a test bench: with a localizer that only records, or on a robot that drives."""

import math

import numpy as np
from support import messages

from kalman_localization.inputs.parameters.schema import settings_from
from kalman_localization.inputs.pipeline import Pipeline
from kalman_localization.localization import se2
from kalman_localization.localization.beacons import BeaconMap
from kalman_localization.localization.localizer import Localizer
from kalman_localization.localization.se2 import Pose

BEACONS = BeaconMap(["1", "2", "3", "4"], [(6.0, 1.0), (-1.0, 7.0), (-5.0, -2.0), (3.0, -4.5)])
START = Pose(1.0, -1.0, 0.3)
STEP = 0.05


def sensor(**values):
    """The default sensor's parameters, with "__" for a dot."""
    return {f"beacons.{name.replace('__', '.')}": value for name, value in values.items()}


class Recorder(Localizer):
    """Keeps the scans and turn rates instead of using them."""

    def __init__(self, *arguments):
        super().__init__(*arguments)
        self.scans, self.turn_rates = [], []

    def add_scan(self, scan, arrival=None):
        self.scans.append(scan)

    def add_gyro(self, stamp, turn_rate):
        self.turn_rates.append((stamp, turn_rate))


class Bench:
    """Has had one odometry message, at 100 s. `now` is the node's clock."""

    def __init__(self, parameters=None, beacons=BEACONS):
        settings = settings_from(parameters or {})
        self.pipeline = Pipeline(settings, beacons, Recorder(beacons, settings))
        self.scans = self.pipeline.localizer.scans
        self.turn_rates = self.pipeline.localizer.turn_rates
        self.tick(100.0)

    def tick(self, now, at=Pose(), tilt=(0.0, 0.0)):
        self.now = now
        self.send(messages.odometry(now, at, tilt=tilt), "odom")

    def send(self, message, topic="beacons"):
        """The scans that this message led to."""
        before = len(self.scans)
        self.pipeline.receive(topic, message, self.now)
        return self.scans[before:]

    def check(self, name="sensor beacons"):
        return {check.name: check for check in self.pipeline.diagnostics(self.now)}[name]


def places(scan):
    """Where a scan puts its beacons, as rows of (x, y) in the base frame."""
    x, y, yaw = scan.sensor_in_base
    angles = scan.bearings + yaw
    return np.column_stack([x + scan.ranges * np.cos(angles), y + scan.ranges * np.sin(angles)])


class Robot:
    """Drives an arc among BEACONS with exact odometry, and sees them with a little noise."""

    def __init__(self, parameters=None, time=100.0, beacons=BEACONS):
        start = {f"initial_pose.{key}": value for key, value in START._asdict().items()}
        parameters = {"set_initial_pose": True, **start, **(parameters or {})}
        self.pipeline = Pipeline(settings_from(parameters), beacons)
        self.beacons = beacons
        self.time, self.truth, self.odometry = time, START, Pose()
        self.clock_offset = 0.0
        self.outputs = []
        self._random = np.random.default_rng(1)

    def send(self, topic, message):
        output = self.pipeline.receive(topic, message, self.time + self.clock_offset)
        if output:
            self.outputs.append(output)
        return output

    def sightings(self):
        offsets = self.beacons.xy - self.truth[:2]
        noise = self._random.normal(size=(2, len(offsets)))
        return {
            "range": np.hypot(*offsets.T) + 0.02 * noise[0],
            "bearing": np.arctan2(offsets[:, 1], offsets[:, 0]) - self.truth.yaw + 0.01 * noise[1],
            "id": [int(name) for name in self.beacons.ids],
        }

    def scan(self, frame="base_link", **changes):
        return messages.cloud(self.time, frame, **(self.sightings() | changes))

    def move(self, speed=0.5, step=STEP):
        """One step on, and the odometry message that reports it."""
        motion = se2.exp(speed * step, 0.0, 0.4 * speed * step)
        self.time = round(self.time + step, 6)
        self.truth, self.odometry = self.truth.compose(motion), self.odometry.compose(motion)
        return messages.odometry(self.time, self.odometry, (speed, 0.0, 0.4 * speed))

    def drive(self, seconds, scan=True, speed=0.5, step=STEP, every=2):
        """With `scan` as a function, that makes each message. Diagnostics run as in the node."""
        for count in range(round(seconds / step)):
            self.send("odom", self.move(speed, step))
            if scan and count % every == 0:
                self.send("beacons", self.scan() if scan is True else scan())
            if count % 10 == 0:
                self.checks()
        return self

    def checks(self):
        now = self.time + self.clock_offset
        return {check.name: check for check in self.pipeline.diagnostics(now)}

    def faults(self):
        return {name: check.message for name, check in self.checks().items() if check.level}

    @property
    def sensor(self):
        return self.checks()["sensor beacons"]

    @property
    def estimate(self):
        return self.outputs[-1].estimate

    @property
    def error(self):
        return math.dist(self.estimate.pose[:2], self.truth[:2])
