"""Odometry on TF: as what map to odom is computed against, and as the source of motion."""

import math

import pytest
from numpy.testing import assert_allclose
from support import messages
from support.rig import STEP, Robot

from kalman_localization.localization import se2
from kalman_localization.localization.se2 import Pose

ORIGIN = Pose(4.0, -3.0, 2.0)


def fused(time):
    """Another odometry of the rig's drive: from another origin, 5% long and turning 10% more."""
    return ORIGIN.compose(se2.exp(0.525 * (time - 100), 0.0, 0.22 * (time - 100)))


def drive(robot, seconds, on_tf):
    """`on_tf(time)` gives what comes on /tf before each odometry message. Gives each error."""
    errors = []
    for _ in range(round(seconds / STEP)):
        odometry = robot.move()
        robot.send("beacons", robot.scan())
        for message in on_tf(robot.time):
            robot.send("/tf", message)
        robot.send("odom", odometry)
        if robot.outputs:
            by_tf = robot.outputs[-1].odom_in_map.compose(fused(robot.time))
            errors.append(math.hypot(*by_tf.between(robot.estimate.pose)))
    return errors


@pytest.mark.parametrize(
    ("lag", "every"), [(0.0, 1), (0.037, 1), (0.5, 1), (-0.3, 1), (0.02, 10)], ids=str
)
def test_tf_leads_to_the_estimate_whether_it_is_late_slow_or_dated_ahead(lag, every):
    def on_tf(time):
        due = round(time / STEP) % every == 0
        return [messages.base_on_tf(time - lag, fused(time - lag))] * due

    robot = Robot()
    # The odometries part by 0.025 m/s and 0.02 rad/s over the span that the topic bridges.
    bound = 0.033 * (max(lag, 0) + (every - 1) * STEP) + 1e-5
    assert max(drive(robot, 6, on_tf)[20:]) <= bound
    assert not robot.faults()


def test_the_chain_may_pass_through_static_and_moving_joints():
    def on_tf(time):
        footprint = fused(time).compose(Pose(-0.3, 0.0, 0.0))
        return [
            messages.tf(messages.link("stabilized", "base_link", (0.1, 0, 0.05), stamp=time)),
            messages.base_on_tf(time, footprint, child="base_footprint"),
        ]

    robot = Robot()
    robot.send("/tf_static", messages.tf(messages.link("base_footprint", "stabilized", (0.2,))))
    assert max(drive(robot, 1, on_tf)) < 1e-6


def test_a_restart_of_the_wheel_driver_does_not_move_the_robot_in_tf():
    def on_tf(time):
        return [messages.base_on_tf(time - 0.02, fused(time - 0.02))]

    robot = Robot()
    drive(robot, 4, on_tf)
    robot.odometry = Pose()
    assert max(drive(robot, 1, on_tf)) < 0.6 * 0.02 + 1e-3  # The lag goes unbridged, once.


@pytest.mark.parametrize("frames", [{}, {"base_frame_id": "base_link", "odom_frame_id": "/odom"}])
def test_the_motion_may_come_from_tf_alone(frames):
    robot = Robot({"motion_source": "tf", **frames})
    robot.send("/tf", messages.base_on_tf(100.0, Pose(9.0, 9.0, 0.0), child="dock"))
    errors = drive(robot, 6, lambda time: [messages.base_on_tf(time, fused(time))] * 2)
    assert "odom" not in dict(robot.pipeline.subscriptions)
    assert len(robot.outputs) == 120 and robot.outputs[-1].stamp_ns == 106 * 10**9
    assert max(errors) < 1e-6 and robot.error < 0.03
    assert_allclose(robot.pipeline.odometry_velocity, (0.525, 0.0, 0.22), atol=1e-4)
    assert not robot.faults()


def test_tf_as_the_source_starts_over_when_a_bag_loops():
    robot = Robot({"motion_source": "tf"})
    for _ in range(2):
        fresh = Robot()
        robot.time, robot.truth = fresh.time, fresh.truth
        drive(robot, 8, lambda time: [messages.base_on_tf(time, fused(time))])
    assert robot.pipeline.localizer.status.restarts == 1 and robot.error < 0.03


def test_missing_odometry_on_tf_names_the_frames():
    robot = Robot({"motion_source": "tf", "base_frame_id": "base_footprint"}).drive(3)
    assert "No transform from odom to base_footprint on /tf" in robot.faults()["odometry"]


@pytest.mark.parametrize("source", ["odometry", "tf"])
def test_a_base_that_moves_in_another_frame_is_named_with_its_cure(source):
    def on_tf(time):
        return [messages.base_on_tf(time, fused(time), "odom_combined")]

    stated = {"motion_source": source, "base_frame_id": "base_link"}
    drive(robot := Robot(stated), 2, on_tf)
    assert robot.pipeline.cures() == {"odom_frame_id": "odom_combined"}
    assert max(drive(robot := Robot(stated | robot.pipeline.cures()), 2, on_tf)) < 1e-6
    assert not robot.faults()


@pytest.mark.parametrize("source", ["odometry", "tf"])
def test_two_publishers_of_odom_to_base_are_named(source):
    robot = Robot({"motion_source": source})

    def on_tf(time):
        poses = {time - 0.01: robot.odometry, time: fused(time)}
        return [messages.base_on_tf(stamp, pose) for stamp, pose in poses.items()]

    drive(robot, 3, on_tf)
    assert "More than one node publishes odom to base_link" in robot.faults()["odometry"]


def test_of_a_busy_tf_only_the_odometry_and_a_glance_at_the_rest_are_decoded():
    def serialized(parent, child):
        message = messages.tf(messages.link(parent, child))
        return bytes(messages.STORE.serialize_cdr(message, message.__msgtype__))

    pipeline, times = Robot().drive(1).pipeline, [101 + step / 200 for step in range(200)]
    wheel, base = serialized("base_link", "wheel"), serialized("odom", "base_link")
    assert all(pipeline.wants_tf(base, time) for time in times)
    assert 5 <= sum(pipeline.wants_tf(wheel, time) for time in times) <= 10


@pytest.mark.parametrize("parent", ["base_link", "", "base_footprint"])
def test_another_parent_for_the_base_does_not_move_the_robot_in_tf(parent):
    def on_tf(time):
        stray = [messages.base_on_tf(time, Pose(), parent)] * (round(time / STEP) % 2 == 0)
        return [messages.base_on_tf(time, fused(time)), *stray]

    assert max(drive(Robot(), 2, on_tf)) < 0.033 * STEP


def test_tf_is_awaited_again_after_time_jumps_back():
    robot = Robot()
    drive(robot, 8, lambda time: [messages.base_on_tf(time, fused(time))])
    assert not robot.pipeline.awaits_tf
    robot.clock_offset, robot.time = robot.time - 100.0, 100.0
    while not robot.pipeline.localizer.status.restarts and robot.time < 101.0:
        robot.send("odom", robot.move())
    assert robot.pipeline.awaits_tf
    assert not robot.drive(1).pipeline.awaits_tf


def test_a_silent_topic_is_not_blamed_on_the_frames():
    robot = Robot({"base_frame_id": "base_link"})
    for time in range(100, 105):
        robot.send("/tf", messages.base_on_tf(time, fused(time)))
    assert not robot.pipeline.causes()
