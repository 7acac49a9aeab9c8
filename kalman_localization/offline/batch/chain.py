"""A lap's odometry as a chain of nodes, about ten a second while the robot moves."""

from typing import Any, NamedTuple

import numpy as np

from kalman_localization.arrays import Array, Indices, Mask
from kalman_localization.localization.models.motion import Increment, MotionModel
from kalman_localization.offline.batch import paths

_NODE_PERIOD = 0.095
"""Seconds. Just under a tenth, so that odometry at 10 Hz gives a node a message."""
_STILL = 0.002
"""Metres plus radians within which the robot is parked, and needs no further node."""
_VELOCITY_WINDOW = 0.2
"""Seconds."""
_SHORTEST_GAP = 1.0
"""Seconds between samples, beyond which the way between them is not known."""


class Chain(NamedTuple):
    """The odometry, and which of its samples are nodes."""

    stamps: Array
    odometry: Array
    nodes: Indices
    gyro: Array | None = None
    """Up to each sample: the angle that the gyro measured, and the time that it covered."""
    wheeled: bool = True
    """False if the odometry is only the stamps of the scans."""

    @classmethod
    def along(cls, stamps: Array, odometry: Array, gyro: Array | None, wheeled: bool) -> "Chain":
        """Choose the nodes."""
        nodes, rows = [0], np.column_stack([stamps, odometry]).tolist()
        for index, (stamp, x, y, yaw) in enumerate(rows):
            last_stamp, last_x, last_y, last_yaw = rows[nodes[-1]]
            moved = abs(x - last_x) + abs(y - last_y) + abs(yaw - last_yaw)
            if stamp - last_stamp > _NODE_PERIOD and (moved > _STILL or not wheeled):
                nodes.append(index)
        return cls(stamps, odometry, np.array(nodes), gyro, wheeled)

    def steps(self) -> Increment:
        """From each node to the next."""
        stamps = self.stamps[self.nodes]
        return self.increments(stamps[:-1], stamps[1:])

    def increments(self, starts: Array, ends: Array) -> Increment:
        """Between times. The gyro gives the turn if it covers the step, and the robot moves."""
        poses = (paths.sample(self.stamps, self.odometry, at) for at in (starts, ends))
        increments = paths.increments(next(poses), next(poses), ends - starts)
        if self.gyro is None:
            return increments
        before, after = (paths.sample(self.stamps, self.gyro, at) for at in (starts, ends))
        (turns, times), elapsed = (after - before).T, increments.elapsed
        driving = np.abs(increments.duration) > np.abs(elapsed) / 2
        used = (np.abs(times - elapsed) < 1e-4) & (driving | (not self.wheeled))
        return increments._replace(gyro_turn=turns * used, gyro_time=elapsed * used)

    def covers(self, at: Array) -> Mask:
        """Whether the odometry tells where the robot was at each time, which it cannot in a gap."""
        periods = np.diff(self.stamps, prepend=self.stamps[0])
        moved = (
            np.abs(np.diff(self.odometry, axis=0, prepend=self.odometry[:1])).sum(axis=1) > _STILL
        )
        gaps = moved & (periods > max(_SHORTEST_GAP, 3 * np.median(periods)))
        return ~gaps[np.minimum(np.searchsorted(self.stamps, at), len(gaps) - 1)]

    def velocities(self, at: Array) -> Array:
        """Over a centred window, whose jitter does not pass for a time offset."""
        before, after = (
            paths.sample(self.stamps, self.odometry, at + side * _VELOCITY_WINDOW / 2)
            for side in (-1, 1)
        )
        return paths.log(paths.between(before, after)) / _VELOCITY_WINDOW

    def legs(
        self, at: Array, model: MotionModel, nodes: Array, state: Array
    ) -> tuple[Indices, list[Any], Increment]:
        """The node before each time, the model's states there, and the way on from it."""
        node_stamps = self.stamps[self.nodes]
        before = np.maximum(np.searchsorted(node_stamps, at + 1e-6) - 1, 0)
        start = [*nodes[before].T, *state[model.kinematic : model.size].tolist()]
        return before, start, self.increments(node_stamps[before], at)

    def states_at(
        self, at: Array, model: MotionModel, nodes: Array, state: Array
    ) -> tuple[Indices, Array]:
        """The node before each time, and the kinematic states then. `state` has the calibration."""
        before, start, increments = self.legs(at, model, nodes, state)
        return before, np.column_stack(np.broadcast_arrays(*model.move(start, increments)))
