import math
import re
from pathlib import Path

import pytest
from support import messages
from support.rig import Robot

from kalman_localization.inputs.common.checks import ellipse_size
from kalman_localization.inputs.common.findings import Finding
from kalman_localization.localization.beacons import BeaconMap
from kalman_localization.localization.results import PoseCovariance
from kalman_localization.localization.se2 import Pose

MANUAL = Path(__file__).parents[3] / "docs/reference/diagnostics.md"


def test_the_manual_has_a_row_for_each_message_and_no_other():
    rows = re.findall(r"^\| `(.+?)` \| (OK|WARN|ERROR) \|[^|]+\|$", MANUAL.read_text(), re.M)
    assert sorted(rows) == sorted((f.text, ("OK", "WARN", "ERROR")[f.level]) for f in Finding)


def test_a_healthy_run_gives_each_value_beside_its_threshold():
    robot = Robot().drive(8)
    checks = robot.checks()
    assert not robot.faults()
    assert checks["localization"].values["state"] == "tracking"
    assert checks["localization"].values["ellipse (m)"].endswith("(limit 1)")
    assert checks["odometry"].values["age (s)"] == "0 (limit 1)"
    assert float(checks["odometry"].values["rate (Hz)"]) == pytest.approx(20, abs=0.5)
    values = checks["sensor beacons"].values
    assert float(values["rate (Hz)"]) == pytest.approx(10, abs=0.5)
    assert int(values["accepted"]) + int(values["gated"]) == 320
    assert re.fullmatch(r"[0-9.]+ \(limit 2\)", values["mean NIS"])
    assert "+/-" in checks["calibration"].values["odometry.turn_scale"]
    assert float(checks["calibration"].values["beacons.range_std"]) > 0


def test_the_ellipse_is_measured_along_its_longer_axis():
    assert ellipse_size(PoseCovariance(2.5, 1.5, 0, 2.5, 0, 9)) == pytest.approx(2 * 5.991**0.5)


def test_slow_beacons_are_ok_until_a_real_timeout_and_after_it():
    robot = Robot()
    for step in range(100):
        assert not robot.drive(0.1, scan=step % 5 == 0).faults()
    assert not robot.drive(2, scan=False).faults()
    assert robot.drive(1, scan=False).faults() == {"sensor beacons": "No messages on beacons"}
    assert not robot.drive(0.1).faults()


def test_inputs_that_never_start_are_named():
    robot = Robot()
    assert robot.faults() == {"localization": "Waiting for odometry"}
    robot.time += 4
    assert robot.faults()["odometry"] == "No odometry on odom"
    assert robot.faults()["sensor beacons"] == "No messages on beacons"


def test_a_simulated_clock_that_starts_late_is_no_silence():
    robot = Robot(time=0.0)
    robot.checks()
    robot.time = 5000.0
    assert not robot.drive(0.5, scan=False).faults()


@pytest.mark.parametrize(("topic", "check"), [("odom", "odometry"), ("beacons", "sensor beacons")])
def test_overload_is_reported_until_it_ends(topic, check):
    robot = Robot().drive(1)
    robot.pipeline.shed(topic, 7)
    assert robot.faults() == {check: "Overloaded: shedding old messages"}
    assert not robot.drive(6).faults()
    assert robot.checks()[check].values["dropped: shed"] == "7"


def test_a_large_ellipse_warns_until_beacons_shrink_it():
    robot = Robot({"initial_pose.position_std": 0.6}).drive(0.5, scan=False)
    assert "max_ellipse" in robot.faults()["localization"]
    assert not robot.drive(0.5).faults()


def test_understated_noise_shows_as_high_nis():
    strict = {"adapt_noise": False, "diagnostics.max_mean_nis": 1.2}
    understated = {"beacons.range_std": 0.006, "beacons.bearing_std": 0.003}
    assert not Robot(strict).drive(5).faults()
    assert "max_mean_nis" in Robot(strict | understated).drive(5).sensor.message


def test_a_few_observations_are_too_few_to_judge_their_nis():
    robot = Robot(
        {"diagnostics.max_mean_nis": 0.1, "adapt_noise": False, "beacons.range_std": 0.01}
    )
    assert "max_mean_nis" not in robot.drive(0.2).sensor.message
    assert 0 < int(robot.sensor.values["accepted"]) < 10
    assert "max_mean_nis" in robot.drive(1).sensor.message


def test_being_carried_is_lost_then_recovered_then_ok():
    robot = Robot().drive(3)
    robot.truth = Pose(-3.0, 2.0, 2.0)
    said = " ".join(robot.drive(0.1).checks()["localization"].message for _ in range(60))
    assert "Recovered" in said
    assert not robot.drive(6).faults()
    assert robot.error < 0.05


def test_beacons_that_fit_nowhere_mean_lost():
    robot = Robot().drive(3)
    robot.drive(8, lambda: robot.scan(range=[20.0, 1.0, 30.0, 2.0]))
    assert robot.checks()["localization"].level == 2
    assert robot.faults()["localization"].startswith("Lost")
    assert "Most observations are being gated" in robot.sensor.message


def test_a_symmetric_layout_without_ids_is_ambiguous():
    square = BeaconMap(list("1234"), [(4, 4), (-4, 4), (-4, -4), (4, -4)])
    robot = Robot({"set_initial_pose": False, "beacons.use_ids": False}, beacons=square).drive(4)
    assert robot.faults()["localization"].startswith("Ambiguous")
    assert not robot.outputs


def test_ranges_from_a_standstill_give_no_heading_until_the_robot_drives():
    robot = Robot({"set_initial_pose": False})
    robot.drive(4, lambda: robot.scan(bearing=[math.nan] * 4), speed=0.0)
    assert robot.faults()["localization"].startswith("The position is known but the heading is not")
    robot.drive(6, lambda: robot.scan(bearing=[math.nan] * 4))
    assert "localization" not in robot.faults()


def test_braces_in_a_frame_name_stay_text():
    robot = Robot()
    robot.drive(5, lambda: messages.cloud(robot.time, "{lidar}", range=[1.0]))
    assert "to {lidar}:" in robot.sensor.message


def test_a_stated_time_offset_is_not_taken_for_another_clock():
    robot = Robot({"beacons.time_offset": 3600.0})
    robot.drive(2, lambda: messages.cloud(robot.time + 3600.0, **robot.sightings()))
    assert not robot.faults()
    assert robot.sensor.values["accepted"] != "0"


def test_each_anchors_offset_is_among_the_calibration():
    robot = Robot()
    robot.drive(2, lambda: robot.scan(bearing=[math.nan] * 4))
    assert "+/-" in robot.checks()["calibration"].values["beacons: range_offset of 3"]


def test_odometry_that_resumes_after_a_gap_loses_no_message():
    robot = Robot().drive(1)
    assert robot.send("odom", robot.move(speed=0.0, step=3.0))
    assert robot.checks()["odometry"].values["dropped"] == "0"
