import math

import numpy as np
import pytest
from scipy.stats import chi2
from support.driving import drive, hall
from support.parked import Parked

from kalman_localization.localization.options import PLAIN_EKF
from kalman_localization.localization.se2 import Pose

SQUARE = [(4.0, 0.5), (-1.0, 4.0), (-4.0, -1.0), (1.5, -4.0)]
ROW = [(5.0, -0.4), (5.0, 0.0), (5.0, 0.7)]


@pytest.mark.parametrize("ids", [None, [0]])
@pytest.mark.parametrize(("bearing", "degrees"), [(0.0, 2), (math.nan, 1)])
@pytest.mark.parametrize("share", [0.98, 1.02])
def test_the_gate_is_chi_square_with_the_degrees_of_the_observation(ids, bearing, degrees, share):
    robot = Parked([(5.0, 0.0)], gate_probability=0.95, **PLAIN_EKF)
    error = math.sqrt(share * chi2.ppf(0.95, degrees) * (0.1**2 + 0.05**2))
    assert robot.show([5.0 + error], [bearing], ids).accepted[0] == (share < 1)


@pytest.mark.parametrize("association", ["joint", "nearest"])
@pytest.mark.parametrize("ids", [None, [0, 0]])
def test_a_beacon_takes_only_the_nearer_of_two_observations(association, ids):
    result = Parked(SQUARE, association=association).show_points([(4.2, 0.5), (4.0, 0.5)], ids)
    assert result.accepted.tolist() == [False, True]


def test_nearest_means_mahalanobis_and_not_metres():
    robot = Parked([(5.3, 0.0), (5.0, 0.8)], std=0.05, yaw_std=0.2, **PLAIN_EKF)
    assert robot.show_points([(5.0, 0.0)]).beacons.tolist() == [1]


def test_observations_with_and_without_ids_share_a_scan():
    result = Parked(SQUARE).show_points(SQUARE, [0, None, None, 1])
    assert result.beacons.tolist() == [0, 1, 2, 1]
    assert result.accepted.tolist() == [True, True, True, False]


def test_joint_compatibility_reads_a_cluster_that_nearest_neighbour_shifts():
    wrong = Pose(yaw=0.09)
    assert Parked(ROW, wrong, association="nearest").show_points(ROW).beacons.tolist() != [0, 1, 2]
    assert Parked(ROW, wrong).show_points(ROW).beacons.tolist() == [0, 1, 2]


def test_an_ambiguous_match_is_carried_until_other_beacons_settle_it():
    robot = Parked(ROW + SQUARE[1:], Pose(yaw=0.08))
    for _ in range(30):
        robot.show_points(ROW[1:2])
    assert robot.localizer.status.hypotheses > 1
    assert robot.estimate.pose.yaw**2 < 9 * robot.estimate.covariance.var_yaw
    for _ in range(3):
        robot.show_points(ROW + SQUARE[1:])
    assert robot.estimate.pose == pytest.approx((0, 0, 0), abs=0.02)


def test_a_match_too_close_to_call_is_deferred():
    robot = Parked([(5.0, 0.03), (5.0, -0.03), *SQUARE[1:]])
    for _ in range(20):
        robot.show_points(SQUARE[1:])
    assert not robot.show_points([(5.0, 0.0)]).accepted.any()


@pytest.mark.parametrize("ids", [None, [0, 1, 2, 3]])
def test_a_run_of_rejections_is_no_lock_out(ids):
    errors = {}
    for robust in (True, False):
        robot = Parked(SQUARE, Pose(yaw=0.25), 0.01, 0.005, robust=robust, recover=False)
        for _ in range(20):
            robot.show_points(SQUARE, ids)
        errors[robust] = abs(robot.estimate.pose.yaw)
    assert errors[True] < 0.02 < 0.1 < errors[False]


@pytest.mark.parametrize("kind", ["range-bearing", "range-only", "bearing-only"])
def test_half_of_the_observations_are_clutter(kind):
    result = drive(hall(10.0, {"kind": kind, "ids": False, "clutter": 0.5}, beacon_count=20))
    assert result.score(after=2).rmse < 0.06
    assert result.localizer.status.recoveries == 0


def test_a_long_gap_among_clusters():
    sensor = {"ids": False, "outages": ((5.0, 25.0),)}
    result = drive(hall(30.0, sensor, layout="clustered"))
    assert result.score(after=28).rmse < 0.05
    assert np.all(result.trajectory[:, 4] > 0)
