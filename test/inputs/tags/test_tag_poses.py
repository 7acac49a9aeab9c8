"""Tags' orientations, from the detector's messages to the scan."""

import math

import numpy as np
import pytest
from support import messages
from support.rig import BEACONS, START, Bench, Robot, sensor
from transforms3d.euler import euler2mat, mat2euler

from kalman_localization.localization.beacons import BeaconMap

ON_TF = sensor(type="tf2_msgs/msg/TFMessage")
FACING_BACK = euler2mat(math.pi / 2, 0.0, -math.pi / 2)
"""A tag on a wall ahead: y up, and z towards the robot."""
ORIENTED = BeaconMap(BEACONS.ids, BEACONS.xy, [0.5] * 4, orientations=[FACING_BACK] * 4)


def seen(angles, *tags, parameters=None, beacons=ORIENTED):
    bench = Bench(ON_TF | (parameters or {}), beacons)
    bench.send(messages.tf(messages.link("base_link", "eye", (0.2, 0, 0.5), angles)), "/tf_static")
    links = [messages.link("eye", f"tag:{row + 1}", *tag, 100.0) for row, tag in enumerate(tags)]
    (scan,) = bench.send(messages.tf(*links), "/tf")
    return scan


def test_rows_stay_aligned_when_a_tag_is_dropped_or_has_no_orientation():
    facing = (math.pi, 0.0, 0.0)
    scan = seen(messages.OPTICAL, ((0, 0, 0), facing), ((1, 0, 3), ()), ((0, -1, 2), facing))
    assert scan.ids == ["2", "3"]
    assert scan.tags.positions == pytest.approx(np.array([[3, -1, 0], [2, 0, 1]]))
    assert np.isnan(scan.tags.orientations[0]).all()
    assert scan.tags.orientations[1] == pytest.approx(FACING_BACK)
    assert scan.tags.axis == pytest.approx([1, 0, 0])
    assert scan.ranges == pytest.approx([math.hypot(3, 1), 2])


def test_a_camera_that_faces_the_ceiling_looks_up():
    parameters = sensor(tag_normal="-x")
    scan = seen((0, 0, -math.pi / 2), ((0.5, 0.2, 3), (3.0, 0, 0)), parameters=parameters)
    assert scan.tags.axis == pytest.approx([0, 0, 1])
    assert scan.tags.normal == 0


def test_a_map_without_orientations_gets_positions_alone():
    assert seen(messages.OPTICAL, ((0, 0, 2), (3.0, 0, 0)), beacons=BEACONS).tags is None


def parked_before_two_tags(turn):
    """The map's frames are the detector's, turned by `turn` about their z."""
    in_base = np.array([[2.0, 0.6, 0.5], [2.0, -0.6, 0.5]])
    base = euler2mat(0, 0, START.yaw)
    places = in_base @ base.T + [START.x, START.y, 0]
    mapped = [base @ FACING_BACK @ euler2mat(0, 0, turn)] * 2
    beacons = BeaconMap(["1", "2"], places[:, :2], places[:, 2], orientations=mapped)
    robot = Robot(ON_TF | {"set_initial_pose": False}, beacons=beacons)
    robot.send("/tf_static", messages.tf(messages.link("base_link", "eye", (), messages.OPTICAL)))
    into_eye = euler2mat(*messages.OPTICAL).T
    angles = mat2euler(into_eye @ FACING_BACK)
    for _ in range(40):
        robot.send("odom", robot.move(speed=0.0))
        links = (
            messages.link("eye", f"tag:{row + 1}", into_eye @ point, angles, robot.time)
            for row, point in enumerate(in_base)
        )
        robot.send("/tf", messages.tf(*links))
    return robot


def test_a_parked_robot_gets_its_pose_within_two_seconds():
    robot = parked_before_two_tags(0.0)
    assert robot.error < 0.03
    assert not robot.faults()


def test_a_map_in_another_convention_is_named():
    message = parked_before_two_tags(math.pi).sensor.message
    assert "only their positions are used" in message
    assert "1, 2 (the detector's x, y, z axes are the map's -x, -y, z)" in message
