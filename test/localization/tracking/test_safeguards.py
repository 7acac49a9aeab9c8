"""Scenes in which one safeguard alone decides."""

import math

import numpy as np
import pytest
from support.driving import SPREAD, drive
from support.parked import Parked

from kalman_localization import Localizer, Options, Pose, Scan, SensorOptions, State
from kalman_localization.localization.models.observations import observations_in
from kalman_localization.localization.models.system import System
from kalman_localization.localization.options import PLAIN_EKF
from kalman_localization.localization.tracking.belief import Belief
from kalman_localization.localization.tracking.introduction import introduce
from kalman_localization.simulation.scenario import Scenario, SensorModel

SQUARE = np.array([(4.0, 0.5), (-1.0, 4.0), (-4.0, -1.0), (1.5, -4.0)])
IDS = [0, 1, 2, 3]


def settled(ids=None, **options):
    robot, noise = Parked(SQUARE, **options), np.random.default_rng(0)
    for _ in range(100):
        robot.show_points(SQUARE + noise.normal(0, 0.002, (4, 2)), ids)
    return robot


def test_a_trolley_that_is_seen_again_and_again_is_one_coincidence():
    robot = Parked(SQUARE, std=0.5, yaw_std=0.01)
    for _ in range(30):
        robot.show_points([SQUARE[0] + (1.0, 0.0)])
    assert robot.localizer.status.hypotheses > 1
    robot.show_points(SQUARE[1:])
    assert robot.estimate.pose[:2] == pytest.approx((0, 0), abs=0.1)


def test_three_bystanders_who_hide_the_beacons_do_not_make_the_robot_lost():
    robot = settled()
    for _ in range(30):
        robot.show_points([(1.0, 0.2), (0.8, 1.1), (-1.2, 0.3)])
        assert robot.localizer.status.state is State.TRACKING


def test_a_bearing_alone_is_taken_for_a_near_beacon_rather_than_a_far_one():
    ring = [(6 * math.cos(angle), 6 * math.sin(angle)) for angle in np.linspace(1, 5, 12)]
    robot = Parked([(4.0, 0.04), (30.0, 0.0), *ring], std=0.01, yaw_std=0.01)
    assert robot.show([math.nan], [0.0]).beacons.tolist() == [0]


def test_an_observation_with_an_id_is_not_gated_within_its_stated_noise():
    robot = settled(IDS)
    assert robot.show_points([SQUARE[0] + (0.08, 0.0), *SQUARE[1:]], IDS).accepted.all()


def test_an_error_that_all_beacons_share_is_not_averaged_away():
    ring = [(5 * math.cos(angle), 5 * math.sin(angle)) for angle in np.arange(12) * math.tau / 12]
    exact = {"beacons": SensorOptions(range_std=0.1, mount_std=0.0)}
    robot = Parked(ring, sensors=exact, adapt_noise=False, calibrate_sensors=False)
    for _ in range(50):
        robot.show_points(ring, list(range(12)))
    # The slow error has 0.3 of the stated variance, and half of that is common to all beacons.
    assert robot.estimate.covariance.var_x >= 0.15 * 0.1**2


@pytest.mark.parametrize("ids", [None, IDS])
def test_a_bump_is_followed_within_two_scans_and_is_called_a_slip(ids):
    robot = settled(ids)
    for _ in range(2):
        robot.show_points(SQUARE - (0.18, 0.1), ids)
    assert robot.estimate.pose[:2] == pytest.approx((0.18, 0.1), abs=0.03)
    assert robot.localizer.status.slipping and not robot.localizer.status.recoveries


def test_one_bad_observation_between_good_scans_is_no_slip():
    robot = settled(IDS)
    turned = complex(*SQUARE[0]) * np.exp(0.2j)
    assert not robot.show_points([(turned.real, turned.imag)], [0]).accepted.any()


def test_a_beacon_that_is_twice_just_outside_the_gate_is_a_heavy_tail_and_no_slip():
    robot = Parked(SQUARE, std=0.001, yaw_std=0.001, **PLAIN_EKF | {"robust": True})
    robot.show_points(SQUARE, IDS)
    turned = complex(*SQUARE[0]) * np.exp(0.095j)  # The gate is at 0.086 rad.
    for _ in range(2):
        assert not robot.show_points([(turned.real, turned.imag)], [0]).accepted.any()


