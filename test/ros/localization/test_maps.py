"""Mapping, saving the map and changing floors, on the wire."""

import math

import pytest

pytest.importorskip("rclpy")

from rcl_interfaces.srv import SetParametersAtomically
from rclpy.parameter import Parameter
from std_srvs.srv import Trigger
from support.robot import BEACONS, KNOWN_START, MOUNTED, START, position

from kalman_localization.inputs.map_file import read_map, write_map
from kalman_localization.localization.beacons import BeaconMap

MAPPING = MOUNTED | {"mapping": True}
STEPS_TO_SETTLE = 70
"""Of 2 cm, which is more than the metre from which a beacon must be seen."""
UPSTAIRS = 100.0
"""Metres by which the upper floor's frame is shifted. Its ids are the same."""


def save(robot):
    return robot.wire.call(Trigger, "/save_map")


def test_from_no_map_there_is_a_pose_at_once_and_a_map_at_the_end(robot):
    out = robot.folder / "new.csv"
    robot.start(MAPPING | {"map_file": "", "map_output": str(out)})
    robot.drive(1, seeing=False)
    assert position(robot.poses[0]) == pytest.approx((0, 0), abs=1e-6)
    assert "several places" in save(robot).message and not out.exists()
    robot.drive(STEPS_TO_SETTLE)
    assert robot.values("map")["beacons"] == "4"
    assert robot.process.stop() == 0
    found = read_map(out)
    assert found.ids == BEACONS.ids
    gaps = abs(found.points[:, None] - found.points)
    assert gaps == pytest.approx(abs(BEACONS.points[:, None] - BEACONS.points), abs=0.02)


def test_the_users_map_is_copied_and_a_failed_write_leaves_it_whole(robot):
    write_map(robot.map_file, BeaconMap(BEACONS.ids[:3], BEACONS.xy[:3]))
    given, copy = robot.map_file.read_bytes(), robot.folder / "beacons.old1.csv"
    robot.start(MAPPING | KNOWN_START).drive(STEPS_TO_SETTLE)
    copy.mkdir()  # A folder in the copy's place is passed over.
    (copy := robot.folder / "beacons.old2.csv").symlink_to("absent/file")
    answer = save(robot)
    assert not answer.success and robot.map_file.read_bytes() == given
    robot.check("map", "not")
    copy.unlink()
    assert save(robot).success and copy.read_bytes() == given
    found = read_map(robot.map_file)
    assert found.xy[found.index_of("1")].tolist() == BEACONS.xy[0].tolist()
    assert found.xy[found.index_of("4")] == pytest.approx(BEACONS.xy[3], abs=0.02)


def test_a_lift_changes_map_and_pose_at_once_and_a_restart_keeps_the_floor(robot):
    upper = robot.folder / "upper.csv"
    write_map(upper, BeaconMap(BEACONS.ids, BEACONS.xy + UPSTAIRS))
    parameters = MOUNTED | KNOWN_START | {"state_file": str(robot.folder / "state.json")}
    robot.start(parameters).drive(10)

    def error_upstairs(pose):
        return math.dist(position(pose), (robot.truth.x + UPSTAIRS, robot.truth.y + UPSTAIRS))

    x, y, yaw = robot.truth
    place = {"x": x + UPSTAIRS, "y": y + UPSTAIRS, "yaw": yaw}
    values = {"map_file": str(upper)} | {f"initial_pose.{key}": at for key, at in place.items()}
    request = [Parameter(name, value=value).to_parameter_msg() for name, value in values.items()]
    service = f"{robot.node_name}/set_parameters_atomically"
    assert robot.wire.call(SetParametersAtomically, service, parameters=request).result.successful
    for _ in range(30):
        robot.drive(1)
        assert error_upstairs(robot.poses[-1]) < 0.05
    assert robot.process.stop() == 0

    robot.poses.clear()
    robot.start(parameters | {"set_initial_pose": False})
    robot.drive_until(lambda: len(robot.poses) > 20)
    assert f"from {upper}" in robot.process.output
    assert min(position(each)[0] for each in robot.poses) > START.x + UPSTAIRS / 2
