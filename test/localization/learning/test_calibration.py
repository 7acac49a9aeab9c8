from dataclasses import replace

import numpy as np
import pytest
from support.driving import drive, hall

from kalman_localization.localization.beacons import BeaconMap
from kalman_localization.localization.options import PLAIN_EKF, OdometryOptions
from kalman_localization.localization.se2 import Pose
from kalman_localization.simulation.scenario import OdometryModel, SensorModel
from kalman_localization.simulation.simulator import Simulation

QUIET = {"distance_noise": 0.005, "turn_noise": 0.005, "drift_noise": 0.003}


def values(result):
    return {name: each.value for name, each in result.localizer.calibration().items()}


@pytest.mark.parametrize("filter_", ["ekf", "ukf"])
def test_a_miscalibrated_robot_is_calibrated(filter_):
    sensor = {
        "range_scale": 1.06,
        "range_offset": 0.08,
        "bearing_offset": 0.02,
        "time_offset": 0.08,
    }
    odometry = OdometryModel(distance_scale=0.94, turn_scale=0.88, drift=0.02, **QUIET)
    scenario = hall(50.0, sensor, odometry=odometry, speed=1.5)
    result = drive(scenario, filter=filter_)
    expected = {f"beacons.{name}": value for name, value in sensor.items()}
    expected |= {
        "odometry.distance_scale": 0.94,
        "odometry.turn_scale": 0.88,
        "odometry.drift": 0.02,
    }
    assert {name: values(result)[name] for name in expected} == pytest.approx(expected, abs=0.02)
    assert result.score().rmse < drive(scenario, **PLAIN_EKF).score().rmse / 3


@pytest.mark.parametrize("depth", [False, True])
def test_a_camera_is_found_to_report_depth_or_not(depth):
    result = drive(hall(30.0, {"field_of_view": 1.4, "depth_as_range": depth}, beacon_count=60))
    assert values(result)["beacons.range_depth"] == pytest.approx(float(depth), abs=0.1)


def test_jitter_does_not_pass_for_a_time_offset_or_a_small_turn_scale():
    result = drive(hall(40.0, {"max_range": 35.0}, arena=200.0, beacon_count=80, speed=5.0))
    assert values(result)["beacons.time_offset"] == pytest.approx(0.0, abs=0.03)
    assert values(result)["odometry.turn_scale"] == pytest.approx(1.0, abs=0.05)


def test_each_sensor_has_its_own_calibration():
    radio = SensorModel("radio", "range-only", range_scale=1.05, latency=0.12, rate=7.0)
    camera = SensorModel("camera", "bearing-only", mount=Pose(0.3, 0.1, 0.5))
    result = drive(replace(hall(), sensors=(radio, camera, SensorModel())))
    assert values(result)["radio.range_scale"] == pytest.approx(1.05, abs=0.005)
    assert values(result)["beacons.range_scale"] == pytest.approx(1.0, abs=0.005)
    assert result.score().rmse < 0.03


def test_parts_that_are_switched_off_estimate_nothing():
    assert values(drive(hall(1.0), **PLAIN_EKF)) == {}
    assert all(
        name.startswith("odometry.") for name in values(drive(hall(1.0), calibrate_sensors=False))
    )


@pytest.mark.parametrize("factor", [1 / 3, 3.0])
def test_noise_misstated_threefold_is_learned(factor):
    stated = {"range_std": 0.05 * factor, "bearing_std": 0.02 * factor}
    odometry = OdometryOptions(False, 0.03 * factor, 0.05 * factor, 0.03 * factor)
    result = drive(hall(60.0, speed=1.0), stated=stated, odometry=odometry)
    noise, score = result.localizer.noise(), result.score(after=20)
    assert noise["beacons.range_std"] == pytest.approx(0.05, rel=0.25)
    assert noise["beacons.bearing_std"] == pytest.approx(0.02, rel=0.25)
    assert score.inside > 0.9
    stated_right = drive(hall(60.0, speed=1.0)).score(after=20)
    assert score.median_nees > 0.5 * stated_right.median_nees
    assert score.rmse < 1.5 * stated_right.rmse


def test_errors_in_the_map_are_in_the_covariance():
    scenario = hall(30.0)
    true = Simulation(scenario).beacons
    xy = true.xy + np.random.default_rng(0).normal(0, 0.1, true.xy.shape)
    rough = BeaconMap(true.ids, xy, std=np.full(len(true), 0.1))
    assert drive(scenario, beacons=rough).score().inside > 0.9
    assert drive(scenario, beacons=rough, correlated_errors=False).score().inside < 0.8


def test_blocked_ranges_count_for_less():
    scenario = hall(30.0, {"kind": "range-only", "blocked": 0.4, "blocked_excess": 0.15})
    plain = {**PLAIN_EKF, "robust": False}
    assert (
        drive(scenario, **{**plain, "robust": True}).score().rmse
        < drive(scenario, **plain).score().rmse
    )


def test_without_adaptation_understated_noise_gates_good_observations():
    scenario, stated = hall(20.0), {"range_std": 0.05 / 3, "bearing_std": 0.02 / 3}
    fixed, learned = (drive(scenario, stated=stated, adapt_noise=each) for each in (False, True))
    gated = [each.localizer.status.sensors["beacons"].gated for each in (fixed, learned)]
    assert gated[0] > 10 * gated[1]
    assert learned.score().rmse < fixed.score().rmse
