"""A kit that reports its own place in the map."""

import math

import numpy as np

from kalman_localization.arrays import Indices
from kalman_localization.localization.scan import Fix, Scan
from kalman_localization.localization.se2 import Pose, wrap
from kalman_localization.simulation.scenario import FixModel
from kalman_localization.simulation.sensor import CLUTTER


class PositioningKit:
    """Its fixes state no noise, as most kits' do not."""

    def __init__(self, model: FixModel, rng: np.random.Generator) -> None:
        self._model, self._rng = model, rng

    def observe(self, stamp: float, base_in_map: Pose) -> tuple[Scan, Indices]:
        """One fix, which no row of the map caused."""
        model = self._model
        x, y, yaw = base_in_map.compose(model.mount)
        std = model.outlier_std if self._rng.random() < model.outliers else model.position_std
        dx, dy, turn = self._rng.standard_normal(3).tolist()
        heading = wrap(yaw + model.heading_std * turn) if model.heading else math.nan
        fix = Fix(x + std * dx, y + std * dy, heading)
        return Scan.of_fix(model.name, stamp, fix, model.mount), np.array([CLUTTER])
