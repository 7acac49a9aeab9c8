import math

import numpy as np
import pytest
from numpy.testing import assert_allclose
from support import messages
from support.rig import BEACONS, START, Robot

from kalman_localization.errors import InputError
from kalman_localization.localization import se2
from kalman_localization.localization.beacons import BeaconMap
from kalman_localization.localization.se2 import Pose, wrap

THERE = Pose(2.0, 3.0, -1.0)
NAN = math.nan


def after_initial_pose(message):
    robot = Robot({"set_initial_pose": False})
    robot.send("initialpose", message)
    return robot, robot.send("odom", messages.odometry(robot.time, Pose(7.0, 7.0, 1.0)))


@pytest.mark.parametrize(
    ("stated", "used"),
    [
        ((0.25, 0.16, 0.07), (0.25, 0.16, 0.07)),
        ((0.0, 0.0, 0.0), (0.01, 0.01, 0.01)),
        ((0.25, 0.25, 0.0), (0.25, 0.25, 0.01)),
        ((-1.0, 1e6, 99999.0), (0.01, 0.01, 0.01)),
        ((NAN, math.inf, 0.07), (0.01, 0.01, 0.07)),
    ],
)
def test_an_initial_pose_is_kept_until_odometry_with_a_default_for_missing_spread(stated, used):
    _, output = after_initial_pose(messages.initial_pose(THERE, stated))
    assert_allclose(output.estimate.pose, THERE)
    assert_allclose(np.diag(output.estimate.covariance.rows()), used, rtol=0.05)


@pytest.mark.parametrize(("stated", "used"), [(0.5, 0.5), (5.0, 0.0), (NAN, 0.0)])
def test_correlation_is_kept_only_if_it_is_possible(stated, used):
    message = messages.initial_pose(THERE, (1.0, 1.0, 0.1))
    message.pose.covariance[[1, 6]] = stated
    assert after_initial_pose(message)[1].estimate.covariance.cov_xy == pytest.approx(
        used, abs=1e-3
    )


@pytest.mark.parametrize(
    ("message", "reason"),
    [
        (messages.initial_pose(THERE, frame="odom"), "not in frame map"),
        (messages.initial_pose(Pose(NAN, 0.0, 0.0)), "initialpose with NaN"),
    ],
)
def test_an_unusable_initial_pose_is_ignored_and_reported(message, reason):
    robot, output = after_initial_pose(message)
    assert output is None
    assert reason in robot.faults()["localization"]


def test_the_twist_may_drive_the_filter_when_the_pose_is_empty():
    robot = Robot({"odom_use_twist": True})
    robot.send("odom", messages.odometry(robot.time, Pose()))
    for _ in range(100):
        message = robot.move()
        message.pose.pose = messages.build("geometry_msgs/msg/Pose")
        robot.send("odom", message)
    assert_allclose(robot.estimate.pose, robot.truth, atol=1e-6)


def test_with_the_twist_map_to_odom_still_fits_the_reported_pose():
    robot = Robot({"odom_use_twist": True})
    robot.odometry = Pose(5.0, 1.0, 2.0)
    robot.drive(1)
    assert_allclose(robot.outputs[-1].odom_in_map.compose(robot.odometry), robot.estimate.pose)


def test_a_bad_twist_is_dropped_and_the_next_one_bridges_it():
    robot = Robot({"odom_use_twist": True}).drive(1)
    message = robot.move()
    message.twist.twist.angular.z = NAN
    assert robot.send("odom", message) is None
    assert robot.drive(0.5, scan=False).error < 0.03


def test_a_base_frame_other_than_the_odometrys_is_reached_through_tf():
    robot = Robot({"base_frame_id": "nose", "odom_frame_id": "wheels"})
    robot.send("/tf_static", messages.tf(messages.link("base_link", "nose", (1.0, 0, 0))))
    robot.send("odom", messages.odometry(100.0, Pose()))
    output = robot.send("odom", messages.odometry(100.4, Pose(0.0, 0.0, 0.3)))
    assert (output.odom_frame, output.base_frame) == ("wheels", "nose")
    assert_allclose(START.between(output.estimate.pose), (math.cos(0.3) - 1, math.sin(0.3), 0.3))


def limited_run(seconds):
    """Starts 0.3 m and 0.1 rad off, far from odom's origin. Gives each step's correction."""
    robot = Robot({"correction_limit.linear": 0.1, "correction_limit.angular": 0.05})
    robot.truth, robot.odometry = START.compose(Pose(0.3, 0.0, 0.1)), Pose(200.0, 0.0, 0.0)
    robot.drive(0.05, scan=False)
    steps = []
    for _ in range(round(seconds / 0.05)):
        robot.drive(0.05)
        before, after = (each.odom_in_map.compose(robot.odometry) for each in robot.outputs[-2:])
        steps.append((math.dist(before[:2], after[:2]), abs(wrap(after.yaw - before.yaw))))
    return robot, np.array(steps)


