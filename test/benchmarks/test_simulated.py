"""Rows of the simulated benchmark."""

from dataclasses import replace

import pytest

from benchmarks import simulated
from benchmarks.campaign import MOST_HARM
from benchmarks.synthetic.cases import cases
from kalman_localization.localization.options import PLAIN_EKF


def case_with(*labels, duration):
    case = next(each for each in cases() if set(labels) <= set(each.labels))
    return case._replace(scenario=replace(case.scenario, duration=duration))


def test_the_defaults_beat_the_plain_filter_on_a_miscalibrated_robot(capsys):
    simulated.main(["miscalibrated", "range-bearing", "anonymous", "--seeds=2", "--duration=15"])
    headings, _, row = (
        line.strip("| ").split(" | ") for line in capsys.readouterr().out.splitlines()
    )
    cells = dict(zip(headings, row, strict=True))
    assert float(cells["RMSE, m"]) < float(cells["Plain EKF, m"]) / 2
    assert float(cells["Inside"]) > 0.85 and cells["Recoveries"] == "0"


@pytest.mark.parametrize("condition", ["20% blocked", "50% clutter"])
def test_wrong_time_differences_harm_us_no_more_than_the_plain_filter(condition):
    case = case_with("tdoa", condition, duration=10.0)
    ours, plain = (simulated.evaluate(case, 1, each).score for each in ({}, PLAIN_EKF))
    assert ours.rmse <= MOST_HARM * plain.rmse


def test_blocked_ranges_in_the_first_scans_are_not_learned_as_calibration():
    case = case_with("range-only", "ids", "20% blocked", duration=10.0)
    assert simulated.evaluate(case, 3, {}).score.rmse < case.scenario.sensors[0].range_std


def test_ranges_without_ids_are_told_apart_before_the_sensor_is_calibrated():
    case = case_with("range-only", "anonymous", "miscalibrated", duration=10.0)
    assert simulated.evaluate(case, 1, {}).score.rmse < case.scenario.sensors[0].range_std
