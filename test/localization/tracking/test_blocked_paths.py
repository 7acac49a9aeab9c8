"""Radio ranges that people and shelves lengthen, for seconds at a time."""

import numpy as np
import pytest
from support.misreporting import misreported

from benchmarks.campaign import MOST_HARM, run
from benchmarks.ordinary.days import Leg, day_of
from benchmarks.ordinary.robots import Robot, Sensor
from kalman_localization.localization.options import PLAIN_EKF

CIRCLING = Robot(
    day_of([Leg(40.0, 0.5, turn=0.3)]), {"uwb": Sensor("radios", 5.0, 0.05)}, knows_start=True
)


def blocked(excess, seed=0):
    def lengthened(scan):
        return scan._replace(ranges=scan.ranges + excess(int(scan.ids[0]) % 4, scan.stamp))

    return misreported(CIRCLING._replace(seed=seed), "uwb", lengthened)


def harm(robot):
    ours = run(robot)
    assert not ours.alarms
    return ours.score().rmse / run(robot, **PLAIN_EKF).score().rmse


@pytest.mark.parametrize("anchors", [2, 3], ids=["like a slip", "like being carried"])
def test_anchors_that_are_blocked_together_neither_move_the_pose_nor_lose_it(anchors):
    robot = blocked(
        lambda anchor, time: (0.6 + 0.3 * anchor) * (anchor < anchors and 20 < time < 24)
    )
    assert harm(robot) < MOST_HARM


def test_paths_that_are_blocked_at_random_do_no_harm():
    def robot(seed):
        def excess(anchor, time):
            random = np.random.default_rng([seed, anchor, int(time / 1.5)])
            return (random.random() < 0.2) * random.exponential(1.0)

        return blocked(excess, seed)

    assert np.exp(np.mean(np.log([harm(robot(seed)) for seed in range(6)]))) < MOST_HARM
