"""The node's CPU, delay and memory, beside a bare rclpy relay's in the same run.

python -m benchmarks.node_cost [--seconds 20]

Odometry comes at 100 Hz and scans of 10 beacons at 10 Hz; the pose and TF have a subscriber.
CPU is the whole process's, over those input messages. Delay is from publishing odometry until DDS
has received the pose. The relay follows /clock and /tf as any rclpy node does.
"""

import argparse
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

import numpy as np
import psutil
from geometry_msgs.msg import TransformStamped
from std_msgs.msg import Header
from tf2_msgs.msg import TFMessage

from benchmarks.wire.domain import NODE, PATIENCE, Wire
from benchmarks.wire.player import LATCHED, Cue, SimulatedRobot, play
from kalman_localization.ros.localization.waiter import ReadByHand
from kalman_localization.simulation.scenario import OdometryModel, Scenario, SensorModel
from kalman_localization.simulation.simulator import Simulation

RELAY = "benchmarks.wire.relay"
CASES = {"quiet": None, "1 kHz /clock": "clock", "odom on /tf": "odom", "busy /tf": "tf"}
WARM_UP = 3.0


class Cost(NamedTuple):
    cpu_ms: float
    median_delay_ms: float
    p999_delay_ms: float
    worst_delay_ms: float
    memory_mb: float
    answered: float


def measure(module: str, traffic: str | None, seconds: float) -> Cost:
    scenario = Scenario(
        duration=WARM_UP + seconds,
        beacon_count=10,
        odometry=OdometryModel(rate=100.0),
        sensors=(SensorModel(max_range=100.0),),
    )
    with tempfile.TemporaryDirectory() as folder, Wire() as wire:
        robot = SimulatedRobot(wire, Simulation(scenario))
        file = robot.write_setup(Path(folder), {"use_sim_time": traffic == "clock"})
        process = psutil.Process(wire.start(module, "--ros-args", "--params-file", file).popen.pid)
        join_tf(wire)
        if traffic:
            wire.start("benchmarks.wire.traffic", traffic, scenario.duration + PATIENCE)
        robot.connect()
        wire.spin(1.0)

        cpu: list[float] = []
        start = time.time() + 1.0
        inputs = list(robot.cues(start))
        readings = [
            Cue(due, lambda _: cpu.append(sum(process.cpu_times()[:2])), None)
            for due in (WARM_UP, scenario.duration)
        ]
        play(sorted(inputs + readings, key=lambda cue: cue.due), [robot.log], start)
        memory = process.memory_info().rss / 1e6

    stamps = [stamp for stamp in robot.sent if stamp / 1e9 >= start + WARM_UP]
    received = robot.log.received
    delays = [(received[stamp] - robot.sent[stamp]) / 1e6 for stamp in stamps if stamp in received]
    cpu_ms = 1e3 * (cpu[1] - cpu[0]) / sum(cue.due >= WARM_UP for cue in inputs)
    return Cost(cpu_ms, *np.percentile(delays, [50, 99.9, 100]), memory, len(delays) / len(stamps))


def join_tf(wire: Wire) -> None:
    """Publish the sensor's mount, and subscribe to /tf as Nav2 would."""
    mount = TransformStamped(header=Header(frame_id="base_link"), child_frame_id="laser")
    static = wire.node.create_publisher(TFMessage, "/tf_static", LATCHED)
    static.publish(TFMessage(transforms=[mount]))
    wire.node.create_subscription(TFMessage, "/tf", print, 100, callback_group=ReadByHand())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=20.0, help="for each run")
    seconds = parser.parse_args().seconds
    print("Each cell: node / relay = ratio\n")
    delays = "Median delay, ms | 99.9th percentile, ms | Worst, ms"
    print(f"| Case | CPU a message, ms | {delays} | Memory, MB | Answered |")
    print("|---|---|---|---|---|---|---|")
    for name, traffic in CASES.items():
        node, relay = measure(NODE, traffic, seconds), measure(RELAY, traffic, seconds)
        cells = [f"{a:.3g} / {b:.3g} = {a / b:.2f}" for a, b in zip(node, relay, strict=True)]
        print("|", " | ".join([name, *cells]), "|", flush=True)


if __name__ == "__main__":
    main()
