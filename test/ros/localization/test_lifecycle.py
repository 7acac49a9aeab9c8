"""The managed lifecycle, reloading the map, and state that outlives the process."""

import os
import signal
from contextlib import suppress

import pytest

pytest.importorskip("rclpy")

from lifecycle_msgs.msg import Transition
from lifecycle_msgs.srv import ChangeState, GetState
from std_srvs.srv import Trigger
from support.robot import BEACONS, KNOWN_START, MOUNTED, position

from kalman_localization.inputs.map_file import write_map
from kalman_localization.inputs.saved_state import load_state
from kalman_localization.localization.beacons import BeaconMap
from kalman_localization.localization.se2 import Pose


def state(robot):
    return robot.wire.call(GetState, f"{robot.node_name}/get_state").current_state.label


def change(robot, label):
    service = f"{robot.node_name}/change_state"
    return robot.wire.call(ChangeState, service, transition=Transition(label=label)).success


def test_told_to_wait_it_follows_a_lifecycle_manager(robot, wire):
    robot.launch(KNOWN_START | MOUNTED | {"autostart": False, "map_file": "absent.csv"})
    robot.check("localization", "Not active")
    assert not change(robot, "configure")
    assert state(robot) == "unconfigured"
    robot.check("localization", "absent.csv")
    assert not wire.call(Trigger, "reload_map").success

    assert robot.set("map_file", str(robot.map_file)).successful
    assert change(robot, "configure") and change(robot, "activate")
    robot.connect()
    assert robot.drive(5) < 0.02

    assert change(robot, "deactivate")
    robot.step()
    robot.check("localization", "Not active")
    assert len(robot.poses) == 5
    wire.wait(lambda: not robot.odom.get_subscription_count())
    assert change(robot, "activate")
    robot.connect()
    assert robot.drive(seeing=False) < 0.02

    assert change(robot, "deactivate") and change(robot, "cleanup")
    assert robot.set("filter", "ukf").successful
    assert change(robot, "configure") and change(robot, "shutdown")
    assert state(robot) == "finalized"
    assert robot.process.stop() == 0


def test_a_request_out_of_turn_is_refused_and_the_node_goes_on(robot, wire):
    robot.start().drive(2)
    service, configure = f"{robot.node_name}/change_state", Transition.TRANSITION_CONFIGURE
    assert not wire.call(ChangeState, service, transition=Transition(id=configure)).success
    assert not change(robot, "activate")
    assert state(robot) == "active" and robot.drive(2) < 0.02


def test_a_new_map_keeps_the_pose_and_a_bad_one_is_refused(robot, wire, tmp_path):
    write_map(robot.map_file, BeaconMap(BEACONS.ids[:2], BEACONS.xy[:2]))
    robot.start().drive(5)
    assert state(robot) == "active"

    robot.map_file.write_text("id,x,y\n1,0,0\n1,2,2\n")
    response = wire.call(Trigger, "reload_map")
    assert not response.success and "line 3" in response.message
    assert "absent.csv" in robot.set("map_file", "absent.csv").reason
    robot.drive(5)
    assert robot.values("sensor beacons")["accepted"] == "20"

    write_map(robot.map_file, BEACONS)
    response = wire.call(Trigger, "reload_map")
    assert response.success and "4 beacons" in response.message
    assert robot.drive(seeing=False) < 0.02
    robot.drive(5)
    assert robot.values("sensor beacons")["accepted"] == "40"

    write_map(tmp_path / "other.csv", BeaconMap(BEACONS.ids[:3], BEACONS.xy[:3]))
    assert robot.set("map_file", str(tmp_path / "other.csv")).successful
    robot.drive(5)
    assert robot.values("sensor beacons")["accepted"] == "55"


def test_odometry_is_answered_while_a_map_is_being_read(robot, wire):
    """The map is a pipe, so reading it lasts until the test has written it."""
    robot.start().drive(5)
    text = robot.map_file.read_text()
    robot.map_file.unlink()
    os.mkfifo(robot.map_file)
    client = wire.node.create_client(Trigger, "reload_map")
    wire.wait(client.service_is_ready)
    reloading = client.call_async(Trigger.Request())

    def opened():
        with suppress(OSError):  # No one reads it yet.
            return os.open(robot.map_file, os.O_WRONLY | os.O_NONBLOCK)

    with open(wire.wait(opened), "w") as pipe:
        assert robot.drive(5) < 0.02 and not reloading.done()
        pipe.write(text)
    wire.wait(reloading.done)
    assert reloading.result().success and robot.drive(5) < 0.02


def restart(robot, parameters):
    robot.wire.node.destroy_publisher(robot.odom)  # A killed node stays matched for a while.
    robot.odom = robot.publisher(robot.odom.msg_type, "odom")
    robot.poses.clear()
    robot.in_odom = Pose()
    robot.launch(parameters)
    robot.wire.wait(lambda: "Using" in robot.process.output)
    robot.connect()


def test_pose_and_calibration_outlive_kill_9(robot, wire, tmp_path):
    file = tmp_path / "state.json"
    saving = MOUNTED | {
        "state_file": str(file),
        "save_pose_rate": 20.0,
        "odometry.turn_scale": 1.05,
    }
    robot.start(KNOWN_START | saving).drive(20)
    last = pytest.approx(position(robot.poses[-1]))
    wire.wait(lambda: file.exists() and load_state(file).pose[:2] == last)
    calibration = robot.values("calibration")
    robot.process.stop(signal.SIGKILL)

    restart(robot, saving)
    # Parked, as the node cannot know of motion from before it hears the odometry.
    robot.drive_until(lambda: robot.says("localization", "saved pose"), seeing=False, step=Pose())
    assert robot.drive(seeing=False) < 0.05 and robot.poses[-1].pose.covariance[0] >= 0.25
    restored = robot.values("calibration")["odometry.turn_scale"]
    assert restored.split()[0] == calibration["odometry.turn_scale"].split()[0] != "1.05"
    robot.drive_until(lambda: "localization: Tracking" in robot.process.output)


def test_a_robot_moved_while_off_is_never_sure_of_its_saved_pose(robot, tmp_path):
    file = tmp_path / "state.json"
    saving = MOUNTED | {"state_file": str(file), "save_pose_rate": -1.0}
    robot.start(KNOWN_START | saving).drive(5)
    assert not file.exists()
    assert robot.process.stop(signal.SIGTERM) == 0
    assert load_state(file).pose[:2] == pytest.approx(position(robot.poses[-1]))

    robot.truth = Pose(5.0, 3.0, 1.5)
    restart(robot, saving)
    robot.drive_until(robot.is_localized)
    assert all(position(p)[0] > 3.5 or p.pose.covariance[0] >= 0.25 for p in robot.poses)


def test_an_unusable_state_file_is_reported_and_the_node_runs(robot, tmp_path):
    folder = tmp_path / "state.json"
    folder.mkdir()
    robot.start(KNOWN_START | MOUNTED | {"state_file": str(folder), "save_pose_rate": 20.0})
    assert robot.drive(5) < 0.02
    assert "The saved pose is not used" in robot.process.output
    assert robot.check("saved state", "Cannot save").level == b"\x01"
