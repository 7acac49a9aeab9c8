"""Play a converted run through the live node over DDS, and score what it publishes.

python -m benchmarks.live RUN_FOLDER [--speed 5]
"""

import argparse
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from nav_msgs.msg import Odometry
from rosgraph_msgs.msg import Clock
from sensor_msgs.msg import PointCloud2

from benchmarks.wire.domain import NODE, Wire
from benchmarks.wire.player import Cue, PoseLog, play
from kalman_localization.inputs.files.truth_file import read_truth
from kalman_localization.offline.bags.reader import BagReader
from kalman_localization.offline.bags.storage.records import Record
from kalman_localization.offline.evaluation.scoring import score
from kalman_localization.ros.common.fill import fill_stamp

TOPICS = {"/odom": Odometry, "/beacons": PointCloud2}


def cues(records: list[Record], publishers: dict[str, Any], speed: float) -> Iterator[Cue]:
    """Each message, after its time of recording on /clock."""
    clock = Clock()
    for channel, recorded, data in records:
        due = (recorded - records[0][1]) / 1e9 / speed
        fill_stamp(clock.clock, recorded)
        yield Cue(due, publishers["/clock"].publish, clock)
        yield Cue(due, publishers[channel.topic].publish, bytes(data))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("run", type=Path, help="a folder that benchmarks.convert wrote")
    parser.add_argument("--speed", type=float, default=5.0, help="over real time")
    arguments = parser.parse_args()
    run = arguments.run.resolve()
    with BagReader(run / "bag") as bag:
        records, sent = list(bag.records(TOPICS)), bag.counts["/odom"]

    with Wire() as wire:
        publishers = {
            topic: wire.node.create_publisher(kind, topic, 100)
            for topic, kind in (TOPICS | {"/clock": Clock}).items()
        }
        log = PoseLog(wire)
        file = run / "params.yaml"
        wire.start(NODE, "--ros-args", "--params-file", file, "-p", "use_sim_time:=true")
        wire.wait(lambda: all(each.get_subscription_count() for each in publishers.values()))
        wire.spin(1.0)
        print(f"Playing for {(records[-1][1] - records[0][1]) / 1e9 / arguments.speed:.0f} s")
        play(cues(records, publishers, arguments.speed), [log], time.time())

    result = score(log.trajectory(), read_truth(run / "truth.tum"))
    print(
        f"Poses: {len(log.received)} for {sent} odometry messages, {len(log.received) / sent:.2%}"
    )
    print(f"Position RMSE: {result.rmse:.4f} m; inside the 95% ellipse: {result.inside:.1%}")


if __name__ == "__main__":
    main()
