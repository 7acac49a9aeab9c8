"""A lap's odometry as a chain of nodes, about ten a second while the robot moves."""

from typing import NamedTuple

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

    @classmethod
    def along(cls, stamps: Array, odometry: Array) -> "Chain":
        """Choose the nodes."""
        nodes, rows = [0], np.column_stack([stamps, odometry]).tolist()
        for index, (stamp, x, y, yaw) in enumerate(rows):
            last_stamp, last_x, last_y, last_yaw = rows[nodes[-1]]
            moved = abs(x - last_x) + abs(y - last_y) + abs(yaw - last_yaw)
            if stamp - last_stamp > _NODE_PERIOD and moved > _STILL:
                nodes.append(index)
        return cls(stamps, odometry, np.array(nodes))

    def steps(self) -> Increment:
        """From each node to the next."""
        poses = self.odometry[self.nodes]
        return paths.increments(poses[:-1], poses[1:], np.diff(self.stamps[self.nodes]))

    def covers(self, at: Array) -> Mask:
        """Whether the odometry tells where the robot was at each time, which it cannot in a gap."""
        periods = np.diff(self.stamps, prepend=self.stamps[0])
        moved = (
            np.abs(np.diff(self.odometry, axis=0, prepend=self.odometry[:1])).sum(axis=1) > _STILL
        )
        gaps = moved & (periods > max(_SHORTEST_GAP, 3 * np.median(periods)))
        return ~gaps[np.minimum(np.searchsorted(self.stamps, at), len(gaps) - 1)]

    def travel(self, at: Array) -> Array:
        """The distance driven and the angle turned up to each time."""
        steps = np.abs(np.diff(self.odometry, axis=0, prepend=self.odometry[:1]))
        sums = np.cumsum(np.column_stack([np.hypot(*steps.T[:2]), steps[:, 2]]), axis=0)
        return paths.sample(self.stamps, sums, at)

    def velocities(self, at: Array) -> Array:
        """Over a centred window, whose jitter does not pass for a time offset."""
        before, after = (
            paths.sample(self.stamps, self.odometry, at + side * _VELOCITY_WINDOW / 2)
            for side in (-1, 1)
        )
        return paths.log(paths.between(before, after)) / _VELOCITY_WINDOW

    def states_at(
        self, at: Array, model: MotionModel, nodes: Array, state: Array
    ) -> tuple[Indices, Array]:
        """The node before each time, and the kinematic states then. `state` has the calibration."""
        node_stamps = self.stamps[self.nodes]
        before = np.maximum(np.searchsorted(node_stamps, at + 1e-6) - 1, 0)
        here, there = (
            self.odometry[self.nodes[before]],
            paths.sample(self.stamps, self.odometry, at),
        )
        start = [*nodes[before].T, *state[model.kinematic : model.size].tolist()]
        moved = model.move(start, paths.increments(here, there, at - node_stamps[before]))
        return before, np.column_stack(moved)
