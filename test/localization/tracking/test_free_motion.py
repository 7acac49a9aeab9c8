"""Robots without odometry, whose velocity is a state."""

import numpy as np
import pytest
from support.misreporting import misreported

from benchmarks.campaign import MOST_HARM, run
from benchmarks.ordinary.days import Leg, day_of
from benchmarks.ordinary.robots import Robot, Sensor
from kalman_localization import BeaconMap, Localizer, Options, Pose, PoseCovariance, Scan
from kalman_localization.localization.options import PLAIN_EKF

START = Pose(), PoseCovariance(0.01, 0.0, 0.0, 0.01, 0.0, 0.01)


def after_a_gap(seed):
    """The robot drives among three posts, stops somewhere unseen, and then sees a fourth alone."""
    random, posts = np.random.default_rng(seed), np.array([6 + 2j, 7 - 3j, 9, 4 + 3j])
    beacons = BeaconMap(list("abcd"), posts.view(float).reshape(-1, 2))
    localizer, rows = Localizer(beacons, Options(motion_source="none"), START), []
    stop = Pose(*random.normal((2.0, 0.0, 0.5), 0.5))
    for time in [*np.arange(0, 3, 0.1), *np.arange(12, 14, 0.1)]:
        truth, seen = (Pose(0.4 * time), [0, 1, 2]) if time < 10 else (stop, [3])
        lines = (posts[seen] - complex(*truth[:2])) * np.exp(-1j * truth.yaw)
        noisy = random.normal(abs(lines), 0.02), random.normal(np.angle(lines), 0.005)
        scan = Scan("beacons", time, *noisy, ["abcd"[row] for row in seen])
        estimate = localizer.add_scan(scan, arrival=time)
        if time > 10:
            error = np.subtract(estimate.pose[:2], truth[:2])
            spread = np.array(estimate.covariance.rows())[:2, :2]
            rows.append((np.hypot(*error), error @ np.linalg.solve(spread, error)))
    return rows


def test_a_lone_beacon_after_a_gap_does_not_tell_where_around_it_the_robot_is():
    _, nees = np.vstack([after_a_gap(seed) for seed in range(20)]).T
    assert np.mean(nees < 5.991) >= 0.9


def test_the_estimate_does_not_drive_on_through_a_gap():
    """At its last speed the robot would have gone 2.8 m too far, on average."""
    errors, _ = np.vstack([after_a_gap(seed) for seed in range(20)]).T
    assert errors.mean() < 1.0


@pytest.mark.parametrize("speed", [0.5, 15.0])
def test_a_steady_speed_is_not_braked(speed):
    day = day_of([Leg(40.0, speed)])
    robot = Robot(day, {"gnss": Sensor("fixes", 5.0, 0.3, ahead=0.0)}, None, knows_start=True)
    assert run(robot).score().rmse < MOST_HARM * run(robot, **PLAIN_EKF).score().rmse


def test_the_ellipse_narrows_again_after_the_anchors_offsets_have_changed():
    """As when a drone takes off. Half as much again allows for learning the offsets anew."""
    robot = Robot(
        day_of([Leg(4.0), Leg(80.0, 0.6, turn=0.3)]), {"uwb": Sensor("radios", 5.0, 0.05)}, None
    )

    def on_the_ground(scan):
        return scan._replace(ranges=scan.ranges + (scan.stamp < 4) * 0.3 * (-1) ** int(scan.ids[0]))

    changed, steady = (
        np.median(run(each).trajectory[-200:, -2])
        for each in (misreported(robot, "uwb", on_the_ground), robot)
    )
    assert changed < 1.5 * steady


def test_two_antennas_as_close_as_their_mounts_errors_give_no_confident_heading():
    kits = {"a": Sensor("fixes", 5.0, ahead=0.2), "b": Sensor("fixes", 5.0, ahead=0.24)}
    robot = Robot(day_of([Leg(2.0), Leg(30.0, 0.5, turn=0.4)]), kits, None)
    score = run(
        misreported(robot, "b", lambda s: s._replace(sensor_in_base=Pose(0.24, 0.03)))
    ).score()
    assert score.inside >= 0.9 and score.heading_inside >= 0.9
