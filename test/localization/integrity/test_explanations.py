"""Mistakes in the set-up are named, and the ellipse holds 85% of the poses in spite of them."""

import math

import pytest
from support.driving import drive, follow, hall
from support.misreporting import misreported
from support.mistaken import run_mistaken as run

from benchmarks import campaign, mistakes
from benchmarks.ordinary.days import EPISODES, Leg, day_of
from benchmarks.ordinary.robots import Robot, Sensor, draw_robot
from benchmarks.ordinary.wear import Worn
from benchmarks.synthetic.mistakes import Case, play
from kalman_localization import Localizer, Options, SensorOptions, State
from kalman_localization.localization.integrity.explanations.comparison import Comparison, compare
from kalman_localization.localization.integrity.explanations.explainer import Explainer
from kalman_localization.localization.results import Explanation, Mistake
from kalman_localization.localization.tracking.belief import Belief
from kalman_localization.simulation.scenario import OdometryModel

DURATION = 50.0


@pytest.mark.parametrize(
    ("robot", "mistake", "size", "value"),
    [
        ("camera", Mistake.CLOCK, 2.0, 2.0),
        ("camera", Mistake.RANGE_SCALE, math.log(1.8), 1.8),
        ("camera", Mistake.DISTANCE_SCALE, 2.0, -1.0),
        ("camera", Mistake.MIRRORED_SCAN, 1.0, None),
        ("lidar", Mistake.MAP_SCALE, math.log(1000), 0.001),
        ("lidar", Mistake.TURN_SCALE, 2.0, -1.0),
        ("lidar", Mistake.MOUNT_YAW, 1.5, 1.5),
        ("lidar", Mistake.MOUNT_X, 0.6, 0.6),
        ("UWB", Mistake.MIRRORED_MAP, 1.0, None),
        ("UWB", Mistake.SWAPPED_IDS, 1.0, None),
        ("UWB", Mistake.HEIGHT, 3.5, 3.5),
    ],
)
def test_a_mistake_is_named_with_its_value(robot, mistake, size, value):
    drive = run(Case(robot, 1, mistake, size))
    named = {each.mistake: each for each in drive.localizer.status.explanations}
    assert mistake in named
    if value is not None:
        assert named[mistake].value == pytest.approx(value, rel=0.2)
    if len(drive.trajectory):
        assert drive.score(after=DURATION - 10).inside >= 0.85


def test_a_mistake_that_the_heading_hides_among_ranges_is_named():
    drive = run(Case("UWB", 22, Mistake.CLOCK, 1.05), 70.0)
    assert Mistake.CLOCK in [each.mistake for each in drive.localizer.status.explanations]


@pytest.mark.parametrize(("robot", "seed"), [("lidar", 1), ("camera", 21)])
def test_a_late_clock_is_learned_in_gentle_driving(robot, seed):
    assert run(Case(robot, seed, Mistake.CLOCK, 0.2), 70.0).score(after=35.0).inside >= 0.9


@pytest.mark.parametrize(
    "case",
    [Case("camera", 0, Mistake.MOUNT_Y, 0.39), Case("lidar", 20, Mistake.DISTANCE_SCALE, 1.41)],
)
def test_calibration_that_another_mistake_has_bent_is_not_advised(case):
    result = mistakes.evaluate(case, 35.0)
    assert not result.accused and result.named_after < 35.0


def test_an_oddity_that_nothing_explains_is_not_fitted_for_ever():
    """Each round on a real robot's data is one more chance of a false accusation."""
    localizer = run(Case("lidar", 1, Mistake.TURN_SCALE, 0.8), 300.0).localizer
    assert "odometry.turn_scale" in localizer.status.advice
    assert localizer._monitor.explainer.examined < localizer.estimate.stamp - 120


def test_a_precise_sensors_slight_error_of_scale_is_not_taken_for_a_height():
    robot = draw_robot(0, 90.0, EPISODES[:-2])
    wheels = robot.wheels._replace(distance_scale=1.004, turn_scale=0.994)
    assert not campaign.run(robot._replace(wheels=wheels, gyro=None, knows_start=True), 35.0).alarms


def test_a_mistake_that_passes_for_one_short_slip_after_another_is_named():
    drive = run(Case("UWB", 3, Mistake.MIRRORED_MAP, 1.0), 40.0)
    assert Mistake.MIRRORED_MAP in [each.mistake for each in drive.localizer.status.explanations]


@pytest.mark.parametrize(
    ("between", "is_named"),
    [([set()], True), ([set(), set()], False), ([{(Mistake.HEIGHT, "uwb")}], False)],
    ids=["one cannot tell", "two cannot tell", "one refutes"],
)
def test_a_mistake_near_the_threshold_is_named_by_two_rounds_of_three(between, is_named):
    explainer = Explainer()
    found = Comparison([Explanation(Mistake.HEIGHT, "uwb", 2.5, 50.0)], set())
    for each in (found, *(Comparison([], refuted) for refuted in between), found):
        explainer._take(each)
    assert bool(explainer.explanations) == is_named


@pytest.mark.parametrize("robot", ["camera", "lidar", "UWB"])
def test_a_sound_robot_is_not_accused(robot):
    result = mistakes.evaluate(Case(robot, 1), DURATION)
    assert not (result.accused or result.warned)
    assert result.inside >= 0.85


