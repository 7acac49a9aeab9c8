"""The true motion: a robot that wanders from one random goal to the next."""

import cmath
import math

import numpy as np

from kalman_localization.localization import se2
from kalman_localization.localization.se2 import Pose
from kalman_localization.simulation.arena import Arena
from kalman_localization.simulation.scenario import Scenario
from kalman_localization.simulation.schedule import Schedule

_LEG_SECONDS = (6.0, 20.0)
_CRUISE_SHARE = (0.5, 1.0)
_SECONDS_TO_TOP_SPEED = 1.5
_TOP_TURN_RATE = 0.7  # Exceeded only where the arena is too small for the speed.
_TOP_SPIN = 0.5  # Of a holonomic base, in radians for each turning radius driven.
_STEERING_GAIN = 2.0
_LONGEST_TICK = 0.05


def _towards(value: float, target: float, step: float) -> float:
    return min(max(target, value - step), value + step)


class Robot:
    """Its twist is constant over each short tick, so the path does not depend on who samples it."""

    def __init__(self, scenario: Scenario, rng: np.random.Generator) -> None:
        self._scenario = scenario
        self._rng = rng
        self._arena = Arena.of(scenario)
        self._side = min(self._arena.width, self._arena.height)
        self._radius = min(scenario.speed / _TOP_TURN_RATE, self._side / 12)
        self._tick = min(_LONGEST_TICK, 0.1 * self._radius / scenario.speed)
        self._stops = Schedule(scenario.stops)
        self._kidnaps = sorted(scenario.kidnaps, reverse=True)

        self._ticks = 0
        self._driven = Pose()  # At the start of this tick.
        self._twist = (0.0, 0.0, 0.0)
        self._speed = self._curvature = self._spin = 0.0
        self._crab = 0.0  # The direction of travel in the base frame.
        self._driven_in_map = self._random_pose()
        self._begin_leg(0.0)

    def at(self, time: float) -> tuple[Pose, Pose]:
        """The pose in the map, and as perfect odometry has it. `time` must never decrease."""
        while (self._ticks + 1) * self._tick <= time:
            self._driven = self._driven_after(self._tick)
            self._ticks += 1
            self._steer(self._ticks * self._tick)
        driven = self._driven_after(time - self._ticks * self._tick)
        return self._driven_in_map.compose(driven), driven

    @property
    def turn_rate(self) -> float:
        """At the time that `at` was last asked for."""
        return self._twist[2]

    def _driven_after(self, seconds: float) -> Pose:
        forward, left, turn = self._twist
        if not self._speed:
            return self._driven  # To the last bit, as parked wheels give it.
        return self._driven.compose(se2.exp(forward * seconds, left * seconds, turn * seconds))

    def _steer(self, time: float) -> None:
        while self._kidnaps and self._kidnaps[-1] <= time + 1e-9:
            self._kidnaps.pop()
            self._carry_away()
        pose = self._driven_in_map.compose(self._driven)
        to_goal = self._goal - complex(pose.x, pose.y)
        if time >= self._leg_end or abs(to_goal) < 2 * self._radius:
            self._begin_leg(time)
        cruise = 0.0 if self._stops.covers(time) else self._cruise
        acceleration = self._scenario.speed / _SECONDS_TO_TOP_SPEED
        self._speed = _towards(self._speed, cruise, acceleration * self._tick)
        self._turn_towards(se2.wrap(cmath.phase(to_goal) - pose.yaw - self._crab))

    def _turn_towards(self, course_error: float) -> None:
        """Curvature and spin are in radians for each turning radius driven, and never jump."""
        progress = self._speed * self._tick / self._radius
        wanted = _towards(0.0, _STEERING_GAIN * course_error, 1.0)
        self._curvature = _towards(self._curvature, wanted, _STEERING_GAIN * progress)
        spin = self._curvature
        if self._scenario.holonomic:
            spin = self._spin = _towards(self._spin, self._leg_spin, progress)
            self._crab += (self._curvature - spin) * progress
        velocity = cmath.rect(self._speed, self._crab)
        self._twist = (velocity.real, velocity.imag, spin * self._speed / self._radius)

    def _begin_leg(self, time: float) -> None:
        self._goal = self._random_point()
        self._leg_end = time + self._rng.uniform(*_LEG_SECONDS)
        self._cruise = self._scenario.speed * self._rng.uniform(*_CRUISE_SHARE)
        self._leg_spin = self._rng.uniform(-_TOP_SPIN, _TOP_SPIN)

    def _carry_away(self) -> None:
        here = self._driven_in_map.compose(self._driven)
        there = here
        while math.dist(here[:2], there[:2]) < self._side / 4:
            there = self._random_pose()
        self._driven_in_map = there.compose(self._driven.inverse())

    def _random_point(self) -> complex:
        """Far enough from the edge to turn around, and to brake."""
        return self._arena.random_point(self._rng, margin=3 * self._radius)

    def _random_pose(self) -> Pose:
        point = self._random_point()
        return Pose(point.real, point.imag, self._rng.uniform(-math.pi, math.pi))
