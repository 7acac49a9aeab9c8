"""The motion interface, which the tracker, the search, the smoother and the survey all use.

The tracker calls a model with plain floats, which are cheap. The smoother calls it with an array in
place of each float.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from kalman_localization.arrays import Array
from kalman_localization.filters.gaussian import Gaussian
from kalman_localization.localization import se2
from kalman_localization.localization.se2 import Pose

_CRAWL = 0.02
"""m/s."""
_CRAWL_TURN = 0.005
"""rad/s. A robot that is slower than both was parked for a part of the step."""

Matrix = list[list[Any]]


class Increment(NamedTuple):
    """What the odometry reports over one step: an arc, and how long it took."""

    forward: Any
    left: Any
    turn: Any
    duration: Any
    """The time spent moving: no more than the step would take at a crawl."""
    elapsed: Any
    gyro_turn: Any = 0.0
    gyro_time: Any = 0.0
    """As `elapsed` where the gyro is to give the turn, else zero."""
    swerve: Any = 0.0
    """By how much the wheels' turn rate has changed."""

    @classmethod
    def between(cls, start: Pose, end: Pose, elapsed: float) -> "Increment":
        """The arc that joins two odometry poses."""
        forward, left, turn = se2.arc_between(start, end)
        return cls(forward, left, turn, min(elapsed, crawl_time(forward, left, turn)), elapsed)

    @property
    def distance(self) -> Any:
        """The length of the arc."""
        return (self.forward**2 + self.left**2) ** 0.5


def crawl_time(forward: Any, left: Any, turn: Any) -> Any:
    """How long an arc would take at a crawl."""
    return (forward**2 + left**2) ** 0.5 / _CRAWL + abs(turn) / _CRAWL_TURN


class NoiseScales(NamedTuple):
    """Learned factors on the stated variances of the motion."""

    linear: float = 1.0
    drift: float = 1.0
    turn: float = 1.0
    gyro: float = 1.0


class Disturbance(NamedTuple):
    """The variances that one step adds, along the axes of the base."""

    along: Any
    across: Any
    drift: Any
    """Of the heading, from driving."""
    turn: Any
    """Of the heading, from turning."""
    gyro: Any = 0.0
    """Of the heading, where a gyro gives it."""


class TurnMismatch(NamedTuple):
    """The gyro's turn less the wheels' over one step, whose true value is zero."""

    value: float
    slopes: list[float]
    """Of minus that, by the model's calibration."""
    wheel_variance: float
    gyro_variance: float


class Calibration(NamedTuple):
    """A state that a parameter starts, and its standard deviation before anything is learned."""

    parameter: str
    value: float
    std: float
    wander: float = 0.0
    """The variance that it gains in a second."""


class MotionModel(ABC):
    """x' = f(x, increment) + noise.

    Its states lead the state vector: first the `kinematic` ones, which start with the pose and
    which a step changes, and then its `calibration`.
    """

    kinematic = 3
    rate_stds: tuple[float, ...] = ()
    """Of the kinematic states after the pose, which start at zero."""
    disturbed = 0
    """Where the three states (along x, along y, about z) start on which its noise acts."""
    calibration: tuple[Calibration, ...] = ()

    @property
    def size(self) -> int:
        """The number of its states."""
        return self.kinematic + len(self.calibration)

    def at_rest(self, pose: Pose, covariance: Array) -> Gaussian:
        """The kinematic states for a pose that is all that is known."""
        whole = np.diag([0.0] * 3 + [std**2 for std in self.rate_stds])
        whole[:3, :3] = covariance
        return Gaussian(np.array([*pose, *[0.0] * len(self.rate_stds)]), whole)

    def column(self, parameter: str) -> int:
        """Where a calibration parameter is in the state vector."""
        return self.kinematic + [each.parameter for each in self.calibration].index(parameter)

    @abstractmethod
    def move(self, state: Sequence[Any], increment: Increment) -> Sequence[Any]:
        """f: the kinematic states after the step. The yaw is not wrapped."""

    @abstractmethod
    def jacobian(self, state: Sequence[Any], increment: Increment) -> Matrix:
        """F: the derivatives of f by all of the model's states."""

    @abstractmethod
    def disturbance(self, increment: Increment, scales: NoiseScales) -> Disturbance:
        """The noise of the step."""

    @abstractmethod
    def noise(
        self,
        start: Sequence[Any],
        end: Sequence[Any],
        increment: Increment,
        disturbance: Disturbance,
    ) -> Matrix:
        """Q: what that noise adds to the covariance of the kinematic states."""

    def turn_mismatch(
        self, state: Sequence[float], increment: Increment, exciting: Increment, scales: NoiseScales
    ) -> TurnMismatch | None:
        """None unless two devices measure this step's turn. The slopes are those of `exciting`."""
        return None

    def drift(self, increment: Increment, scales: NoiseScales) -> tuple[float, float]:
        """The variances of position and heading that the step adds while there is no pose."""
        disturbance = self.disturbance(increment, scales)
        return disturbance.along, disturbance.drift + disturbance.turn

    @abstractmethod
    def noise_parameters(self, scales: NoiseScales) -> dict[str, float]:
        """The scaled noise as standard deviations, by the names of their parameters."""


def maths(number: Any) -> Any:
    """The module whose functions suit a float, or an array."""
    return np if isinstance(number, np.ndarray) else math
