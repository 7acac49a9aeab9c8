"""What is heard during a run: the messages for the bag, and the poses and the truth to score."""

import time
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile
from rclpy.serialization import deserialize_message

from kalman_localization.localization.results import Estimate
from kalman_localization.offline.bags.writer import BagWriter
from kalman_localization.offline.evaluation.scoring import Score, score, trajectory_of
from kalman_localization.ros.common.message_class import message_class
from kalman_localization.ros.demo.observer import estimate_of

LATCHED = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)

_DEPTH = 1000
_TOPICS = {
    "/clock": "rosgraph_msgs/msg/Clock",
    "/odom": "nav_msgs/msg/Odometry",
    "/tf": "tf2_msgs/msg/TFMessage",
    "/tf_static": "tf2_msgs/msg/TFMessage",
    "/scan": "sensor_msgs/msg/LaserScan",
    "/imu": "sensor_msgs/msg/Imu",
    "/fix": "sensor_msgs/msg/NavSatFix",
    "/truth": "nav_msgs/msg/Odometry",
    "/pose": "geometry_msgs/msg/PoseWithCovarianceStamped",
    "/diagnostics": "diagnostic_msgs/msg/DiagnosticArray",
}


class Fault(NamedTuple):
    """A diagnostic status that was not OK, and the simulated time at which it came."""

    time: float
    level: int
    message: str


class Recording:
    """Everything stays in memory, which a drive of minutes allows."""

    def __init__(self, node: Node) -> None:
        self.now = 0.0
        """The simulated time."""
        self.estimates: list[Estimate] = []
        self.truth: list[Estimate] = []
        self.faults: list[Fault] = []
        self._messages: list[tuple[str, bytes, float, float]] = []
        for topic, type_name in _TOPICS.items():
            kind, qos = message_class(type_name), LATCHED if topic == "/tf_static" else _DEPTH
            node.create_subscription(kind, topic, partial(self._hear, topic, kind), qos, raw=True)

    def score(self, first: int = 0) -> Score:
        """Of the estimates from the index `first` on."""
        estimates = self.estimates[first:]
        truth = [(stamp, *pose) for stamp, pose, _ in self.truth]
        return score(trajectory_of(estimates), np.array(truth))

    def write(self, path: Path, use_sim_time: bool = True) -> None:
        """A bag as `ros2 bag record` writes it, with or without --use-sim-time."""
        with BagWriter(path) as bag:
            for topic, data, simulated, wall in self._messages:
                arrival = simulated if use_sim_time else wall
                bag.write_serialized(topic, _TOPICS[topic], data, arrival)

    def _hear(self, topic: str, kind: Any, data: Any) -> None:
        if topic == "/clock":
            clock = deserialize_message(data, kind).clock
            self.now = clock.sec + clock.nanosec / 1e9
        elif topic in ("/pose", "/truth"):
            track = self.estimates if topic == "/pose" else self.truth
            track.append(estimate_of(deserialize_message(data, kind)))
        elif topic == "/diagnostics":
            self.faults += [
                Fault(self.now, level, each.message)
                for each in deserialize_message(data, kind).status
                if (level := ord(each.level))
            ]
        self._messages.append((topic, data, self.now, time.time()))
