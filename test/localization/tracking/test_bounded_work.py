"""The work of one call is bounded. It is counted here, and timed in `benchmarks.stalls`."""

import math
import tracemalloc
from itertools import pairwise

import numpy as np
import pytest
from support.parked import Parked

from benchmarks.campaign import START
from benchmarks.ordinary.days import Leg, day_of
from benchmarks.ordinary.robots import Gyro, Odometry, Robot, Sensor, TurnRate, Wheels
from kalman_localization import Localizer, Pose, Scan, SensorOptions
from kalman_localization.inputs.parameters.schema import MAX_SENSORS
from kalman_localization.localization.tracking import cycle, gating, timeline


def counting(monkeypatch, module, name):
    calls, function = [], getattr(module, name)

    def counted(*arguments):
        calls.append(arguments)
        return function(*arguments)

    monkeypatch.setattr(module, name, counted)
    return calls


def field(in_view, seed=1):
    """A map four times as wide as the 15 m that are in view, and what is seen from its middle."""
    places = np.random.default_rng(seed).uniform(-30, 30, (round(in_view * 16 / math.pi), 2))
    return places, places[np.hypot(*places.T) < 15]


@pytest.mark.parametrize("in_view", [50, 500, 5000])
def test_a_large_scan_is_matched_at_once_from_a_rough_start(monkeypatch, in_view):
    places, seen = field(in_view)
    gated = counting(monkeypatch, gating, "_nis_and_determinants")
    updates = counting(monkeypatch, cycle, "update")
    std = 0.3 * math.sqrt(500 / max(in_view, 500))
    robot = Parked(places, Pose(std, -std, 0.02), std, 0.02)
    result = robot.show_points(seen)
    assert math.hypot(*robot.estimate.pose[:2]) < 0.02 and result.accepted.mean() > 0.5
    assert sum(len(innovations) for innovations, _ in gated) < 25 * min(in_view, 600) + 3000
    assert len(updates) <= 4
    surplus = robot.localizer.status.sensors["beacons"].dropped["surplus"]
    assert surplus == max(len(seen) - 300, 0)


@pytest.mark.parametrize("seed", range(4))
def test_chance_matches_in_wide_gates_leave_a_vague_pose_vague_until_it_is_found(seed):
    places, seen = field(50, seed)
    robot = Parked(places, Pose(2.0, -2.0, 0.3), 2.5, 0.4)
    for _ in range(20):
        robot.show_points(seen)
        pose, covariance = robot.estimate[1:]
        assert math.hypot(pose.x, pose.y) < 3.7 * covariance.longest_std
    assert math.hypot(pose.x, pose.y) < 0.02 and not robot.localizer.status.recoveries


def test_both_places_are_carried_where_a_large_scan_fits_two_in_a_lattice():
    places = np.mgrid[-30:31:3, -32:33:4].reshape(2, -1).T.astype(float) + 1.0
    robot = Parked(places, Pose(1.6, 0.0, 0.0), 1.0, 0.02)
    robot.show_points(places[np.hypot(*places.T) < 10])
    assert robot.localizer.status.hypotheses > 1
    assert robot.localizer.protection.position > abs(robot.estimate.pose.x)


SENSORS = {"posts": Sensor("posts"), "camera": Sensor("camera")}
TOUR = [Leg(3.0, 0.6), Leg(2.0, turn=0.8), Leg(2.0, 0.4), Leg(5.0)]


def is_of_the_camera(message):
    return getattr(message, "sensor", "") == "camera"


def delayed(robot, is_late, delay, cycles):
    """The last estimate, and the cycles of each call. What is late ends 4 s before the rest."""
    localizer = Localizer(robot.beacons, robot.options(), (Pose(*robot.day.poses[0]), START))
    sent = [each for each in robot.messages() if each.stamp < 8 or not is_late(each)]
    done = [len(cycles)]
    for each in sorted(sent, key=lambda each: each.stamp + delay * is_late(each)):
        if isinstance(each, Scan):
            localizer.add_scan(each)
        else:
            (localizer.add_odometry if isinstance(each, Odometry) else localizer.add_gyro)(*each)
        done.append(len(cycles))
    return localizer.estimate, [after - before for before, after in pairwise(done)]


def test_a_very_late_sensor_is_worked_in_by_slices_to_the_same_estimate(monkeypatch):
    cycles, robot = counting(monkeypatch, timeline, "cycle"), Robot(day_of(TOUR), SENSORS)
    (punctual, usual), (late, work) = (
        delayed(robot, is_of_the_camera, delay, cycles) for delay in (0.0, 1.5)
    )
    assert late.pose == pytest.approx(punctual.pose, abs=1e-9)
    assert max(work) <= 10 and sum(work) <= 4 * sum(usual)


def test_a_late_gyro_costs_a_few_times_a_punctual_one_and_not_a_redo_for_each_sample(monkeypatch):
    cycles = counting(monkeypatch, timeline, "cycle")
    robot = Robot(day_of(TOUR), SENSORS, Wheels(50.0), Gyro())
    (punctual, usual), (late, work) = (
        delayed(robot, lambda each: isinstance(each, TurnRate), delay, cycles)
        for delay in (0.0, 0.3)
    )
    assert late.pose == pytest.approx(punctual.pose, abs=1e-3)
    assert sum(work) <= 4 * sum(usual)


def test_the_most_sensors_that_are_permitted_fit_in_a_gigabyte():
    places, seen = field(4)
    sensors = {f"sensor{number}": SensorOptions() for number in range(MAX_SENSORS)}
    robot = Parked(places, sensors=sensors)
    ids, points = np.flatnonzero(np.hypot(*places.T) < 15).tolist(), seen @ [1, 1j]
    tracemalloc.start()
    for turn in range(3 * MAX_SENSORS):
        stamp, name = 0.003 * (turn + 1), f"sensor{turn % MAX_SENSORS}"
        robot.localizer.add_scan(Scan(name, stamp, abs(points), np.angle(points), ids))
        estimate = robot.localizer.add_odometry(stamp, Pose())
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 2**30 and math.hypot(*estimate.pose[:2]) < 0.01
    assert all(each.accepted for each in robot.localizer.status.sensors.values())


def test_a_history_that_is_thinned_gives_late_scans_the_same_effect(monkeypatch):
    robot, estimates = Robot(day_of(TOUR), SENSORS), []
    for most in (timeline._MOST_BYTES, 100_000):
        monkeypatch.setattr(timeline, "_MOST_BYTES", most)
        estimates.append(delayed(robot, is_of_the_camera, 0.5, [])[0])
    assert estimates[1].pose == pytest.approx(estimates[0].pose, abs=1e-9)
