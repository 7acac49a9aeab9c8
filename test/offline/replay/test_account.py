"""The verdict's account of jumps, on a robot with position fixes."""

import numpy as np
import pytest
from support import messages
from support.rig import Robot

from kalman_localization.inputs.fixes.positions import POINT_TYPE
from kalman_localization.localization.beacons import BeaconMap
from kalman_localization.localization.se2 import Pose
from kalman_localization.offline.replay.account import Account


def accounted(shift_at):
    sensor = {"beacons.type": POINT_TYPE, "beacons.position_std": 0.01}
    robot = Robot(sensor | {"beacons.mount.x": 0.0}, beacons=BeaconMap([], []))
    account, random = Account(robot.pipeline), np.random.default_rng(0)
    for step in range(800):
        account.add(step / 20, robot.send("odom", robot.move()).estimate)
        x, y = random.normal(robot.truth[:2], 0.01)
        robot.send(
            "beacons", messages.fix(POINT_TYPE, robot.time, Pose(x + shift_at(step / 20), y))
        )
    return account


def test_a_sound_run_has_no_jump_and_says_how_good_it_was():
    account = accounted(lambda _: 0.0)
    assert not account.jumps and account.localized == account.poses
    assert 0.001 < account.expected_error < account.level(0.5) <= account.level(0.95) < 0.2


def test_a_correction_within_the_published_level_is_no_jump_whatever_the_alert_limit():
    robot = Robot({"alert_limit": 0.3}).drive(3)
    account = Account(robot.pipeline)
    for step in range(700):
        robot.truth = robot.truth.compose(Pose(0.0015 * (20 < step < 680)))
        account.add(step / 20, robot.drive(0.05, scan=not 20 < step < 680).estimate)
    assert 0 < account.localized < account.poses and not account.jumps


def test_fixes_that_jump_and_stay_are_a_carried_robot():
    (jump,) = accounted(lambda time: 1.0 * (time > 20)).jumps
    assert jump.carried and jump.since == pytest.approx(20, abs=0.2)


def test_fixes_that_jump_and_come_back_were_wrong_meanwhile():
    """The pose follows each jump after the six seconds that a burst may last."""
    jump = accounted(lambda time: 1.0 * (15 < time < 29)).jumps[-1]
    assert not jump.carried and (jump.since, jump.time) == pytest.approx((15, 35), abs=0.5)
