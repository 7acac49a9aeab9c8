"""A robot that drives an arc among four beacons, recorded in whatever messages a test chooses."""

import numpy as np
from support import bags, messages
from support.rig import BEACONS

from kalman_localization.inputs.map_file import write_map
from kalman_localization.inputs.parameter_file import load_settings, read_parameters
from kalman_localization.localization import se2
from kalman_localization.offline.init.command import init_from_bag

RANGE_STD, BEARING_STD = 0.03, 0.01


class FirstRun:
    def __init__(self, folder, definitions=None):
        self.folder, self.rows = folder, []
        self.store = messages.store_with(definitions) if definitions else messages.STORE
        self.random = np.random.default_rng(0)
        self.poses = [(100 + t, se2.exp(0.5 * t, 0.0, 0.15 * t)) for t in np.arange(0, 12, 0.1)]

    def add(self, topic, make):
        """`make(stamp, pose)` gives each message."""
        self.rows += [(stamp, topic, make(stamp, pose)) for stamp, pose in self.poses]
        return self

    def odometry(self, topic="/odom", **frames):
        return self.add(topic, lambda stamp, pose: messages.odometry(stamp, pose, **frames))

    def seen(self, pose):
        """Rows of id, range and bearing."""
        offsets = (BEACONS.points - complex(pose.x, pose.y)) * np.exp(-1j * pose.yaw)
        ranges = abs(offsets) + self.random.normal(0, RANGE_STD, 4)
        bearings = np.angle(offsets) + self.random.normal(0, BEARING_STD, 4)
        return list(zip(range(1, 5), ranges.tolist(), bearings.tolist(), strict=True))

    def init(self, with_map=True):
        """The parameters that are written. `said` is then what was printed."""
        rows = [
            (topic, m.__msgtype__, round(t * 1e9), self.store.serialize_cdr(m, m.__msgtype__))
            for t, topic, m in sorted(self.rows, key=lambda row: row[0])
        ]
        bags.record(self.folder / "bag", rows, store=self.store)
        write_map(self.folder / "map.csv", BEACONS)
        out, map_file = self.folder / "robot.yaml", self.folder / "map.csv" if with_map else None
        self.said = init_from_bag(self.folder / "bag", out, map_file)
        load_settings(out)
        return read_parameters(out)
