"""Passes a bag's transforms on to TF, less the one that the localization node publishes itself.

`ros2 bag play` can leave out a whole topic, but not one transform, and odom to base is needed.
"""

from collections.abc import Sequence
from typing import Any

import rclpy
from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node
from rclpy.publisher import Publisher
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy
from rclpy.signals import SignalHandlerOptions

from kalman_localization.inputs.common.headers import frame_name
from kalman_localization.inputs.odometry.odometry_link import is_named_as_base
from kalman_localization.inputs.parameter_file import read_with_lines
from kalman_localization.inputs.parameters.schema import settings_from, split_unknown
from kalman_localization.inputs.settings import Settings
from kalman_localization.ros.common.message_class import message_class
from kalman_localization.ros.common.process import StopRequest
from kalman_localization.ros.localization.graph import full_name

_DEPTH = 1000
_STOP_CHECK = 0.1
"""Seconds between looks at whether to stop."""


def is_ours(settings: Settings, parent: str, child: str) -> bool:
    """Whether a recorded transform would fight the one of a node with these settings."""
    if not settings.tf_broadcast:
        return False
    if not settings.has_odometry:
        return child == (frame_name(settings.base_frame_id) or "base_link")
    if settings.odom_frame_id:
        return child == frame_name(settings.odom_frame_id)
    # Only the odometry's messages will name its frame.
    return parent == frame_name(settings.global_frame_id) and not is_named_as_base(child)


class TfFilter(Node):
    """Its parameters name the localization node, and that node's parameter file."""

    def __init__(self) -> None:
        super().__init__("recorded_tf_filter")
        file: Any = self.declare_parameter("params_file", "").value
        name = full_name(self.get_namespace(), self.declare_parameter("node_name", "").value)
        values = read_with_lines(file, name)[0] if file else {}
        self._settings = settings_from(split_unknown(values)[0])
        self._statics: dict[str, Any] = {}
        kind = message_class("tf2_msgs/msg/TFMessage")
        latched = QoSProfile(depth=_DEPTH, durability=DurabilityPolicy.TRANSIENT_LOCAL)
        any_publisher = QoSProfile(depth=_DEPTH, reliability=ReliabilityPolicy.BEST_EFFORT)
        self._moving: Publisher = self.create_publisher(kind, "/tf", _DEPTH)
        self._static: Publisher = self.create_publisher(kind, "/tf_static", latched)
        self.create_subscription(kind, "recorded_tf", self._on_moving, any_publisher)
        self.create_subscription(kind, "recorded_tf_static", self._on_static, latched)

    def _on_moving(self, message: Any) -> None:
        message.transforms = self._kept(message)
        if message.transforms:
            self._moving.publish(message)

    def _on_static(self, message: Any) -> None:
        """Each message holds all so far, as a latecomer may get only the last."""
        self._statics |= {each.child_frame_id: each for each in self._kept(message)}
        message.transforms = list(self._statics.values())
        self._static.publish(message)

    def _kept(self, message: Any) -> list[Any]:
        return [
            each
            for each in message.transforms
            if not is_ours(
                self._settings, frame_name(each.header.frame_id), frame_name(each.child_frame_id)
            )
        ]


def run(argv: Sequence[str], stop: StopRequest) -> None:
    """Run until `stop` turns true."""
    rclpy.init(args=list(argv), signal_handler_options=SignalHandlerOptions.NO)
    try:
        executor = SingleThreadedExecutor()
        executor.add_node(node := TfFilter())
        while not stop:
            executor.spin_once(timeout_sec=_STOP_CHECK)
        node.destroy_node()
    finally:
        rclpy.try_shutdown()
