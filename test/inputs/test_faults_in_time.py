import math

import numpy as np
import pytest
from numpy.testing import assert_allclose
from support import messages
from support.rig import START, Robot, sensor
from support.third_party import LAYOUTS

from kalman_localization.localization.se2 import Pose


def test_a_loop_starts_over_cleanly_and_keeps_static_transforms():
    robot = Robot(time=197.0)
    robot.send("/tf_static", messages.tf(messages.link("base_link", "lidar")))
    robot.drive(3, lambda: robot.scan("lidar"))
    accepted = int(robot.sensor.values["accepted"])
    robot.time, robot.truth, robot.odometry = 160.0, START, Pose()
    robot.drive(2, lambda: robot.scan("lidar"))
    assert (robot.estimate.stamp, robot.error < 0.05) == (162, True)
    assert int(robot.sensor.values["accepted"]) > accepted + 60
    assert "Time jumped back" in robot.faults()["odometry"]
    assert not robot.drive(6).faults()


def test_messages_in_transit_during_a_reset_of_the_world_are_no_fault():
    robot = Robot(time=197.0).drive(3)
    in_transit = robot.scan()
    robot.time, robot.truth, robot.odometry = 0.0, START, Pose()
    robot.drive(0.2, scan=False).send("beacons", in_transit)
    for _ in range(4):
        assert robot.faults() == {"odometry": "Time jumped back, so localization started over"}
        robot.drive(1)


@pytest.mark.parametrize("twist", [False, True])
@pytest.mark.parametrize("stray", [-40.0, -0.3, 3.0, 1e6])
def test_one_stray_stamp_is_no_reset(stray, twist):
    robot = Robot({"odom_use_twist": twist}).drive(2)
    robot.send("odom", messages.odometry(robot.time + stray, robot.odometry, (0.5, 0, 0.2)))
    count = len(robot.outputs)
    robot.drive(1, scan=False)
    assert len(robot.outputs) == count + 20
    assert robot.checks()["odometry"].values["restarts"] == "0"
    assert robot.error < 0.05


def with_delays(delays):
    """The last estimate when scan n arrives delays[n] odometry steps after its stamp."""
    robot = Robot()
    robot.send("odom", messages.odometry(robot.time, Pose()))
    timeline = []
    for step in range(60):
        timeline.append((step, "odom", robot.move()))
        if step < 40 and step % 2:
            timeline.append((step + 0.5 + delays[step // 2 % len(delays)], "beacons", robot.scan()))
    for _, topic, message in sorted(timeline, key=lambda entry: entry[0]):
        robot.send(topic, message)
    assert robot.sensor.values["dropped"] == "0"
    return [*robot.estimate.pose, *robot.estimate.covariance]


@pytest.mark.parametrize("delays", [[6], [6, 0, 3], [-6]], ids=["late", "out of order", "early"])
def test_the_order_of_arrival_does_not_change_the_estimate(delays):
    assert_allclose(with_delays(delays), with_delays([0]), atol=1e-9)


def test_older_than_the_history_is_counted_and_reported():
    robot = Robot().drive(1)
    old = robot.scan()
    robot.drive(3).send("beacons", old)
    assert robot.sensor.values["dropped: late"] == "4"
    assert "older than the history" in robot.sensor.message
    assert not robot.drive(6).faults()


def test_observations_far_ahead_overflow_their_queue_and_block_nothing():
    robot = Robot().drive(1)
    for count in range(1000):
        robot.send("beacons", messages.cloud(robot.time + 1000 + count, range=[1.0]))
    assert "too far ahead" in robot.sensor.message
    accepted = int(robot.sensor.values["accepted"])
    robot.drive(1, lambda: messages.cloud(robot.time + 0.001, **robot.sightings()))
    assert int(robot.sensor.values["accepted"]) > accepted + 30


@pytest.mark.parametrize(("time", "offset"), [(3600.0, 1.7e9), (1.7e9, -1.7e9 + 3600)])
def test_another_clock_names_use_sim_time_and_localization_goes_on(time, offset):
    robot = Robot(time=time)
    robot.clock_offset = offset
    faults = robot.drive(1).faults()
    assert "use_sim_time" in faults["odometry"]
    assert "use_sim_time" in faults["sensor beacons"]
    assert robot.error < 0.05


def test_a_zero_stamp_is_the_time_of_arrival():
    robot = Robot()
    robot.drive(1, lambda: messages.cloud(0.0, **robot.sightings()))
    robot.time = 101.25
    output = robot.send("odom", messages.odometry(0.0, robot.odometry))
    assert (output.estimate.stamp, output.stamp_ns) == (101.25, 101_250_000_000)
    assert int(robot.sensor.values["accepted"]) > 35
    assert not robot.faults()


@pytest.mark.parametrize("offset", [0.0, 1.7e9], ids=["one clock", "stamps on another clock"])
def test_a_message_with_no_header_is_used_at_its_arrival(offset):
    layout = LAYOUTS["nlink"]
    robot, store = Robot(sensor(type=layout.type)), layout.store
    robot.clock_offset = offset

    def ranges():
        nodes = [{"id": n + 1, "dis": r} for n, r in enumerate(robot.sightings()["range"])]
        return layout.message(store=store, nodes=nodes)

    assert int(robot.drive(2, ranges).sensor.values["accepted"]) > 70
    assert robot.error < 0.05


def test_a_message_that_arrives_twice_counts_once():
    once, twice = Robot(), Robot()
    for robot, copies in ((once, 1), (twice, 2)):
        for _ in range(20):
            pair = [("odom", robot.move()), ("beacons", robot.scan())]
            for topic, message in pair * copies:
                robot.send(topic, message)
    assert twice.outputs == once.outputs
    assert (np.diff([output.stamp_ns for output in twice.outputs]) > 0).all()
    assert twice.sensor.values["dropped: duplicate"] == "80"


def test_the_output_has_the_odometrys_stamp_to_the_nanosecond():
    robot = Robot(time=1.7e9)
    message = robot.move()
    message.header.stamp.nanosec = 123_456_789
    assert robot.send("odom", message).stamp_ns == 1_700_000_000_123_456_789


def test_observations_before_the_first_odometry_wait_for_it():
    robot = Robot()
    robot.send("/tf_static", messages.tf(messages.link("base_link", "lidar")))
    robot.send("beacons", robot.scan("lidar"))
    robot.send("odom", messages.odometry(robot.time, Pose()))
    assert robot.sensor.values["accepted"] == "4"
    assert math.isfinite(robot.error)


def test_an_unstamped_message_that_arrives_twice_counts_once():
    robot = Robot().drive(1, scan=False)
    message = messages.cloud(0.0, **robot.sightings())
    for delay in (0.0, 0.001, 0.1):
        robot.time += delay
        robot.send("beacons", message)
    values = robot.drive(0.5, scan=False).sensor.values
    assert (values["accepted"], values["dropped: duplicate"]) == ("8", "4")
