"""Nudges and pushes that few or slow scans have to show."""

import math

import numpy as np
import pytest

from benchmarks.campaign import run
from benchmarks.ordinary.days import Leg, day_of
from benchmarks.ordinary.robots import Robot, Sensor, Wheels, draw_robot


def nudged(sensor, forward, left, seconds):
    """A parked robot is moved for 0.3 s from 10 s on, and its wheels do not feel it."""
    legs = [Leg(2.0, 0.5), Leg(8.0), Leg(0.3, forward, left, felt=False), Leg(seconds)]
    return Robot(day_of(legs), {"posts": sensor}, knows_start=True)


@pytest.mark.parametrize(("forward", "left"), [(0.3, 0.0), (0.0, 0.3)], ids=["ahead", "aside"])
def test_a_nudge_inside_the_gate_is_taken_up_from_any_side(forward, left):
    robot = nudged(Sensor("posts", noise=0.04, stated=1.2), forward, left, 3.0)
    assert run(robot).score(after=12.0).max_error < 0.09 / 3


def test_a_nudge_that_gates_only_some_beacons_is_taken_up_within_two_scans():
    robots = [
        nudged(Sensor("posts", 1.0, 0.024, 1.6), 0.23, 0.37, 4.0)._replace(seed=seed)
        for seed in range(8)
    ]
    assert max(run(robot).score(after=12.3).max_error for robot in robots) < 0.13 / 3


def test_between_slow_scans_the_ellipse_allows_for_a_push_that_goes_on():
    """The wheels report a metre too much between one scan and the next."""
    legs = [Leg(1.0), Leg(3.5, 1.0), Leg(8.0, 1.0, moves=False)]
    robot = Robot(day_of(legs), {"camera": Sensor("camera", 1.0, 0.015)}, knows_start=True)
    assert run(robot).score(after=7.0).inside >= 0.9


def test_a_push_is_noticed_while_several_headings_still_compete():
    """It takes three fixes to prove a slip, and the wheels report 3 m too much."""
    legs = [Leg(5.0, 0.5), Leg(6.0, 0.5, moves=False), Leg(2.0)]
    kit = {"kit": Sensor("fixes", 2.0, 0.05, 1.2, ahead=0.02)}
    robots = [Robot(day_of(legs, yaw=yaw), kit, Wheels()) for yaw in np.arange(0, math.tau, 0.8)]
    assert max(run(robot).score().max_error for robot in robots) < 1.5


def test_ranges_that_read_short_show_a_push_while_several_headings_still_compete():
    assert not run(draw_robot(240_286, 240.0), until=16.0).alarms
