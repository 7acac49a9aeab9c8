"""Stamps that scatter, as those do which a driver takes on arrival."""

import numpy as np
import pytest
from support.misreporting import misreported

from benchmarks.campaign import run
from benchmarks.ordinary.days import Leg, day_of
from benchmarks.ordinary.robots import Gyro, Robot, Sensor

SPINNING = Robot(
    day_of([Leg(2.0), Leg(3.0, 0.5), Leg(25.0, turn=2.0)]),
    {"lidar": Sensor("reflectors", noise=0.01)},
    gyro=Gyro(),
)


def scattered(std, **changes):
    random = np.random.default_rng(0)
    robot = misreported(SPINNING, "lidar", lambda s: s._replace(stamp=random.normal(s.stamp, std)))
    return run(robot, **changes)


def learned_stds(result):
    belief, _ = result.localizer.learned
    return [each.variance**0.5 for each in belief.sensor_noise.stamps.values()]


def test_their_scatter_is_learned_and_raises_no_alarm():
    """It turns every bearing of a scan by eight times their noise."""
    result = scattered(0.01)
    assert not result.alarms and result.score().inside >= 0.9
    # 25 samples give a standard deviation to 14%.
    assert learned_stds(result) == pytest.approx([0.01], rel=3 * 0.14)


def test_exact_stamps_are_found_to_be_exact():
    (std,) = learned_stds(scattered(0.0))
    assert std < 0.001


def test_nothing_is_learned_of_them_with_the_noise_as_stated():
    assert not learned_stds(scattered(0.01, adapt_noise=False))
