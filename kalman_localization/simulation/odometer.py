"""Wheel odometry: the true motion, with noise and miscalibration."""

import math

import numpy as np

from kalman_localization.localization import se2
from kalman_localization.localization.se2 import Pose, Twist
from kalman_localization.simulation.scenario import OdometryModel


class Odometer:
    """Variance grows with distance and turn, so the sampling rate does not change it."""

    def __init__(self, model: OdometryModel, holonomic: bool, rng: np.random.Generator) -> None:
        self._model = model
        self._holonomic = holonomic
        self._rng = rng
        self._driven = Pose()
        self._reported = Pose()

    def read(self, driven: Pose, slipping: bool = False) -> tuple[Pose, Twist]:
        """The reported pose and twist, one period after the last reading."""
        if driven == self._driven and not slipping:
            return self._reported, (0.0, 0.0, 0.0)
        forward, left, turn = self._corrupt(*se2.arc_between(self._driven, driven))
        if slipping:
            forward += self._model.slip_speed / self._model.rate
            turn += self._model.slip_turn_rate / self._model.rate
        self._driven = driven
        self._reported = self._reported.compose(se2.exp(forward, left, turn))
        rate = self._model.rate
        return self._reported, (forward * rate, left * rate, turn * rate)

    def _corrupt(self, forward: float, left: float, turn: float) -> tuple[float, float, float]:
        model = self._model
        distance = math.hypot(forward, left)
        position_std = model.distance_noise * math.sqrt(distance)
        heading_std = math.sqrt(model.turn_noise**2 * abs(turn) + model.drift_noise**2 * distance)
        along, across, around = self._rng.standard_normal(3).tolist()
        forward = (forward + position_std * along) / model.distance_scale
        if self._holonomic:
            left += position_std * across
        turn = (turn + heading_std * around - model.drift * forward) / model.turn_scale
        return forward, left / model.distance_scale, turn
