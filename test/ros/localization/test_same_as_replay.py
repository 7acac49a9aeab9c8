"""The node and `replay` give the same poses and findings for the same messages."""

import json

import numpy as np
import pytest

pytest.importorskip("tf2_msgs")

from support.robot import LATCHED, planar
from tf2_msgs.msg import TFMessage

from benchmarks.wire.domain import NODE
from benchmarks.wire.messages import stamp_of
from kalman_localization.cli import main
from kalman_localization.offline.bags.reader import BagReader
from kalman_localization.offline.bags.simulated_run import (
    BAG,
    MAP,
    PARAMETERS,
    write_run,
    write_setup,
)
from kalman_localization.simulation.scenario import Scenario, SensorModel
from kalman_localization.simulation.simulator import Simulation


def replay_and_play(robot, wire, tmp_path, simulation, changes=None):
    """Replay's trajectory. The robot has heard the node's answers to the same bag."""
    write_setup(tmp_path, simulation, {"map_file": str(tmp_path / MAP), **(changes or {})})
    write_run(tmp_path, simulation)
    bag, parameters, out = (str(tmp_path / name) for name in (BAG, PARAMETERS, "out"))
    assert main(["replay", bag, "--params", parameters, "--out", out, "--no-report"]) == 0
    replayed = np.genfromtxt(f"{out}/trajectory.csv", delimiter=",", names=True)

    static = robot.publisher(TFMessage, "tf_static", LATCHED)
    publishers = {"/odom": robot.odom, "/beacons": robot.beacons, "/tf_static": static}
    wire.start(NODE, "--ros-args", "--params-file", parameters)
    robot.connect(robot.beacons, static)
    with BagReader(bag) as reader:
        for channel, recorded, data in reader.records(publishers):
            publishers[channel.topic].publish(bytes(data))
            # Odometry is recorded at its stamp. Waiting for its pose keeps the order.
            if channel.topic == "/odom" and np.isclose(replayed["t"], recorded / 1e9, 0).any():
                robot.stamp = recorded / 1e9
                robot.answer()
            else:
                wire.spin(0.005)
    return replayed


def test_a_mistake_is_named_in_the_same_words(robot, wire, tmp_path):
    simulation = Simulation(Scenario(duration=30.0, speed=1.0, beacon_count=20))
    replay_and_play(robot, wire, tmp_path, simulation, {"odometry.turn_scale": -1.0})
    final = json.loads((tmp_path / "out" / "summary.json").read_text())["diagnostics"]["final"]
    assert "set odometry.turn_scale to" in final[0]["message"]
    assert robot.check("localization", "turn_scale").message == final[0]["message"]


@pytest.mark.parametrize("ids", [True, False], ids=["ids", "no ids"])
def test_a_run_with_clutter_late_scans_and_a_kidnapping(robot, wire, tmp_path, ids):
    sensor = SensorModel(ids=ids, clutter=0.2, latency=0.05, jitter=0.2, range_scale=1.02)
    simulation = Simulation(Scenario(seed=3, duration=15.0, kidnaps=(6.0,), sensors=(sensor,)))
    replayed = replay_and_play(robot, wire, tmp_path, simulation)
    live = [
        (stamp_of(m) / 1e9, *planar(m.pose.pose.position, m.pose.pose.orientation))
        for m in robot.poses
    ]
    assert len(live) == len(replayed) > 250
    expected = [replayed[name] for name in ("t", "x", "y", "yaw")]
    assert np.allclose(np.transpose(live), expected, rtol=0, atol=2e-6)
    assert np.allclose([m.pose.covariance[0] for m in robot.poses], replayed["var_x"], 1e-4, 0)
