"""Robots with nothing wrong, which park, circle, skid and push walls."""

import math

import numpy as np
import pytest
from support.misreporting import misreported

from benchmarks.campaign import MOST_HARM, harm, result_of, run
from benchmarks.ordinary.days import Leg, day_of
from benchmarks.ordinary.robots import Gyro, Robot, Sensor, Wheels, draw_robot
from kalman_localization import Localizer, Scan, SensorOptions
from kalman_localization.localization.integrity.symptoms import Repeats
from kalman_localization.localization.results import Mistake

POSTS = {"posts": Sensor("posts", 5.0)}
JITTERY = Wheels(50.0, jitter=(0.05, 0.1))
SQUARE = [Leg(3.0, 0.6), Leg(2.0, turn=math.pi / 4)] * 4


def test_a_sample_of_the_campaign_has_no_false_alarm_and_no_harm():
    results = [result_of(seed, 60.0) for seed in range(500, 506)]
    assert not [each.alarms for each in results if each.alarms]
    assert harm(results) <= MOST_HARM
    assert np.mean([each.inside for each in results]) >= 0.9


@pytest.mark.parametrize("wheels", [Wheels(), None], ids=["wheels", "no odometry"])
def test_a_parked_gyros_noise_teaches_nothing_of_its_scale(wheels):
    result = run(Robot(day_of([Leg(100.0)]), POSTS, wheels, Gyro(noise=0.01, bias=0.01)))
    scale = result.localizer.calibration()["gyro.scale"]
    assert abs(scale.value - 1) < 0.002 and scale.std > 0.019 and not result.alarms


def test_more_circling_neither_moves_the_turn_scale_nor_makes_it_surer():
    soon, late = (
        run(
            Robot(day_of([Leg(2.0), Leg(seconds, 0.5, turn=0.4)]), POSTS, JITTERY)
        ).localizer.calibration()["odometry.turn_scale"]
        for seconds in (30.0, 150.0)
    )
    assert abs(late.value - soon.value) < soon.std
    # A circle reveals only the sum of the scale and the drifts, whose priors leave 0.022.
    assert late.std > 0.015


def test_a_silent_sensor_learns_nothing_from_another():
    robot = Robot(day_of(SQUARE * 2), POSTS, JITTERY)
    sensors = {**robot.options().sensors, "dock": robot.options().sensors["posts"]}
    offset = run(robot, sensors=sensors).localizer.calibration()["dock.time_offset"]
    assert offset == pytest.approx((0.0, 0.07), abs=1e-3)


def test_a_skid_steer_robot_is_tracked_with_advice():
    result = run(Robot(day_of(SQUARE * 3, lag=0.1), POSTS, Wheels(turn_scale=0.58), Gyro()))
    assert not result.alarms and result.score().inside >= 0.9
    assert result.localizer.status.advice == pytest.approx({"odometry.turn_scale": 0.58}, abs=0.02)


def test_a_body_that_turns_late_is_no_time_offset():
    result = run(Robot(day_of(SQUARE * 2, lag=0.1), POSTS))
    learned = result.localizer.calibration()
    assert learned["odometry.turn_lag"].value == pytest.approx(0.1, abs=0.04)
    assert learned["posts.time_offset"].value == pytest.approx(0.0, abs=0.02)
    assert result.score().inside >= 0.9


def test_a_base_that_pivots_ahead_of_its_origin_is_named_and_stays_in_the_ellipse():
    sliding = [leg._replace(left=-0.1 * leg.turn) for leg in SQUARE * 3]
    day = day_of(sliding)._replace(wheels=day_of(SQUARE * 3).wheels)
    result = run(Robot(day, {"posts": Sensor("posts", 10.0)}))
    assert result.score(after=40).inside >= 0.9
    assert result.localizer.status.advice.keys() == {"posts.mount.x"}


@pytest.mark.parametrize(
    ("sensor", "limit"),
    [(Sensor("reflectors"), 0.15), (Sensor("posts"), 0.15), (Sensor("fixes", noise=0.1), 0.75)],
    ids=["no ids", "ids", "fixes"],
)
def test_wheels_that_spin_against_a_wall_lose_to_the_beacons(sensor, limit):
    """The wheels report 3 m too much. Coarse fixes may let a quarter of that pass."""
    legs = [Leg(1.0), Leg(6.0, 0.5), Leg(6.0, 0.5, moves=False), Leg(1.0), Leg(6.0, -0.5)]
    result = run(Robot(day_of(legs), {"sensor": sensor}))
    assert result.score().max_error < limit and not result.alarms
    scale = result.localizer.calibration()["odometry.distance_scale"].value
    assert scale == pytest.approx(1.0, abs=0.05)


@pytest.mark.parametrize("yaw", [-1.4, 0.7, 2.4])
def test_anchors_that_take_turns_show_a_slip_together(yaw):
    """Those across the direction of travel go on agreeing with the pose."""
    legs = [Leg(1.0), Leg(2.5, 1.0), Leg(4.0, 1.0, moves=False), Leg(1.0), Leg(2.5, -1.0)]
    result = run(
        Robot(day_of(legs, yaw=yaw), {"uwb": Sensor("radios", 5.0, 0.04)}, knows_start=True)
    )
    assert result.score(after=0).max_error < 1.0 and not result.alarms


