"""Time differences of arrival, through the simulator, `replay` and `coverage`."""

import numpy as np
import pytest
from support.recorded import Recorded

from kalman_localization import Localizer, Options, Pose, PoseCovariance, Scan, SensorOptions
from kalman_localization.localization.beacons import BeaconMap
from kalman_localization.localization.options import PLAIN_EKF
from kalman_localization.offline.coverage.prediction import Verdict, assess
from kalman_localization.offline.coverage.sensor import PlannedSensor
from kalman_localization.simulation.controls import Controls

STD = 0.05
SENSOR = PlannedSensor(30.0, STD, None, differences=True)


@pytest.mark.parametrize("no_odometry", [False, True])
def test_it_finds_itself_beats_one_scans_bound_and_smooths(tmp_path, no_odometry):
    robot = Controls(
        sensor="tdoa", arena=10.0, beacon_count=8, max_range=30.0, no_odometry=no_odometry
    )
    run = Recorded(tmp_path, robot.scenario(duration=30.0))
    summary = run.replay(
        "--smooth", "--no-report", parameters=run.parameters({"set_initial_pose": False})
    )
    filtered, smoothed = summary["score"], summary["smoothed_score"]
    arm = 0.2 * no_odometry  # With no heading, the base is anywhere around the antenna.
    assert filtered["rmse"] < 2 * STD + arm and filtered["inside"] > 0.9
    assert smoothed["rmse"] < filtered["rmse"] + arm / 20 and summary["verdict"]["trusted"]


def test_a_noisy_anchor_has_as_little_say_in_the_shared_length_as_in_the_pose():
    anchors = BeaconMap(list("abcde"), [(5, 0), (0, 6), (-4, 1), (1, -7), (8, 8)])
    distances = np.linalg.norm(anchors.xy, axis=1)
    stds, errors = np.array([STD, STD, STD, STD, 1.0]), np.array([0, 0, 0, 0, 0.15])
    start = Pose(), PoseCovariance(1.0, 0.0, 0.0, 1.0, 0.0, 0.01)
    options = Options(sensors={"uwb": SensorOptions()}, **PLAIN_EKF)
    localizer = Localizer(anchors, options, start)
    localizer.add_odometry(0.0, Pose())
    differences, bearings = distances - distances[0] + errors, np.full(5, np.nan)
    localizer.add_scan(
        Scan("uwb", 0.0, differences, bearings, anchors.ids, range_stds=stds, are_differences=True)
    )
    estimate = localizer.add_odometry(0.01, Pose())

    directions = anchors.xy / distances[:, None]
    slopes, noise = directions[0] - directions[1:], (np.diag(stds[1:] ** 2) + STD**2) / 2
    weighted = np.linalg.solve(noise, slopes).T
    least_squares = np.linalg.solve(weighted @ slopes + np.eye(2), weighted @ errors[1:])
    assert estimate.pose[:2] == pytest.approx(least_squares, abs=1e-5)


def test_coverage_has_the_noise_that_differences_share_through_their_reference():
    anchors = BeaconMap(list("abcde"), [(5, 0), (0, 6), (-4, 1), (1, -7), (8, 8)])
    directions = anchors.xy / np.linalg.norm(anchors.xy, axis=1, keepdims=True)
    slopes, noise = directions[1:] - directions[0], STD**2 / 2 * (np.eye(4) + 1)
    bound = np.trace(np.linalg.inv(slopes.T @ np.linalg.solve(noise, slopes))) ** 0.5
    place = assess(anchors, SENSOR, 0.0, 0.0)
    assert place.verdict is Verdict.COVERED and place.error == pytest.approx(bound)


@pytest.mark.parametrize(
    ("places", "verdict"),
    [
        ([(5, 0), (0, 6), (-4, -1)], Verdict.DEGENERATE),
        ([(-6, 3), (-2, 3), (2, 3), (6, 3)], Verdict.AMBIGUOUS),
    ],
)
def test_three_anchors_or_a_row_of_them_cover_nothing(places, verdict):
    assert assess(BeaconMap("abcd"[: len(places)], places), SENSOR, 0.0, 0.0).verdict is verdict
