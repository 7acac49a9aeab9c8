"""Namespaced robots on one DDS domain, each with its own map and route.

python -m benchmarks.fleet [--robots 10] [--seconds 30]

Cross-talk would show as foreign poses, which answer another robot's odometry, or as error.
"""

import argparse
import heapq
import tempfile
import time
from operator import attrgetter
from pathlib import Path

import psutil

from benchmarks.wire.domain import NODE, Process, Wire
from benchmarks.wire.player import SimulatedRobot, play
from kalman_localization.offline.evaluation.scoring import score
from kalman_localization.simulation.scenario import Scenario
from kalman_localization.simulation.simulator import Simulation

STAGGER = 0.001
"""Seconds between the robots' stamps, which tells their messages apart."""


def start_robot(wire: Wire, number: int, seconds: float) -> tuple[SimulatedRobot, Process]:
    namespace = f"/robot{number}"
    robot = SimulatedRobot(wire, Simulation(Scenario(seed=number, duration=seconds)), namespace)
    folder = Path(wire.enter_context(tempfile.TemporaryDirectory()))
    file = robot.write_setup(folder, {"beacons.mount.x": 0.0})
    return robot, wire.start(NODE, "--ros-args", "--params-file", file, "-r", f"__ns:={namespace}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--robots", type=int, default=10)
    parser.add_argument("--seconds", type=float, default=30.0)
    arguments = parser.parse_args()
    with Wire() as wire:
        fleet = [start_robot(wire, number, arguments.seconds) for number in range(arguments.robots)]
        robots = [robot for robot, _ in fleet]
        for robot in robots:
            robot.connect()
        wire.spin(2.0)
        starts = [time.time() + STAGGER * number for number in range(len(robots))]
        cues = [robot.cues(start) for robot, start in zip(robots, starts, strict=True)]
        play(heapq.merge(*cues, key=attrgetter("due")), [robot.log for robot in robots], starts[0])

        print("| Robot | Odometry answered | Foreign poses | RMSE, m | Memory, MB |")
        print("|---|---|---|---|---|")
        for number, (robot, process) in enumerate(fleet):
            poses, sent = robot.log.received.keys(), robot.sent.keys()
            rmse = score(robot.log.trajectory(), robot.truth(starts[number])).rmse
            memory = psutil.Process(process.popen.pid).memory_info().rss / 1e6
            print(
                f"| {number} | {len(poses & sent) / len(sent):.1%} | {len(poses - sent)} "
                f"| {rmse:.3f} | {memory:.0f} |"
            )


if __name__ == "__main__":
    main()