def test_corrections_to_map_to_odom_keep_to_their_limits_and_converge():
    robot, steps = limited_run(6)
    assert_allclose(steps.max(axis=0), [0.1 * 0.05, 0.05 * 0.05], rtol=1e-6)
    assert_allclose(robot.outputs[-1].odom_in_map.compose(robot.odometry), robot.truth, atol=0.03)


def test_the_limit_holds_back_neither_the_pose_nor_an_initial_pose():
    robot, _ = limited_run(0.5)
    assert robot.error < 0.05
    robot.send("initialpose", messages.initial_pose(THERE))
    robot.drive(0.05, scan=False, speed=0.0)
    assert_allclose(robot.outputs[-1].odom_in_map.compose(robot.odometry), THERE, atol=1e-6)


def restarted(state, truth):
    robot = Robot({"set_initial_pose": False})
    robot.truth = truth
    robot.pipeline.restore(state)
    return robot


@pytest.mark.parametrize("seen", [0, 1])
def test_a_parked_robot_that_sees_too_little_publishes_its_saved_pose_widened(seen):
    first = Robot().drive(3)
    robot = restarted(first.pipeline.saved_state(), first.truth)

    def scan():
        return robot.scan(**{name: values[:seen] for name, values in robot.sightings().items()})

    robot.drive(2, scan, speed=0.0)
    assert len(robot.outputs) == 40 and robot.error < 0.1
    assert 0.25 <= robot.estimate.covariance.var_x < 0.3
    assert "saved pose" in robot.faults()["localization"]
    assert robot.drive(3).error < 0.05
    assert robot.estimate.covariance.var_x < 0.01 and not robot.faults()


def test_a_passer_by_does_not_take_the_saved_pose_from_a_parked_robot():
    first = Robot().drive(3)
    robot = restarted(first.pipeline.saved_state(), first.truth)
    robot.drive(3, lambda: messages.cloud(robot.time, range=[1.5], bearing=[0.3]), speed=0.0)
    robot.drive(3, scan=False, speed=0.0)
    assert len(robot.outputs) == 120 and robot.estimate.covariance.var_x < 0.3


def test_a_fault_that_clears_does_not_confirm_the_saved_pose():
    robot = restarted(Robot().drive(3).pipeline.saved_state(), START).drive(1, False, speed=0.0)
    robot.pipeline.localizer.distrust("a transform is late")
    robot.drive(5, scan=False, speed=0.0)
    assert "saved pose" in robot.faults()["localization"]
    assert 0.25 <= robot.estimate.covariance.var_x < 1.0


def test_an_unconfirmed_pose_is_saved_again_as_it_moves_without_growing_wider():
    robot, variances = Robot().drive(1), []
    for _ in range(3):
        robot = restarted(robot.pipeline.saved_state(), robot.truth).drive(1, False, speed=0.0)
        variances.append(robot.estimate.covariance.var_x)
    assert variances[-1] == pytest.approx(variances[0], rel=0.01)
    robot.drive(2, scan=False)
    assert math.dist(robot.pipeline.saved_state().pose[:2], robot.truth[:2]) < 0.1


@pytest.mark.parametrize("limit", [0.0, 0.1])
def test_a_robot_moved_while_off_disowns_the_saved_pose_at_its_first_scan(limit):
    robot = Robot({"set_initial_pose": False, "correction_limit.linear": limit})
    robot.truth = Pose(-3.0, 2.0, 2.0)
    robot.pipeline.restore(Robot().drive(3).pipeline.saved_state())
    robot.drive(8, speed=0.0)
    for estimate in (each.estimate for each in robot.outputs[1:]):
        assert math.dist(estimate.pose[:2], (-3, 2)) < max(0.2, 2 * estimate.covariance.var_x**0.5)
    assert_allclose(robot.outputs[-1].odom_in_map, robot.truth, atol=0.1)


@pytest.mark.parametrize(("age", "counted"), [(0.825, 0.825), (4.0, 4.0), (60.0, 0), (-60.0, 0)])
def test_an_initial_pose_gains_the_motion_since_its_stamp_if_that_is_known(age, counted):
    robot = Robot().drive(5, scan=False)
    robot.send("initialpose", messages.initial_pose(THERE, stamp=robot.time - age))
    robot.drive(0.05, scan=False, speed=0.0)
    expected = THERE.compose(se2.exp(0.5 * counted, 0.0, 0.2 * counted))
    assert_allclose(robot.estimate.pose, expected, atol=1e-5)


def test_a_pose_saved_in_another_frame_is_refused():
    state = Robot().drive(1).pipeline.saved_state()._replace(global_frame="site")
    with pytest.raises(InputError, match="in frame 'site', not 'map'"):
        restarted(state, START)


def test_a_new_map_keeps_the_pose_and_clears_its_unknown_ids():
    robot = Robot()
    robot.drive(1, lambda: robot.scan(id=[11, 12, 13, 14]))
    robot.pipeline.set_map(BeaconMap(["11", "12", "13", "14"], BEACONS.xy))
    robot.drive(1, lambda: robot.scan(id=[11, 12, 13, 14]))
    assert (len(robot.outputs), robot.sensor.values["unknown ids"]) == (40, "")
    assert not robot.faults()
