"""The real node in real Gazebo. Only simulated time counts, so a slow machine changes nothing."""

import json
import math
import signal
import subprocess
import sys
from contextlib import suppress

import numpy as np
import psutil
import pytest

pytest.importorskip("rclpy")

from sensor_msgs.msg import NavSatFix

from gazebo_rig import scenes
from gazebo_rig.robots import FOLDER, ROBOTS
from gazebo_rig.simulation import simulating
from kalman_localization import Pose
from kalman_localization.inputs.map_file import read_map
from kalman_localization.inputs.parameter_file import read_parameters, write_parameters
from kalman_localization.offline.bags.reader import BagReader
from kalman_localization.offline.replay import replay
from kalman_localization.offline.survey.placing import carried, rigid_fit

pytestmark = pytest.mark.xdist_group("gazebo")  # Two simulations would crowd a small machine.

STARTING = ("Waiting for", "Searching for")
BY_THE_WALL_CLOCK = ("Overloaded", "Dropped odometry with stray")
"""On a crowded machine, scans wait, and the first odometry after a reset may overtake /clock."""
RESTARTED = "Time jumped back, so localization started over"


def faults_of(messages):
    said = {part for message in messages for part in message.split("; ")}
    return {each for each in said if not each.startswith(STARTING + BY_THE_WALL_CLOCK)}


def start_command(*arguments):
    hearing_ctrl_c = ["env", "--default-signal=INT"]  # A background job starts with it ignored.
    command = [*hearing_ctrl_c, sys.executable, "-m", "gazebo_rig", *map(str, arguments)]
    output = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "text": True}
    return subprocess.Popen(command, cwd=FOLDER.parent, **output)


def test_the_command_tours_with_reflectors_and_leaves_a_bag_and_a_report(gazebo, tmp_path):
    with start_command("--out", tmp_path) as command:
        said = command.stdout.read()
    assert command.returncode == 0, said
    words = said.partition("Live node: ")[2].split()
    rmse, metres, inside = float(words[1]), float(words[7]), float(words[9].rstrip("%"))
    assert rmse < 0.01 and metres > 10 and inside >= 90
    assert "This run can be trusted" in said and (tmp_path / "report.html").exists()
    protection = json.loads((tmp_path / "summary.json").read_text())["protection"]
    assert protection["passed"] <= 0.001 and protection["localized"] > 0.99
    with BagReader(tmp_path / "bag") as bag:
        assert {"/truth", "/pose", "/odom", "/scan", "/tf_static"} <= bag.counts.keys()


def test_the_tag_robot_tours(gazebo, tmp_path):
    with simulating(gazebo, ROBOTS["tags"], tmp_path) as simulation:
        scenes.tour(simulation)
    score = simulation.recording.score()
    assert score.poses > 1000 and score.rmse < 0.05 and score.inside >= 0.9
    assert not [each for each in simulation.recording.faults if each.level > 1]


def test_the_tag_robot_maps_its_room_from_nothing(gazebo, tmp_path):
    """With the parameters of mapping.launch.py. The bound is that of the tour with a map."""
    robot, parameters = ROBOTS["tags"], tmp_path / "mapping.yaml"
    given = read_parameters(FOLDER.parent / "config/mapping.yaml")
    write_parameters(parameters, given | {"camera.tag_size": robot.detector["size"]})
    mapper = robot._replace(parameters=parameters, map=tmp_path / "new.csv")
    with simulating(gazebo, mapper, tmp_path) as simulation:
        scenes.tour(simulation)
    found, true = read_map(mapper.map), read_map(robot.map)
    places = true.points[[true.index_of(name.rpartition(":")[2]) for name in found.ids]]
    errors = abs(carried(found.points, rigid_fit(found.points, places)) - places)
    print(f"{len(found)} tags, RMSE {np.sqrt(np.mean(errors**2)):.3f} m")
    assert len(found) > len(true) / 2 and np.sqrt(np.mean(errors**2)) < 0.05
    assert not [each for each in simulation.recording.faults if each.level > 1]


