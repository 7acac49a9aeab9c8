"""Sensors that people and shelves disturb for seconds at a time, on a rightly set-up robot."""

import numpy as np
import pytest
from support.misreporting import misreported

from benchmarks.campaign import MOST_HARM, run
from benchmarks.ordinary.days import Leg, day_of
from benchmarks.ordinary.robots import Robot, Sensor, draw_robot
from benchmarks.ordinary.surroundings import Crowded
from benchmarks.ordinary.wear import Worn
from kalman_localization.localization.options import PLAIN_EKF

CIRCLING = Robot(
    day_of([Leg(40.0, 0.5, turn=0.3)]), {"uwb": Sensor("radios", 5.0, 0.05)}, knows_start=True
)


def blocked(excess):
    def lengthened(scan):
        return scan._replace(ranges=scan.ranges + excess(int(scan.ids[0]) % 4, scan.stamp))

    return misreported(CIRCLING, "uwb", lengthened)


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
    harms = [harm(Crowded(*CIRCLING._replace(seed=seed))) for seed in range(6)]
    assert np.exp(np.mean(np.log(harms))) < MOST_HARM


def test_anchors_that_stay_blocked_are_no_symptom_of_a_mistake():
    assert not run(blocked(lambda anchor, time: 1.0 * (anchor < 2 and 15 < time < 25))).alarms


KIT = Sensor("fixes", 10.0, 0.03)


def with_fixes_off(offset, kit=KIT, **changes):
    def jumped(scan):
        return scan._replace(fix=scan.fix._replace(x=scan.fix.x + offset(scan.stamp)))

    return misreported(CIRCLING._replace(sensors={"kit": kit}, **changes), "kit", jumped)


@pytest.mark.parametrize(
    ("kit", "metres", "seconds"),
    [(KIT, 1.0, 3.0), (KIT._replace(rate=1.0), 0.6, 2.0)],
    ids=["a jump", "two slow fixes"],
)
def test_a_burst_of_wrong_fixes_is_not_followed(kit, metres, seconds):
    robot = with_fixes_off(lambda time: metres * (20 < time < 20 + seconds), kit)
    result = run(robot)
    assert not result.alarms and result.score().max_error < metres / 2


def test_a_burst_of_fixes_that_jump_does_no_harm():
    assert harm(with_fixes_off(lambda time: 1.0 * (20 < time < 23))) < MOST_HARM


def test_a_burst_that_is_too_small_for_a_jump_and_too_large_for_a_slip_raises_no_alarm():
    day, kit = day_of([Leg(10.0, 0.3), Leg(20.0)]), Sensor("fixes", 10.0, 0.06, stated=3.0)
    assert not run(with_fixes_off(lambda time: 0.7 * (20 < time < 23), kit, day=day)).alarms


def test_a_burst_of_wrong_fixes_raises_no_alarm_without_odometry():
    assert not run(with_fixes_off(lambda time: 3.0 * (20 < time < 22), wheels=None)).alarms


def test_a_burst_is_noticed_while_several_headings_are_tracked():
    creeping = day_of([Leg(12.0, 0.01)])
    robot = with_fixes_off(lambda time: 1.0 * (6 < time < 9), day=creeping, knows_start=False)
    assert run(robot, until=6.0).localizer.status.hypotheses > 1
    assert run(robot).score().max_error < 0.5


def test_fixes_that_keep_jumping_are_not_disbelieved_for_good():
    robot = with_fixes_off(lambda time: 1.0 * (time > 20) + 1.0 * (time > 20 and time % 4 > 3.5))
    assert run(robot, until=31.0).score(after=29.0).rmse == pytest.approx(1.0, abs=0.1)


def test_fixes_that_stay_where_they_jumped_are_covered_by_the_level_and_then_followed():
    """They may be the right ones, as after a receiver has resolved its ambiguities."""
    result = run(with_fixes_off(lambda time: 1.0 * (time > 20)))
    times, levels = result.trajectory[:, 0], result.trajectory[:, -2]
    assert levels[(times > 20.3) & (times < 25)].min() > 1.0
    assert result.score(after=28.0).rmse == pytest.approx(1.0, abs=0.1)


def test_fixes_that_jump_with_another_sensor_are_believed_at_once():
    carried = day_of([Leg(10.0, 0.3), Leg(0.3, 0.0, 8.0, felt=False), Leg(7.0, -0.3)])
    sensors = {"kit": Sensor("fixes", 10.0, 0.03), "laser": Sensor("posts")}
    assert run(Robot(carried, sensors)).score(after=13.0).max_error < 0.1


def among_things(seed, blank=lambda time: False):
    """Its lidar sees half of the eight reflectors, and eight other things."""
    random = np.random.default_rng(seed)

    class Occluded(Crowded):
        def _with_things(self, scan):
            seen = (random.random(len(scan.ranges)) < 0.5) & (not blank(scan.stamp))
            kept = scan._replace(ranges=scan.ranges[seen], bearings=scan.bearings[seen])
            return super()._with_things(kept)

    return Occluded(*CIRCLING._replace(sensors={"lidar": Sensor("reflectors")}, seed=seed))


@pytest.mark.parametrize("seed", range(2))
def test_more_clutter_than_beacons_is_not_taken_for_being_lost(seed):
    assert run(among_things(seed), until=20.0).protection.localized > 0.9


def test_clutter_is_no_witness_of_a_slip_while_the_beacons_are_hidden():
    fast = day_of([Leg(20.0, 1.0, turn=0.5)])
    hidden = [among_things(seed, lambda time: time % 1 > 0.5) for seed in (1, 2, 3)]
    assert max(run(each._replace(day=fast)).score().max_error for each in hidden) < 0.1


def test_fixes_that_never_agreed_with_the_start_pose_get_no_excuse():
    result = run(with_fixes_off(lambda time: 20.0), until=4.0)
    assert result.score(after=2.5).rmse == pytest.approx(20.0, abs=0.3)
    assert not run(with_fixes_off(lambda time: 20.0), until=0.5).localizer.status.fixes_jumped


def test_paths_that_are_blocked_from_the_start_do_not_drive_the_noise_to_its_limit():
    class WornAndCrowded(Worn, Crowded):
        pass

    robot = draw_robot(400_528, 20.0)
    radios = {"radios": robot.sensors["radios"]._replace(rate=5)}
    assert not run(WornAndCrowded(*robot._replace(sensors=radios))).alarms
