"""The unknowns of the batch problem: their values, and their columns in the normal equations."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from kalman_localization.arrays import Array, Indices, Points
from kalman_localization.localization.learning.beacon_states import Constants, Key
from kalman_localization.localization.models.system import System
from kalman_localization.localization.tracking.belief import Belief
from kalman_localization.offline.batch.beacon_errors import BeaconErrors
from kalman_localization.offline.batch.factors import FIXED

_KNOWN = 1e-16
"""The variance up to which a calibration state is no unknown. It is zero but for rounding."""
_ROWS_BELOW_ZERO = 2
"""`UNNAMED` and `UNMAPPED` stand for a map's row, and index its tables from the end."""


class Columns(NamedTuple):
    """In the order of the fields, which is the one that `Arrowhead` needs. Some are `FIXED`."""

    nodes: Indices
    state: Indices
    beacons: Indices
    """Of x and y, by the row in the map."""


class Unknowns:
    """The calibration starts at `learned`, and the beacons where the map has them."""

    def __init__(
        self,
        system: System,
        learned: Belief,
        nodes: Array,
        free_beacons: Indices,
        errors: Mapping[Key, Constants],
        free_errors: bool,
    ) -> None:
        size, kinematic = system.size, system.motion.kinematic
        self.nodes = nodes
        """The motion model's kinematic states at each node, the pose first."""
        self.state: Array = learned.mean[:size].copy()
        self.points: Points = system.beacons.points.copy()
        self.free_beacons = free_beacons
        variances = learned.covariance.diagonal()[kinematic:size]
        self.free_states = np.flatnonzero(variances > _KNOWN) + kinematic

        self.columns = Columns(
            np.arange(nodes.size).reshape(nodes.shape),
            np.full(size, FIXED),
            np.full((len(self.points) + _ROWS_BELOW_ZERO, 2), FIXED),
        )
        first = nodes.size + len(self.free_states)
        self._first_error = last = first + 2 * len(free_beacons)
        self.columns.state[self.free_states] = np.arange(nodes.size, first)
        self.columns.beacons[free_beacons] = np.arange(first, last).reshape(-1, 2)
        self.errors = BeaconErrors(errors, last if free_errors else None)
        self.size = last + self.errors.unknowns

    def calibrate(self, state: Array) -> None:
        """Take a better first guess of the calibration that is free."""
        self.state[self.free_states] = state[self.free_states]

    def take(self, step: Array) -> float:
        """Add a step. Returns its largest entry among those in metres and radians."""
        self.nodes = self.nodes + step[self.columns.nodes]
        self.state[self.free_states] += step[self.columns.state[self.free_states]]
        self.points[self.free_beacons] += step[self.columns.beacons[self.free_beacons]] @ [1, 1j]
        self.errors.values[: self.errors.unknowns] += step[self._first_error :]
        return float(np.abs(step[: self._first_error]).max())
