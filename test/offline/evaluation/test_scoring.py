import math

import numpy as np
import pytest

from kalman_localization.localization.results import Estimate, PoseCovariance
from kalman_localization.localization.se2 import Pose
from kalman_localization.offline.evaluation.scoring import errors, score, trajectory_of

ROUND = PoseCovariance(0.01, 0.0, 0.0, 0.01, 0.0, 0.01)


def trajectory(*rows, covariance=ROUND):
    return trajectory_of(Estimate(t, Pose(*pose), covariance) for t, *pose in rows)


def test_truth_is_interpolated_across_the_seam_of_angles():
    truth = np.array([[0.0, 0.0, 0.0, 3.1], [0.2, 2.0, 4.0, -3.1]])
    assert errors(trajectory((0.1, 1.3, 1.6, -math.pi)), truth)[0] == pytest.approx([0.3, -0.4, 0])


def test_poses_in_gaps_and_beyond_the_truth_are_skipped():
    truth = np.array([[t, 0.0, 0.0, 0.0] for t in (1.0, 1.25, 2.0, 2.1)])
    stamps = [0.9, 1.0, 1.1, 1.25, 1.5, 2.0, 2.1, 2.2]
    scored = np.isfinite(errors(trajectory(*[(t, 0, 0, 0) for t in stamps]), truth)[:, 0])
    assert scored.tolist() == [False, True, True, True, False, True, True, False]


def test_errors_drawn_from_the_stated_covariance_score_as_consistent():
    covariance = PoseCovariance(0.04, 0.015, 0.0, 0.01, 0.0, 0.0025)
    noise = np.random.default_rng(0).multivariate_normal(np.zeros(3), covariance.rows(), 20_000)
    stamps = np.arange(len(noise)) / 10
    poses = trajectory(*np.column_stack([stamps, noise]), covariance=covariance)
    result = score(poses, np.column_stack([stamps, 0 * noise]))
    assert result.poses == len(noise)
    assert (result.rmse, result.heading_rmse) == pytest.approx((0.05**0.5, 0.05), rel=0.02)
    assert (result.inside, result.heading_inside) == pytest.approx((0.95, 0.95), abs=0.005)
    assert result.median_nees == pytest.approx(1.386, rel=0.04)
    assert result.heading_median_nees == pytest.approx(0.455, rel=0.04)


def test_each_lap_after_a_reset_is_scored_against_its_own_truth():
    laps = [(0.0, 0, 0, 0), (0.1, 1, 0, 0), (0.0, 5, 5, 0), (0.1, 6, 5, 0)]
    assert score(trajectory(*laps), np.array(laps)).rmse == 0


def test_looping_bag_is_scored_against_one_lap_of_truth():
    lap = [(0.0, 0, 0, 0), (0.1, 1, 0, 0)]
    assert score(trajectory(*lap, *lap), np.array(lap))[:2] == (4, 0.0)


def test_nothing_to_score():
    result = score(trajectory(), np.zeros((1, 4)))
    assert result.poses == 0
    assert math.isnan(result.rmse)