def test_a_sensor_error_that_creeps_under_a_parked_robot_moves_no_calibration_of_its_motion():
    robot = Parked(SQUARE)
    for step in range(1, 201):
        pose = Pose(min(step, 40) / 40, 0.0, min(step, 40) / 200)
        seen = np.array([pose.between(Pose(*each))[:2] for each in SQUARE]) @ [1, 1j]
        seen[0] *= np.exp(0.0002j * max(step - 100, 0))
        robot.localizer.add_scan(Scan("beacons", step / 10, abs(seen), np.angle(seen), IDS))
        robot.localizer.add_odometry(step / 10, pose)
        if step == 100:
            before = robot.localizer.calibration()
    for name in ("odometry.turn_scale", "odometry.drift", "beacons.bearing_offset"):
        value, std = robot.localizer.calibration()[name]
        assert value == pytest.approx(before[name].value, abs=0.002 * std)


def test_bad_observations_of_different_beacons_do_not_add_up_to_a_slip():
    robot = settled(IDS)
    for row, angle in enumerate((0.2, -0.3, 0.4, -0.2)):
        turned = complex(*SQUARE[row]) * np.exp(1j * angle)
        assert not robot.show_points([(turned.real, turned.imag)], [row]).accepted.any()


def test_false_tags_with_ids_of_the_map_do_not_make_the_robot_lost():
    robot, random = settled(IDS), np.random.default_rng(1)
    for _ in range(60):
        robot.show([random.uniform(6, 15)], [random.uniform(-0.6, 0.6)], [random.integers(4)])
        assert robot.localizer.status.state is State.TRACKING


@pytest.mark.parametrize(("goes_on", "x"), [(True, 5.2), (False, 0.15)])
def test_when_the_clock_steps_back_the_pose_is_kept_if_the_odometry_goes_on(goes_on, x):
    localizer = Localizer(Parked(SQUARE).beacons, Options(), (Pose(), SPREAD))
    for step in range(101):
        localizer.add_odometry(20 + step / 10, Pose(step / 20))
    for step in range(1, 5 + (not goes_on)):
        estimate = localizer.add_odometry(10 + step / 10, Pose(5 * goes_on + step / 20))
    assert estimate.pose.x == pytest.approx(x)
    assert (localizer.status.restarts, localizer.status.clock_steps) == (1, goes_on)


def test_each_of_several_sensors_learns_its_own_noise():
    ring = np.array([5 * np.exp(1j * angle) for angle in np.arange(12) * math.tau / 12])
    sensors = dict.fromkeys("abc", SensorOptions(range_std=0.05, bearing_std=0.01))
    beacons, random = Parked(ring.view(float).reshape(-1, 2)).beacons, np.random.default_rng(0)
    localizer = Localizer(beacons, Options(sensors=sensors), (Pose(), SPREAD))
    for step in range(200):
        localizer.add_odometry(step / 5, pose := Pose(yaw=step / 10))
        for name in sensors:
            measured = random.normal(5.0, 0.05, 12), random.normal(np.angle(ring) - pose.yaw, 0.01)
            localizer.add_scan(Scan(name, step / 5, *measured, list(range(12))))
    stated = localizer.noise(to_state=True)
    assert [stated[f"{name}.range_std"] for name in sensors] == pytest.approx([0.05] * 3, rel=0.25)
    learned = [localizer.noise()[f"{name}.range_std"] for name in sensors]
    assert learned == pytest.approx([0.05] * 3, rel=0.25)


def test_ten_sensors_do_not_take_the_wheels_noise_for_a_slip():
    scenario = Scenario(duration=13.0, sensors=tuple(SensorModel(f"s{n}") for n in range(10)))
    assert not drive(scenario).localizer.status.slipping


def test_the_ellipse_covers_the_arc_of_a_long_blind_drive_with_a_doubtful_heading():
    robot = Parked([(50.0, 50.0)], std=0.01, yaw_std=0.3, calibrate_odometry=False)
    for step in range(1, 101):
        estimate = robot.localizer.add_odometry(0.1 * step, Pose(0.1 * step))
    error = 10 * np.array([math.cos(0.45) - 1, math.sin(0.45)])  # Off by 1.5 deviations.
    assert error @ np.linalg.solve(np.array(estimate.covariance.rows())[:2, :2], error) < 5.991


def test_a_radios_prior_is_not_raised_again_when_its_offset_is_learned_to_be_as_stated():
    options, beacons = Options(sensors={"radio": SensorOptions()}), Parked(SQUARE).beacons
    system = System(options, beacons)
    scan = Scan("radio", 0.0, np.array([4.0]), np.array([math.nan]), [0])
    (seen,) = observations_in(scan, system.sensors["radio"], [0])
    first, column = (
        introduce(Belief(*system.prior), seen, system),
        seen.sensor.column("range_offset"),
    )
    assert first.covariance[column, column] == pytest.approx(0.4**2)
    assert introduce(first.pinned(column, 0.0), seen, system).covariance[column, column] == 0
