"""Wheels with a gyro: the wheels give the distance, and the gyro gives the turn.

    turn' = scale * (gyro_turn - bias * gyro_time)

A step that the gyro does not cover has a `gyro_time` of zero, and takes the wheels' turn.
"""

import math
from collections.abc import Sequence
from typing import Any

from kalman_localization.localization.models.motion import (
    Calibration,
    Disturbance,
    Increment,
    NoiseScales,
    TurnMismatch,
)
from kalman_localization.localization.models.wheels import Wheels
from kalman_localization.localization.options import GyroOptions, OdometryOptions

_SCALE_STD = 0.02
_BIAS_STD = 0.03
"""rad/s. These two are the spread among MEMS gyros that were never calibrated."""
_BIAS_WANDER = 1e-4**2
"""(rad/s)² a second, as the gyro warms up."""


class Gyro:
    """The gyro's equations. Its scale and bias are the last two states of a motion model."""

    def __init__(self, options: GyroOptions) -> None:
        self._noise = options.noise
        self.calibration = (
            Calibration("gyro.scale", options.scale, _SCALE_STD),
            Calibration("gyro.bias", options.bias, _BIAS_STD, _BIAS_WANDER),
        )

    def turn(self, state: Sequence[Any], increment: Increment) -> Any:
        """The true turn."""
        scale, bias = state[-2:]
        return scale * (increment.gyro_turn - bias * increment.gyro_time)

    def slopes(self, state: Sequence[Any], increment: Increment) -> list[Any]:
        """Its derivatives by the scale and the bias."""
        scale, bias = state[-2:]
        return [increment.gyro_turn - bias * increment.gyro_time, -scale * increment.gyro_time]

    def variance(self, increment: Increment, scales: NoiseScales) -> Any:
        """The angle random walk over the step."""
        return scales.gyro * self._noise**2 * abs(increment.gyro_time)

    def noise_parameters(self, scales: NoiseScales) -> dict[str, float]:
        """As in `MotionModel`."""
        return {"gyro.noise": self._noise * math.sqrt(scales.gyro)}


class WheelsWithGyro(Wheels):
    """The wheels' own turn is still calibrated, against the gyro's."""

    def __init__(self, odometry: OdometryOptions, gyro: GyroOptions) -> None:
        super().__init__(odometry)
        self.gyro = Gyro(gyro)
        self.calibration += self.gyro.calibration

    def true_arc(self, state: Sequence[Any], increment: Increment) -> tuple[Any, Any, Any]:
        forward, left, turn = super().true_arc(state, increment)
        return forward, left, (increment.gyro_time == 0) * turn + self.gyro.turn(state, increment)

    def turn_slopes(self, state: Sequence[Any], increment: Increment) -> list[Any]:
        by_wheels = super().turn_slopes(state, increment)
        uncovered = increment.gyro_time == 0
        return [uncovered * each for each in by_wheels] + self.gyro.slopes(state, increment)

    def disturbance(self, increment: Increment, scales: NoiseScales) -> Disturbance:
        along, across, drift, turn, _ = super().disturbance(increment, scales)
        uncovered, gyro = increment.gyro_time == 0, self.gyro.variance(increment, scales)
        return Disturbance(along, across, uncovered * drift, uncovered * turn, gyro)

    def turn_mismatch(
        self, state: Sequence[float], increment: Increment, exciting: Increment, scales: NoiseScales
    ) -> TurnMismatch | None:
        if not increment.gyro_time:
            return None
        by_wheels, by_gyro = super().turn_slopes(state, exciting), self.gyro.slopes(state, exciting)
        wheels = super().disturbance(increment, scales)
        return TurnMismatch(
            self.gyro.turn(state, increment) - super().true_arc(state, increment)[2],
            by_wheels + [-each for each in by_gyro],
            wheels.drift + wheels.turn,
            self.gyro.variance(increment, scales),
        )

    def noise_parameters(self, scales: NoiseScales) -> dict[str, float]:
        return super().noise_parameters(scales) | self.gyro.noise_parameters(scales)
