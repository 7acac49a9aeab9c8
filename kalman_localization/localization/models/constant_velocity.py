"""No odometry: the velocity is a state, and white noise accelerates it.

The kinematic states are the pose, the velocity along the axes of the map, and the turn rate. In the
map's axes the position does not depend on the heading, which a single antenna cannot observe.

Robots do not speed up without end, so the velocity also fades (Singer). While little is seen, that
keeps the estimate and its doubt within what a robot does. A fast robot keeps its speed for longer,
so the fading is never more than a small share of the noise.

Where a gyro covers a step, it gives the turn. Unless the base is holonomic, the velocity then turns
with it.
"""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from kalman_localization.localization.models.gyro import Gyro
from kalman_localization.localization.models.motion import (
    Disturbance,
    Increment,
    Matrix,
    MotionModel,
    NoiseScales,
    maths,
)
from kalman_localization.localization.options import Options

_WALKING_SPEED = 1.0
_BRISK_TURN = 0.5
"""m/s and rad/s: the spread of the velocity before it is measured."""
_LOWEST_SCALE = 0.5
"""Of the stated variance. That a robot has stood or cruised says nothing of its next manoeuvre."""
_BLIND_POSITION, _BLIND_HEADING = 0.2, 0.04
"""m² and rad² a second, by which sightings drift apart while the velocity is unknown."""
_USUAL_RATE = 0.5
"""m/s and rad/s: the spread at which noise and fading balance, for a robot about at rest."""
_FASTEST_FADING = 1.0
"""In a second. A robot that is stated to be more agile than this is also faster."""


class _Fading(NamedTuple):
    """What becomes of a rate in one step."""

    kept: Any
    way: Any
    """Seconds for which it acts."""
    kept_slope: Any
    way_slope: Any
    """The derivatives of those two by half of the rate's square."""

    @classmethod
    def of(cls, square: Any, fading: float, time: Any) -> "_Fading":
        """Of a rate with this square. `fading` is that of a rate near zero, in a second."""
        spread = _USUAL_RATE**2 + square
        exponent = fading * _USUAL_RATE**2 / spread * abs(time) + 1e-30
        lost = -maths(exponent).expm1(-exponent)
        kept, way = 1 - lost, time * lost / exponent
        return cls(kept, way, 2 * kept * exponent / spread, 2 * (way - time * kept) / spread)