def test_a_slip_that_ranges_show_leaves_the_heading_to_the_gyro():
    legs = [Leg(1.0), *SQUARE[:4], Leg(2.0, 0.5), Leg(4.0, 0.5, moves=False), Leg(3.0, -0.5)]
    sensors = {"uwb": Sensor("radios", 10.0, 0.035, ahead=0.19)}
    for seed in range(3):
        robot = Robot(day_of(legs), sensors, gyro=Gyro(), knows_start=True, seed=seed)
        assert run(robot).score(after=13).heading_rmse < 0.05


def test_a_slip_ends_soon_after_the_wheels_grip_again():
    legs = [Leg(1.0), Leg(3.0, 1.0), Leg(5.0, 1.0, moves=False), Leg(3.0, -1.0), Leg(2.0)]
    robot = Robot(day_of(legs), {"kit": Sensor("fixes", noise=0.08, stated=1.7)}, knows_start=True)
    assert run(robot, until=9.0).localizer.status.slipping
    assert not run(robot, until=13.5).localizer.status.slipping


def test_a_long_push_under_coarse_fixes_is_no_fault_of_the_model():
    legs = [Leg(1.0), Leg(3.0, 1.0), Leg(25.0, 1.0, moves=False), Leg(1.0)]
    robot = Robot(day_of(legs), {"kit": Sensor("fixes", noise=0.08, stated=1.7)}, knows_start=True)
    assert not run(robot).alarms


def test_a_gyro_is_not_blamed_for_a_skid_steers_wheels_while_the_beacons_cannot_tell():
    robot = draw_robot(10_024, 240.0)  # One antenna near the axle, and a turn scale of about 0.6.
    assert not run(robot, until=35.0).alarms


def test_a_skid_steers_first_turn_is_no_slip():
    assert not run(draw_robot(40_042, 240.0)).alarms


def test_a_push_that_the_filter_is_too_sure_to_correct_still_shows_in_the_ranges():
    """Also in scans that can be read in two ways, as long as they have ids."""
    assert not run(draw_robot(60_046, 240.0), until=20.0).alarms


def test_a_single_fix_among_ranges_is_no_evidence_against_the_clock():
    assert not run(draw_robot(90_131, 240.0), until=72.0).alarms


def test_ids_that_the_shapes_confirm_are_not_blamed_for_a_slip():
    assert not run(draw_robot(100_201, 240.0), until=48.0).alarms


def test_a_short_burst_of_bad_fixes_does_not_replace_the_pose():
    def burst(each):
        is_bad = 20 < each.stamp < 20.8
        return each._replace(fix=each.fix._replace(x=each.fix.x + 2)) if is_bad else each

    result = run(
        misreported(Robot(day_of(SQUARE * 2), {"kit": Sensor("fixes", noise=0.05)}), "kit", burst)
    )
    assert result.score().max_error < 0.5 and not result.localizer.status.recoveries


def test_an_error_of_fixes_that_comes_back_with_the_place_is_not_taken_for_the_mount():
    def bent(each):
        x, y = (
            each.fix.x + 0.1 * math.sin(2 * each.fix.y),
            each.fix.y + 0.1 * math.sin(2 * each.fix.x),
        )
        return each._replace(fix=each.fix._replace(x=x, y=y))

    result = run(
        misreported(Robot(day_of(SQUARE * 8), {"kit": Sensor("fixes", noise=0.05)}), "kit", bent)
    )
    belief, system = result.localizer.learned
    assert np.hypot(*belief.mean[system.columns("mount_x", "mount_y")]) < SensorOptions().mount_std


def test_fixes_without_a_map_are_never_told_to_convert_it():
    def stretched(each):
        return each._replace(fix=each.fix._replace(x=3 * each.fix.x, y=3 * each.fix.y))

    result = run(misreported(Robot(day_of(SQUARE * 2), {"kit": Sensor("fixes")}), "kit", stretched))
    assert result.alarms
    assert Mistake.MAP_SCALE not in [each.mistake for each in result.localizer.status.explanations]


def test_sideways_motion_of_the_wrong_sign_is_named():
    legs = [Leg(3.0, 0.5), Leg(3.0, left=0.5), Leg(2.0, turn=math.pi / 4)] * 6
    day = day_of(legs)._replace(
        wheels=day_of([leg._replace(left=-leg.left) for leg in legs]).wheels
    )
    (named,) = run(Robot(day, POSTS, drive="mecanum")).localizer.status.explanations
    assert named.mistake is Mistake.SIDEWAYS_SCALE and named.value == pytest.approx(-1, abs=0.1)


@pytest.mark.parametrize(
    ("ranges", "wheels", "advice"), [(1.06, 1 / 1.06, {"map": 1.06}), (1.06, 1.0, {})]
)
def test_a_map_is_doubted_only_if_wheels_and_ranges_agree_against_it(ranges, wheels, advice):
    robot = Robot(
        day_of(SQUARE * 2), {"posts": Sensor("posts", range_scale=ranges)}, Wheels(20, wheels)
    )
    assert run(robot).localizer.status.advice == pytest.approx(advice, abs=0.01)


