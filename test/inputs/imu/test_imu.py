"""The gyro, from IMU messages to turn rates and diagnostics."""

import math

import pytest
from support import messages
from support.rig import Bench, Robot

GYRO = {"imu_topic": "imu"}


def test_tf_turns_an_upside_down_gyro_and_is_then_left_alone():
    bench = Bench(GYRO | {"beacons.mount.x": 0.0})
    assert bench.pipeline.needs_tf
    bench.send(messages.tf(messages.link("base_link", "imu", (), (math.pi, 0, 0))), "/tf_static")
    bench.send(messages.imu(100.0, (0.1, 0.2, -0.3), "/imu"), "imu")
    assert bench.turn_rates == [(100.0, pytest.approx(0.3))]
    assert not bench.pipeline.needs_tf


@pytest.mark.parametrize(
    ("frame", "parameters", "expected"),
    [("", {}, 0.3), ("base_link", {}, 0.3), ("imu", {"imu.mount.roll": math.pi / 2}, 0.2)],
)
def test_some_mounts_need_no_tf_and_a_zero_stamp_is_the_arrival(frame, parameters, expected):
    bench = Bench(GYRO | parameters)
    bench.send(messages.imu(0.0, (0.1, 0.2, 0.3), frame), "imu")
    assert bench.turn_rates == [(100.0, pytest.approx(expected))]


def test_on_a_slope_the_rate_is_about_the_vertical():
    bench = Bench(GYRO)
    bench.tick(100.1, tilt=(0.0, 0.3))
    bench.send(messages.imu(100.1, (-0.5 * math.sin(0.3), 0.0, 0.5 * math.cos(0.3))), "imu")
    assert bench.turn_rates[0][1] == pytest.approx(0.5)


def test_a_frame_without_a_transform_is_named_once_tf_has_had_time_to_come():
    bench = Bench(GYRO)
    bench.send(messages.imu(100.0, (0, 0, 1), "bno055"), "imu")
    assert not bench.check("imu").level
    bench.tick(103.5)
    bench.send(messages.imu(103.5, (0, 0, 1), "bno055"), "imu")
    assert bench.check("imu").message.startswith("No transform from base_link to bno055")
    assert not bench.turn_rates


def test_a_device_without_a_gyro_is_not_taken_to_stand_still():
    bench, message = Bench(GYRO), messages.imu(100.0, (0, 0, 0))
    message.angular_velocity_covariance[0] = -1.0
    bench.send(message, "imu")
    assert not bench.turn_rates
    assert "no angular velocity" in bench.check("imu").message


def drive(robot, seconds, turn_rate=0.2):
    for _ in range(round(seconds / 0.05)):
        robot.send("imu", messages.imu(robot.time + 0.05, (0, 0, turn_rate)))
        robot.drive(0.05)
    return robot


def test_bad_samples_shedding_and_silence_are_reported():
    robot = drive(Robot(GYRO), 2)
    assert not robot.faults()
    assert float(robot.checks()["imu"].values["rate (Hz)"]) == pytest.approx(20, abs=1)
    robot.send("imu", messages.imu(robot.time - 0.5, (0, 0, 0.2)))
    robot.send("imu", messages.imu(robot.time + 0.01, (0, 0, math.nan)))
    robot.send("imu", object())
    robot.pipeline.shed("imu", 3)
    said = robot.faults()["imu"]
    assert all(text in said for text in ("out of order", "NaN", "Cannot read", "Overloaded"))
    assert robot.checks()["imu"].values["dropped: shed"] == "3"
    assert robot.drive(6).faults() == {"imu": "No messages on imu: the wheels take over"}
    assert robot.error < 0.05


def test_lasting_slip_is_a_warning_and_a_bump_is_not():
    robot = drive(Robot(GYRO), 2)

    def skid(seconds):
        for _ in range(round(seconds / 0.05)):
            robot.truth = robot.truth._replace(yaw=robot.truth.yaw + 0.1)  # Spun on ice.
            drive(robot, 0.05, turn_rate=2.2)

    skid(0.3)
    assert robot.pipeline.localizer.status.slipping
    assert not any("odometry" in drive(robot, 0.5).faults() for _ in range(6))
    skid(4)
    assert "slipping" in robot.faults()["odometry"]