def test_the_tag_robot_drives_between_the_sky_and_the_tags(gazebo, tmp_path):
    """East of x = 0 is a yard, with the detector stopped. West of it, fixes have no solution."""
    robot, parameters = ROBOTS["tags"], tmp_path / "barn.yaml"
    parameters.write_text(robot.parameters.read_text().replace("topic: fix", "topic: roofed_fix"))
    with simulating(gazebo, robot._replace(parameters=parameters), tmp_path) as simulation:
        roofed = simulation.node.create_publisher(NavSatFix, "/roofed_fix", 10)
        below = psutil.Process().children(recursive=True)
        detector = next(each for each in below if "gazebo_rig.tag_detector" in each.cmdline())

        def relay(fix):
            if is_inside := simulation.true_pose.x < 0:
                fix.status.status, fix.latitude, fix.longitude = -1, math.nan, math.nan
            (detector.resume if is_inside else detector.suspend)()
            roofed.publish(fix)

        simulation.node.create_subscription(NavSatFix, "/fix", relay, 10)
        scenes.tour(simulation)
    recording = simulation.recording
    outside = [each.stamp for each in recording.truth if each.pose.x > 0]
    assert outside[-1] - outside[0] > 15 and recording.truth[-1].pose.x < -1
    score = recording.score()
    assert score.rmse < 0.05 and score.max_error < 0.1 and score.inside >= 0.9
    # Eight metres on the wheels and the gyro alone would widen it further.
    assert max(e.covariance.longest_std for e in recording.estimates if e.pose.x > 1) < 0.05
    assert not [each for each in recording.faults if each.level > 1]


def test_the_skid_steer_robot_tours_with_the_defaults_and_gets_advice(gazebo, tmp_path):
    with simulating(gazebo, ROBOTS["skid-steer"], tmp_path) as simulation:
        scenes.tour(simulation)
    score = simulation.recording.score()
    assert score.poses > 1000 and score.inside >= 0.9
    (advice,) = {each[:25] for each in faults_of(f.message for f in simulation.recording.faults)}
    assert advice == "The robot is tracked well"


def test_the_pose_stays_put_while_the_wheels_spin_against_a_wall(gazebo, tmp_path):
    with simulating(gazebo, ROBOTS["reflectors"], tmp_path) as simulation:
        scenes.wall(simulation)
    at_the_wall = [each.stamp for each in simulation.recording.truth if each.pose.y < -4.8]
    assert at_the_wall[-1] - at_the_wall[0] >= scenes.PUSH_SECONDS
    assert simulation.recording.score().max_error < 0.15
    said = faults_of(each.message for each in simulation.recording.faults)
    assert any("slipping" in each for each in said)
    assert not [each for each in simulation.recording.faults if each.level > 1]


def test_a_pause_a_reset_and_a_teleport(gazebo, tmp_path):
    robot = ROBOTS["reflectors"]
    with simulating(gazebo, robot, tmp_path) as simulation:
        recording = simulation.recording

        def tracks_on_the_way_to(goal):
            first = len(recording.estimates)
            scenes.drive_to(simulation, goal)
            score = recording.score(first)
            assert score.poses > 100 and score.rmse < 0.01 and score.inside >= 0.9

        tracks_on_the_way_to((1.0, -1.5))
        simulation.pause(4.0)
        tracks_on_the_way_to((2.0, 0.0))
        assert not faults_of(each.message for each in recording.faults)

        simulation.reset()
        simulation.command(0.0, 0.0)
        simulation.run_for(2.0)
        tracks_on_the_way_to((1.0, -1.5))
        assert faults_of(each.message for each in recording.faults) == {RESTARTED}
        recording.write(tmp_path / "by_the_wall_clock", use_sim_time=False)

        simulation.command(0.0, 0.0)
        simulation.teleport(elsewhere := Pose(-2.0, 2.0, 2.0))
        simulation.run_until(
            lambda: math.dist(recording.estimates[-1].pose[:2], elsewhere[:2]) < 0.2,
            3.0,
            "the pose",
        )
        simulation.run_for(1.0)
        tracks_on_the_way_to((-2.0, 0.0))

    summary = replay(tmp_path / "by_the_wall_clock", robot.parameters, tmp_path, report=False)
    assert faults_of(each["message"] for each in summary["diagnostics"]["fired"]) == {RESTARTED}


@pytest.mark.parametrize("mishap", ["Ctrl-C", "Gazebo dies", "killed outright"])
def test_no_process_outlives_the_command(gazebo, tmp_path, mishap):
    with start_command("--out", tmp_path / "out") as command:
        assert any("has found the robot" in line for line in command.stdout)
        children = psutil.Process(command.pid).children(recursive=True)
        if mishap == "Gazebo dies":
            next(each for each in children if "gz sim" in " ".join(each.cmdline())).kill()
        else:
            command.send_signal(signal.SIGINT if mishap == "Ctrl-C" else signal.SIGKILL)
        said = command.stdout.read()
    assert len(children) >= 3 and command.returncode != 0
    for child in psutil.wait_procs(children, timeout=5)[1]:
        with suppress(psutil.NoSuchProcess):
            assert child.status() == psutil.STATUS_ZOMBIE
    if mishap != "killed outright":
        assert ("interrupted" if mishap == "Ctrl-C" else "gazebo ended early") in said
        assert not (tmp_path / "out").exists()