@pytest.mark.parametrize("noise", [0.001, 0.5, 6.0, 30.0])
@pytest.mark.parametrize("parked", [0.0, 10.0])
def test_it_starts_from_fixes_of_any_noise(noise, parked):
    legs = [Leg(parked), Leg(30.0, max(noise / 2, 1.0), turn=0.02)]
    result = run(Robot(day_of(legs, yaw=2.7), {"kit": Sensor("fixes", 5.0, noise, ahead=0.0)}))
    assert result.trajectory[0, 0] < 2.0 and not result.alarms
    score = result.score(after=parked + 20)
    assert (
        score.rmse < math.sqrt(2) * math.hypot(noise, SensorOptions().mount_std)
        and score.inside >= 0.9
    )
    assert score.heading_rmse < 0.5 and score.heading_inside >= 0.9


def test_a_robot_without_odometry_is_ready_to_start_however_long_it_stood():
    result = run(Robot(day_of([Leg(40.0), *SQUARE]), {"posts": Sensor("posts", 10.0)}, None))
    status = result.localizer.status.sensors["posts"]
    assert status.gated < 0.01 * status.accepted and result.score(after=40).inside >= 0.9


def test_one_antenna_without_odometry_does_not_claim_to_know_the_heading():
    score = run(draw_robot(90_146, 240.0)).score()
    assert score.inside >= 0.9 and score.heading_inside >= 0.9


def test_two_antennas_without_odometry_keep_the_heading():
    """One pair of fixes alone gives it to 0.035 rad."""
    antennas = {"front": Sensor("fixes", ahead=0.4), "rear": Sensor("fixes", ahead=-0.4)}
    score = run(Robot(day_of(SQUARE * 2), antennas, None, Gyro(bias=0.01))).score(after=20)
    assert score.heading_rmse < 0.035 and score.heading_inside >= 0.9


COARSE_FIXES = {"fixes": Sensor("fixes", 10.0, 0.45, 1.6), **POSTS}


def test_coarse_fixes_beside_a_lidar_do_not_widen_its_ellipse():
    alone, both = (
        run(Robot(day_of(SQUARE * 2), sensors)).localizer.estimate.covariance.longest_std
        for sensors in (POSTS, COARSE_FIXES)
    )
    assert both < 1.25 * alone


def test_coarse_fixes_beside_a_lidar_neither_hide_a_slip_nor_prolong_it():
    day = day_of([Leg(4.0, 0.15), Leg(3.0, 0.15, moves=False), Leg(12.0, -0.05)])

    def slipping(sensors):
        robot = Robot(day, sensors)
        localizer, stamps = Localizer(robot.beacons, robot.options()), []
        for each in robot.messages():
            localizer.add_scan(each) if isinstance(each, Scan) else localizer.add_odometry(*each)
            stamps += [each.stamp] * localizer.status.slipping
        return stamps[0], stamps[-1]

    (first, last), (first_alone, last_alone) = slipping(COARSE_FIXES), slipping(POSTS)
    assert first < first_alone + 1.0 and last < last_alone + 1.0


def test_a_blind_spin_that_misses_most_of_a_turn_does_not_teach_the_wrong_way():
    legs = [Leg(3.0, 0.5), Leg(7.5, turn=-1.0, blind=True), Leg(25.0, 0.15, turn=-0.16)]
    result = run(Robot(day_of(legs), POSTS, Wheels(turn_scale=0.59), knows_start=True))
    scale = result.localizer.calibration()["odometry.turn_scale"]
    assert scale.value < 0.8 and not result.alarms


def test_a_push_that_coarse_fixes_notice_late_is_still_a_slip():
    day = day_of([*SQUARE * 2, Leg(2.0, 0.5), Leg(5.0, 0.5, moves=False), Leg(3.0, -0.5)])
    robot = Robot(day, {"kit": Sensor("fixes", 10.0, 0.15)}, gyro=Gyro(), knows_start=True)
    results = [run(robot._replace(seed=seed)) for seed in range(4)]
    assert not any(each.alarms or each.localizer.status.recoveries for each in results)


def test_a_push_against_a_wall_is_not_taken_for_a_wrong_clock():
    assert not run(draw_robot(130135, 240.0), until=90.0).alarms


def test_a_push_is_followed_by_slow_fixes_although_it_takes_three_of_them():
    push = [Leg(2.0, 0.5), Leg(3.0, 0.5, moves=False), Leg(3.0, -0.3, blind=True), Leg(8.0, -0.3)]
    robot = Robot(day_of(SQUARE + push), {"kit": Sensor("fixes", 0.7, 0.015)}, gyro=Gyro())
    assert run(robot._replace(knows_start=True)).score(after=32.0).max_error < 0.1


def test_one_long_slip_is_not_counted_as_recurring():
    slips = Repeats(14, 30.0)
    for second in [*range(5, 12), 20]:
        slips.note(second)
    assert slips.episodes(21.0) == 2
