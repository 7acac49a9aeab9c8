"""The launch files for a robot and for a bag, run by `ros2 launch`."""

import pytest

pytest.importorskip("launch_ros")

from rcl_interfaces.srv import GetParameters
from support.launching import write_script
from support.robot import KNOWN_START, MOUNTED, Robot

from benchmarks.wire.domain import PATIENCE
from kalman_localization.inputs.parameter_file import write_parameters


def uses_sim_time(robot):
    service = f"{robot.node_name}/get_parameters"
    return robot.wire.call(GetParameters, service, names=["use_sim_time"]).values[0].bool_value


def test_the_arguments_replace_what_the_file_says(launch, wire, tmp_path):
    robot = Robot(wire, tmp_path, "/robot1")
    file = tmp_path / "my robot.yaml"
    write_parameters(file, KNOWN_START | MOUNTED | {"map_file": "absent.csv"})
    process = launch(
        "localization.launch.py",
        params_file=file,
        map=robot.map_file,
        namespace="robot1",
        use_sim_time="true",
    )
    robot.connect()
    assert robot.drive(5) < 0.02
    assert uses_sim_time(robot)
    assert process.stop() == 0
    assert "finished cleanly" in process.output


def test_a_missing_parameter_file_is_named(launch, wire):
    process = launch("localization.launch.py", params_file="absent.yaml")
    process.popen.wait(PATIENCE)
    assert "error: absent.yaml" in process.output


def test_a_bag_plays_on_simulated_time_and_its_end_stops_the_node(launch, robot, tmp_path):
    """The player is a script that notes its arguments, and ends when they are deleted."""
    note = tmp_path / "arguments"
    write_script(
        tmp_path / "install/bin/ros2",
        f'echo "$@" > {note}; while [ -e {note} ]; do sleep 0.1; done',
    )
    process = launch("bag.launch.py", bag="run", rate=5, map=robot.map_file)
    assert uses_sim_time(robot)
    assert note.read_text() == "bag play run --delay 3 --rate 5 --clock 100\n"
    note.unlink()
    assert process.popen.wait(PATIENCE) == 0