def test_what_a_mistake_teaches_is_not_kept():
    drive = run(Case("lidar", 1, Mistake.TURN_SCALE, 2.0))
    assert drive.states[-1] in (State.CONTRADICTED, State.LOST)
    assert drive.localizer.calibration()["odometry.turn_scale"].value == pytest.approx(1, abs=0.3)


def test_the_monitor_can_be_switched_off():
    drive = run(Case("lidar", 1, Mistake.TURN_SCALE, 2.0), 20.0, check_integrity=False)
    assert State.CONTRADICTED not in drive.states
    assert not drive.localizer.status.explanations


def test_a_reported_fault_widens_the_covariance_while_it_lasts():
    scenario, beacons, events = play(Case("camera", 1), 60.0)
    localizer, events = (
        Localizer(beacons, Options(sensors={"beacons": SensorOptions()})),
        list(events),
    )
    assert follow(localizer, events[:200]).states[-1] is State.TRACKING
    localizer.distrust("a reason")
    doubted = follow(localizer, events[200:240])
    assert (doubted.states[-1], localizer.status.symptoms) == (State.CONTRADICTED, ["a reason"])
    assert localizer.estimate.covariance.var_x > (scenario.arena / 4) ** 2
    assert follow(localizer, events[240:400]).states[-1] is State.TRACKING
    assert localizer.estimate.covariance.var_x < 0.1**2


def test_a_contradiction_ends_only_after_a_clean_stretch_of_driving():
    spinning = OdometryModel(slips=((5.0, 30.0),))
    result = drive(hall(80.0, {"rate": 5.0}, odometry=spinning))
    times = result.truth[:, 0] - result.truth[0, 0]
    contradicted = times[[state is State.CONTRADICTED for state in result.states]]
    assert contradicted[0] < 30.0 and contradicted[-1] > 30.0 + 10.0
    assert result.states[-1] is State.TRACKING and result.score(after=75).rmse < 0.05


def test_swapped_anchors_that_pass_for_slips_do_not_leave_a_confident_pose():
    assert mistakes.evaluate(Case("UWB", 22, Mistake.SWAPPED_IDS, 1.0), 70.0).inside >= 0.9


def test_what_a_wrong_mount_does_to_the_wheels_scale_is_not_advised():
    result = mistakes.evaluate(Case("lidar", 21, Mistake.MOUNT_Y, 0.59), 30.0)
    assert result.named_after < 30 and not result.accused


def test_the_benchmark_counts_only_mistakes_that_triple_the_error():
    sound = mistakes.Result(Case("UWB", 0), 0.1, 1.0, math.nan, False, False)
    right = [sound._replace(case=Case(robot, 0)) for robot in ("camera", "lidar", "UWB")]
    wrong = [
        mistakes.Result(Case("UWB", 0, Mistake.CLOCK, size), rmse, 0.5, after, False, False)
        for size, rmse, after in ((0.1, 0.2, math.nan), (1.0, 0.4, math.nan), (2.0, 2.0, 20.0))
    ]
    row = "| All that triple the error | 2 | 50% | 20 | 0.50 | 0 | 0 |"
    assert row in mistakes.tables(right, wrong)


@pytest.mark.parametrize("in_trouble", [True, False])
def test_two_segments_accuse_only_a_robot_that_is_in_trouble(in_trouble):
    localizer = run(Case("lidar", 1, Mistake.MOUNT_YAW, 1.5), 14.0).localizer
    supervisor = localizer._supervisor
    data = supervisor.window.since(-math.inf)
    with pytest.raises(StopIteration) as end:
        job = compare(data, Belief(*supervisor.system.prior), supervisor.system, [], in_trouble)
        while True:
            next(job)
    assert bool(end.value.value.named) == in_trouble


def test_no_advice_is_given_while_another_cause_waits_for_its_second_round():
    assert not mistakes.evaluate(Case("lidar", 0, Mistake.MOUNT_Y, -0.415), 23.0).accused


def test_a_maps_scale_stays_named_after_the_calibration_has_taken_it_up():
    assert mistakes.evaluate(Case("camera", 0, Mistake.MAP_SCALE, -0.157), 40.0).named_after < 40


def test_wheels_that_are_a_little_off_are_not_taken_for_missing_heights():
    """The coarse grid of scales misses 0.966, which a height then mimics for a narrow camera."""
    assert not campaign.run(draw_robot(200128, 240.0), until=112.0).alarms


def test_a_clock_that_a_wrong_mount_has_bent_gets_no_advice():
    assert not mistakes.evaluate(Case("UWB", 42, Mistake.MOUNT_X, 0.5), duration=70.0).accused


def test_a_parked_robots_anchors_with_delays_of_their_own_are_not_taken_for_swapped():
    """Near the middle of a rectangle, swapping two of them changes the ranges by about as much."""
    delays = {"28": 0.25, "29": 0.45, "30": 0.2, "31": 0.4}

    def delayed(scan):
        return scan._replace(ranges=scan.ranges + delays[scan.ids[0]])

    for ahead in (0.05, 0.1, 0.15, 0.2):
        parked = Robot(day_of([Leg(50.0)]), {"uwb": Sensor("radios", 5.0, 0.03, 1.5, ahead)})
        assert not campaign.run(misreported(parked, "uwb", delayed)).alarms


def test_a_height_that_a_slight_error_of_scale_nearly_equals_is_not_named():
    assert not campaign.run(Worn(*draw_robot(260_005, 240.0)), until=30.0).alarms
