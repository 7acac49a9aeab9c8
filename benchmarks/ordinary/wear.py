"""The small flaws that the devices of every real, rightly set-up robot have."""

import math
from typing import NamedTuple

import numpy as np

from benchmarks.ordinary.robots import Odometry, Robot, TurnRate
from kalman_localization import BeaconMap, Pose, Scan
from kalman_localization.arrays import Array

_MOUNT_ERROR, _ANCHOR_DELAY = 0.015, 0.1
"""Standard deviations in metres: along each axis, and among the anchors."""
_MOST_BEACONS = 40


class _Flaws(NamedTuple):
    """One sensor's. The first three are in seconds."""

    clock: float
    stamp_noise: float
    latency: float
    mount: Array
    lost: float
    """The share of its messages."""
    delays: Array
    """Metres, by the anchor's id."""

    @classmethod
    def draw(cls, random: np.random.Generator) -> "_Flaws":
        return cls(
            random.uniform(-0.03, 0.08),
            random.choice([0.0, 0.01]),
            random.choice([0.02, 0.1, 0.3]),
            random.normal(0.0, _MOUNT_ERROR, 2),
            random.choice([0.0, 0.3]),
            random.normal(0.0, _ANCHOR_DELAY, _MOST_BEACONS) + random.uniform(0.0, 0.4),
        )


class Worn(Robot):
    """Its stamps, mounts, map and anchors are a little off, and some messages never come."""

    __slots__ = ()  # So that one class can be both this and `Crowded`.

    @property
    def beacons(self) -> BeaconMap:
        exact, random = super().beacons, np.random.default_rng([self.seed, 5])
        errors = random.normal(0.0, random.choice([0.0, 0.01, 0.02]), exact.xy.shape)
        return BeaconMap(exact.ids, exact.xy + errors)

    def messages(self) -> list[Odometry | TurnRate | Scan]:
        random = np.random.default_rng([self.seed, 6])
        flaws = {name: _Flaws.draw(random) for name in self.sensors}
        arrivals: list[tuple[float, Odometry | TurnRate | Scan]] = []
        for message in super().messages():
            if not isinstance(message, Scan):
                arrivals.append((message.stamp, message))
            elif random.random() >= (own := flaws[message.sensor]).lost:
                # Without odometry there is no second clock to be off from.
                late = own.clock * bool(self.wheels) + random.normal() * own.stamp_noise
                scan = self._flawed(message, own)._replace(stamp=message.stamp + late)
                arrivals.append((message.stamp + own.latency, scan))
        return [message for _, message in sorted(arrivals, key=lambda each: each[0])]

    def _flawed(self, scan: Scan, flaws: _Flaws) -> Scan:
        """Ranges to anchors and fixes also wander slowly, by as much as their noise."""
        sensor, time = self.sensors[scan.sensor], scan.stamp
        if sensor.kind == "radios" and scan.ids:
            anchor = int(scan.ids[0])
            wander = sensor.noise * math.sin(time / 7 + anchor)
            scan = scan._replace(ranges=scan.ranges + flaws.delays[anchor] + wander)
        if fix := scan.fix:
            dx, dy = sensor.noise * math.sin(time / 9), sensor.noise * math.cos(time / 5)
            scan = scan._replace(fix=fix._replace(x=fix.x + dx, y=fix.y + dy))
        x, y = (flaws.mount + scan.sensor_in_base[:2]).tolist()
        return scan._replace(sensor_in_base=Pose(x, y))
