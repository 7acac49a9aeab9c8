"""What busy surroundings do to the sensors of a rightly set-up robot."""

import numpy as np

from benchmarks.ordinary.robots import Odometry, Robot, TurnRate
from kalman_localization import Pose, Scan

_BURST = 1.5
"""Seconds for which a path stays blocked, or fixes stay off."""
_BLOCKED, _EXCESS = 0.2, 1.0
"""The share of the ranges, and the mean metres by which they read long."""
_REFLECTED, _JUMP = 0.1, 0.7
"""The share of the fixes, and the metres by which they are off along each axis."""
_MISREAD = 0.05
_THINGS = 4
"""Of each kind that a lidar takes for a reflector: those that stand, and those that walk."""


class Crowded(Robot):
    """Its ranges are blocked, its fixes jump, its camera misreads ids, and its lidar sees more."""

    def messages(self) -> list[Odometry | TurnRate | Scan]:
        return [self._spoiled(m) if isinstance(m, Scan) else m for m in super().messages()]

    def _spoiled(self, scan: Scan) -> Scan:
        kind, burst = self.sensors[scan.sensor].kind, int(scan.stamp / _BURST)
        if kind == "radios" and scan.ids:
            random = self._random(burst, int(str(scan.ids[0])))
            excess = (random.random() < _BLOCKED) * random.exponential(_EXCESS)
            return scan._replace(ranges=scan.ranges + excess)
        if scan.fix and (random := self._random(burst)).random() < _REFLECTED:
            x, y = random.normal(scan.fix[:2], _JUMP).tolist()
            return scan._replace(fix=scan.fix._replace(x=x, y=y))
        if kind == "camera" and scan.ids:
            random, ids = self._random(int(1000 * scan.stamp)), self.beacons.ids
            read = [random.choice(ids) if random.random() < _MISREAD else i for i in scan.ids]
            return scan._replace(ids=list(map(str, read)))
        return self._with_things(scan) if kind == "reflectors" else scan

    def _with_things(self, scan: Scan) -> Scan:
        standing = self._random().uniform((1, 1), (11, 9), (_THINGS, 2)).view(complex).ravel()
        walking = standing + 1.5 * np.exp(1j * (0.6 * scan.stamp + np.arange(_THINGS)))
        x, y, yaw = Pose(*self.day.at(scan.stamp).tolist()).compose(scan.sensor_in_base)
        seen = (np.append(standing, walking) - complex(x, y)) * np.exp(-1j * yaw)
        return scan._replace(
            ranges=np.append(scan.ranges, abs(seen)),
            bearings=np.append(scan.bearings, np.angle(seen)),
        )

    def _random(self, *keys: int) -> np.random.Generator:
        return np.random.default_rng([self.seed, 2, *keys])