class ConstantVelocity(MotionModel):
    """Its disturbance is that of the velocity."""

    kinematic, disturbed = 6, 3
    rate_stds = (_WALKING_SPEED, _WALKING_SPEED, _BRISK_TURN)

    def __init__(self, options: Options) -> None:
        self._noise, self._steers = options.velocity, not options.odometry.holonomic
        self._linear_fading, self._angular_fading = (
            options.robust * min((noise / _USUAL_RATE) ** 2 / 2, _FASTEST_FADING)
            for noise in (self._noise.linear_noise, self._noise.angular_noise)
        )
        self.gyro = Gyro(options.gyro) if options.has_gyro else None
        self.calibration = self.gyro.calibration if self.gyro else ()

    def move(self, state: Sequence[Any], increment: Increment) -> Sequence[Any]:
        x, y, yaw, speed_x, speed_y, turn_rate = state[:6]
        (linear, angular), uncovered = self._fadings(state, increment), increment.gyro_time == 0
        measured = self._gyro_turn(state, increment)
        new_x, new_y = _turned(speed_x, speed_y, self._steers * measured)
        return (
            x + (speed_x + new_x) / 2 * linear.way,
            y + (speed_y + new_y) / 2 * linear.way,
            yaw + measured + uncovered * turn_rate * angular.way,
            linear.kept * new_x,
            linear.kept * new_y,
            uncovered * angular.kept * turn_rate + measured * _per_second(increment),
        )

    def jacobian(self, state: Sequence[Any], increment: Increment) -> Matrix:
        speed_x, speed_y, turn_rate = state[3:6]
        (linear, angular), uncovered = self._fadings(state, increment), increment.gyro_time == 0
        steered = self._steers * self._gyro_turn(state, increment)
        (cos, sin), (new_x, new_y) = _turned(1.0, 0.0, steered), _turned(speed_x, speed_y, steered)
        kept, half = linear.kept, linear.way / 2
        rows = [
            [1.0, 0.0, 0.0, (1 + cos) * half, -sin * half, 0.0],
            [0.0, 1.0, 0.0, sin * half, (1 + cos) * half, 0.0],
            [0.0, 0.0, 1.0, 0.0, 0.0, uncovered * (angular.way + angular.way_slope * turn_rate**2)],
            [0.0, 0.0, 0.0, cos * kept, -sin * kept, 0.0],
            [0.0, 0.0, 0.0, sin * kept, cos * kept, 0.0],
            [0.0] * 5 + [uncovered * (angular.kept + angular.kept_slope * turn_rate**2)],
        ]
        for axis, (old, new) in enumerate([(speed_x, new_x), (speed_y, new_y)]):
            for column, speed in ((3, speed_x), (4, speed_y)):
                rows[axis][column] += (old + new) / 2 * linear.way_slope * speed
                rows[axis + 3][column] += new * linear.kept_slope * speed
        if self.gyro is None:
            return rows
        new_x, new_y, by_rate = self._steers * new_x, self._steers * new_y, _per_second(increment)
        by_turn = [-new_y * half, new_x * half, 1.0, -new_y * kept, new_x * kept, by_rate]
        slopes = self.gyro.slopes(state, increment)
        return [
            row + [factor * each for each in slopes]
            for row, factor in zip(rows, by_turn, strict=True)
        ]

    def disturbance(self, increment: Increment, scales: NoiseScales) -> Disturbance:
        time, scales = abs(increment.elapsed), _for_manoeuvres(scales)
        linear = scales.linear * self._noise.linear_noise**2 * time
        angular = scales.drift * self._noise.angular_noise**2 * time * (increment.gyro_time == 0)
        gyro = self.gyro.variance(increment, NoiseScales()) if self.gyro else 0.0
        return Disturbance(linear, linear, angular, 0.0, gyro)

    def noise(
        self,
        start: Sequence[Any],
        end: Sequence[Any],
        increment: Increment,
        disturbance: Disturbance,
    ) -> Matrix:
        rows: Matrix = [[0.0] * 6 for _ in range(6)]
        linear, angular = self._fadings(start, increment)
        variances = disturbance.along, disturbance.across, disturbance.drift
        for axis, (kept, way, _, _) in enumerate((linear, linear, angular)):
            variance, share = variances[axis], way / (increment.elapsed + 1e-30)
            # The first is within 6% of the exact one, which cancels to nothing in short steps.
            rows[axis][axis] = variance * way * way / (1 + 2 * share)
            rows[axis][axis + 3] = rows[axis + 3][axis] = variance * share * way / 2
            rows[axis + 3][axis + 3] = variance * share * (1 + kept) / 2
        rows[2][2] = rows[2][2] + disturbance.gyro
        rows[5][5] = rows[5][5] + disturbance.gyro * _per_second(increment) ** 2
        return rows

    def drift(self, increment: Increment, scales: NoiseScales) -> tuple[float, float]:
        return _BLIND_POSITION * increment.elapsed, _BLIND_HEADING * increment.elapsed

    def noise_parameters(self, scales: NoiseScales) -> dict[str, float]:
        scales = _for_manoeuvres(scales)
        return {
            "velocity.linear_noise": self._noise.linear_noise * math.sqrt(scales.linear),
            "velocity.angular_noise": self._noise.angular_noise * math.sqrt(scales.drift),
        }

    def _fadings(self, state: Sequence[Any], increment: Increment) -> tuple[_Fading, _Fading]:
        return (
            _Fading.of(state[3] ** 2 + state[4] ** 2, self._linear_fading, increment.elapsed),
            _Fading.of(state[5] ** 2, self._angular_fading, increment.elapsed),
        )

    def _gyro_turn(self, state: Sequence[Any], increment: Increment) -> Any:
        return self.gyro.turn(state, increment) if self.gyro else 0.0


def _for_manoeuvres(scales: NoiseScales) -> NoiseScales:
    linear, drift = (np.maximum(each, _LOWEST_SCALE) for each in scales[:2])
    return NoiseScales(linear, drift)


def _turned(x: Any, y: Any, angle: Any) -> tuple[Any, Any]:
    cos, sin = maths(angle).cos(angle), maths(angle).sin(angle)
    return cos * x - sin * y, sin * x + cos * y


def _per_second(increment: Increment) -> Any:
    """One over the time that the gyro covers, or zero."""
    return increment.gyro_time / (increment.gyro_time**2 + 1e-30)
