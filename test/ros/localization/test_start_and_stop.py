"""The process: how it refuses bad input, and how it ends."""

import signal
import subprocess
import sys

import pytest

pytest.importorskip("rclpy")

from benchmarks.wire.domain import NODE, PATIENCE

HEAD = "/**:\n  ros__parameters:\n"
GOOD = f"{HEAD}    map_file: good.csv\n"


@pytest.mark.parametrize(
    ("parameters", "message"),
    [
        (None, "parameters.yaml"),
        (f"{HEAD}    map_file: [good.csv\n", "parameters.yaml, line 4: not valid YAML"),
        (f"{GOOD}    history: -1.0\n", "parameters.yaml, line 4: parameter 'history' must be"),
        ("someone_else:\n  ros__parameters: {map_file: good.csv}\n", "no map"),
        (f"{HEAD}    map_file: absent.csv\n", "absent.csv"),
        (f"{HEAD}    map_file: bad.csv\n", "bad.csv, line 3"),
        (f"{GOOD}    odom_topic: wheel odometry\n", "'wheel odometry' is not a valid topic"),
        (f"{GOOD}    beacons: {{type: no_msgs/msg/Tag, fields: {{range: r}}}}\n", "no_msgs"),
    ],
    ids=["no file", "syntax", "value", "other node", "no map", "bad map", "topic", "type"],
)
def test_bad_input_gives_one_message_and_a_failure(wire, tmp_path, parameters, message):
    (tmp_path / "good.csv").write_text("id,x,y\n1,0,0\n")
    (tmp_path / "bad.csv").write_text("id,x,y\n1,0,0\n2,five,0\n")
    if parameters:
        (tmp_path / "parameters.yaml").write_text(parameters)
    process = wire.start(NODE, "--ros-args", "--params-file", tmp_path / "parameters.yaml")

    assert process.popen.wait(PATIENCE) == 1
    lines = [line for line in process.output.splitlines() if "ROS_LOCALHOST_ONLY" not in line]
    if "someone_else" in (parameters or ""):
        assert "has no section for node" in lines.pop(0)
    (line,) = lines
    assert message in line


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_repeated_signals_end_it_with_status_zero(robot, wire, number):
    robot.start().drive(3)
    popen = robot.process.popen
    wire.wait(lambda: popen.send_signal(number) or popen.poll() is not None)
    assert popen.returncode == 0


def test_signals_and_blas_threads_are_settled_before_the_slow_imports():
    code = f"import sys, {NODE}; print({{'numpy', 'rclpy'}} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "set()\n"
