"""Each further input, from a simulated bag to a score. 85% of poses must be inside the ellipse."""

import math

import pytest
from support.recorded import Recorded

from kalman_localization.localization.beacons import BeaconMap
from kalman_localization.localization.se2 import Pose
from kalman_localization.simulation.scenario import (
    CameraModel,
    FixModel,
    GyroModel,
    OdometryModel,
    Scenario,
    SensorModel,
)

ANCHORS = BeaconMap(list("0123"), [(-5, -5), (5, -5), (5, 5), (-5, 5)])
UWB = SensorModel(kind="range-only", max_range=30.0, range_std=0.1)


def replayed(folder, within, **scenario):
    summary = Recorded(folder, Scenario(**{"duration": 25.0, **scenario})).replay("--no-report")
    assert summary["verdict"]["trusted"]
    assert summary["score"]["rmse"] < within and summary["score"]["inside"] >= 0.85
    return summary


@pytest.mark.parametrize(
    ("tags", "pitch"), [("wall", 0.0), ("ceiling", -math.pi / 2)], ids=["wall", "ceiling"]
)
def test_flipped_tags_and_a_camera_that_is_askew_do_no_harm(tmp_path, tags, pitch):
    camera = CameraModel(pitch=pitch, mount_error=(0.01, -0.02, 0.0))
    summary = replayed(tmp_path, 0.1, arena=8.0, tags=tags, cameras=(camera,), sensors=())
    assert not summary["sensors"]["camera"]["mismatched_tags"]


def test_a_gyros_bias_is_learned_at_a_standstill(tmp_path):
    parked = {"stops": ((0.0, 10.0),), "duration": 10.0}
    summary = replayed(tmp_path, 0.1, gyro=GyroModel(bias=0.02), **parked)
    assert summary["calibration"]["gyro.bias"]["value"] == pytest.approx(0.02, abs=0.003)


def test_the_wheels_take_over_from_a_gyro_that_drops_out(tmp_path):
    replayed(tmp_path, 0.1, gyro=GyroModel(bias=0.01, outages=((8.0, 16.0),)))


@pytest.mark.parametrize("gyro", [None, GyroModel()], ids=["wheels", "gyro"])
def test_spinning_wheels_do_not_spoil_the_calibration(tmp_path, gyro):
    wheels = OdometryModel(slips=((10.0, 14.0),))
    summary = replayed(tmp_path, 0.1, odometry=wheels, stops=((8.0, 15.0),), gyro=gyro)
    assert summary["calibration"]["odometry.distance_scale"]["value"] == pytest.approx(1, abs=0.05)


def test_fixes_with_outliers_give_a_pose_better_than_one_fix(tmp_path):
    replayed(tmp_path, 0.1, fixes=(FixModel(mount=Pose(x=0.3), outliers=0.05),), sensors=())


@pytest.mark.parametrize("seed", range(3))
def test_one_antenna_without_odometry_is_as_good_as_one_round_of_ranges(tmp_path, seed):
    replayed(tmp_path, 0.15, seed=seed, beacons=ANCHORS, sensors=(UWB,), has_odometry=False)


def test_each_anchors_delay_is_learned(tmp_path):
    own = (0.15, 0.0, -0.15, 0.0)
    radio = SensorModel(**vars(UWB) | {"range_offset": 0.5, "anchor_offsets": own})
    summary = replayed(tmp_path, 0.15, duration=40.0, speed=1.0, beacons=ANCHORS, sensors=(radio,))
    common = summary["calibration"]["beacons.range_offset"]
    assert common["value"] == pytest.approx(0.5, abs=3 * common["std"])
    for each in summary["range_offsets"]:
        assert each["value"] == pytest.approx(own[int(each["id"])], abs=3 * each["std"])


def test_one_tag_ends_a_long_gap_without_odometry(tmp_path):
    camera = CameraModel(pitch=-math.pi / 2, field_of_view=0.9, outages=((5.0, 13.0),))
    hand_held = {"cameras": (camera,), "sensors": (), "has_odometry": False}
    summary = replayed(tmp_path, 0.1, arena=8.0, tags="ceiling", speed=1.0, **hand_held)
    assert not summary["recoveries"]
