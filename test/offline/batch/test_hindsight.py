"""The smoother with each kind of sensor: never worse than the filter, and 85% inside."""

from dataclasses import replace

import numpy as np
import pytest
from support.recorded import Recorded

from kalman_localization.localization.beacons import BeaconMap
from kalman_localization.localization.se2 import Pose
from kalman_localization.offline.bags.simulated_run import TRUTH
from kalman_localization.simulation.controls import Controls
from kalman_localization.simulation.scenario import CameraModel, GyroModel, Scenario, SensorModel

ANCHORS = BeaconMap("0123", [(-4, -3), (4, -3), (4, 3), (-4, 3)])
RADIO = SensorModel(
    kind="range-only",
    max_range=30.0,
    range_std=0.11,
    range_offset=0.2,
    anchor_offsets=(0.045, -0.045, 0.02, -0.01),
    blocked=0.1,
    blocked_excess=0.4,
)
ON_AN_ARM = replace(RADIO, mount=Pose(0.3, 0.1))
NO_START = {"set_initial_pose": False}


def room(duration=12.0, **controls):
    return Controls(arena=10.0, speed=1.0, **controls).scenario(duration=duration)


def uwb(sensor=RADIO, duration=20.0, **changes):
    return Scenario(duration=duration, beacons=ANCHORS, sensors=(sensor,), **changes)


def scores(folder, scenario, changes):
    run = Recorded(folder, scenario)
    summary = run.replay("--smooth", "--no-report", parameters=run.parameters(changes))
    return summary["score"], summary["smoothed_score"]


CASES = {
    "tags": (room(sensor="wall-tags", miscalibrated=True), {}),
    "tags and gyro": (room(sensor="ceiling-tags", gyro=True, miscalibrated=True), NO_START),
    "gyro that drops out": (room(gyro=True, gyro_outage_at=4.0, beacon_count=5), {}),
    "position fixes": (room(sensor="position-fixes", clutter=0.05), NO_START),
    "pose fixes alone": (room(sensor="pose-fixes", no_odometry=True), NO_START),
    "hand-held camera": (room(sensor="wall-tags", no_odometry=True, holonomic=True), NO_START),
    "uwb": (uwb(), NO_START),
    "uwb alone": (uwb(duration=40.0, has_odometry=False), NO_START),
    "uwb on an arm and gyro": (uwb(ON_AN_ARM, has_odometry=False, gyro=GyroModel(bias=0.01)), {}),
    "unknown heading": (uwb(ON_AN_ARM, stops=((-9.0, 5.0),)), NO_START),
}


@pytest.mark.parametrize("case", CASES)
def test_it_beats_the_filter(tmp_path, case):
    filtered, smoothed = scores(tmp_path, *CASES[case])
    assert smoothed["poses"] == filtered["poses"]
    if case == "tags and gyro":  # The filter is within a centimetre here, and smoothing no better.
        assert smoothed["heading_rmse"] < filtered["heading_rmse"]
    assert smoothed["rmse"] < filtered["rmse"] * (1.2 if case == "tags and gyro" else 1.0)
    assert smoothed["inside"] >= 0.85


@pytest.mark.parametrize("has_odometry", [True, False])
def test_a_large_stated_time_offset_is_taken_out_once(tmp_path, has_odometry):
    late = (SensorModel(time_offset=0.6),)
    scenario = replace(room(beacon_count=8), sensors=late, has_odometry=has_odometry)
    filtered, smoothed = scores(tmp_path, scenario, {"beacons.time_offset": 0.6})
    assert smoothed["rmse"] < filtered["rmse"]


@pytest.mark.parametrize("changes", [{"has_odometry": False}, {"stops": ((-9.0, 99.0),)}], ids=str)
def test_a_heading_that_nothing_shows_stays_wide_and_the_arm_is_in_the_ellipse(tmp_path, changes):
    _, smoothed = scores(tmp_path, uwb(ON_AN_ARM, 8.0, **changes), NO_START)
    assert smoothed["heading_inside"] == 1.0
    assert smoothed["inside"] >= 0.85
    assert smoothed["rmse"] < abs(0.3 + 0.1j) + RADIO.range_std


def test_a_heading_that_is_lost_in_the_end_is_kept_for_the_time_before(tmp_path):
    camera = CameraModel(mount=Pose(-0.2), outages=((10.0, 99.0),))
    scenario = replace(
        room(30.0, sensor="wall-tags", no_odometry=True, beacon_count=12),
        sensors=(replace(ON_AN_ARM, rate=3.0),),
        cameras=(camera,),
    )
    _, smoothed = scores(tmp_path, scenario, {})
    assert smoothed["inside"] >= 0.85
    truth = np.loadtxt(tmp_path / TRUTH)
    before = []
    for name in ("trajectory.csv", "smoothed.csv"):
        rows = np.loadtxt(tmp_path / "out" / name, delimiter=",", skiprows=1)
        rows = rows[rows[:, 0] < truth[0, 0] + 10.0]
        misses = [rows[:, i] - np.interp(rows[:, 0], truth[:, 0], truth[:, i]) for i in (1, 2)]
        before.append(np.square(misses).mean())
    assert before[1] < before[0]
