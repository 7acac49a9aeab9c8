"""The node's output topics: which of them are published, and whether another node shares one."""

from typing import Any

from rclpy.node import Node
from rclpy.publisher import Publisher

from kalman_localization.inputs.common.causes import Cause
from kalman_localization.inputs.common.checks import listed
from kalman_localization.inputs.common.findings import Finding
from kalman_localization.inputs.parameters.validation import ParameterError
from kalman_localization.inputs.pipeline import Pipeline
from kalman_localization.ros.localization.graph import full_name, publishers_of, resolved

_PARAMETERS = (
    "pose_topic",
    "filtered_odom_topic",
    "markers_topic",
    "protection_level_topic",
    "localized_topic",
    "filtered_fix_topic",
)


class OutputTopics:
    """A topic that the node reads belongs to another node, so nothing is published on it."""

    def __init__(self, node: Node, pipeline: Pipeline) -> None:
        """Raises InputError for a name that is not valid, or that two outputs share."""
        self._node, self._settings = node, pipeline.settings
        self._publishers: dict[str, Publisher] = {}
        self._topics: dict[str, str] = {}
        self.notes: dict[str, str] = {}
        """What became of each output, by the name of its parameter."""
        inputs = {resolved(node, each.topic) for each in pipeline.subscriptions}
        for name in _PARAMETERS:
            is_wanted = name != "filtered_fix_topic" or pipeline.expects_datum
            stated = self._stated(name) if is_wanted else ""
            topic = resolved(node, stated) if stated else ""
            if topic in self._topics.values():
                raise ParameterError(name, f"names {topic}, which another output has")
            if topic in inputs:
                self.notes[name] = f"not published, since {topic} is an input"
                node.get_logger().info(
                    f"Nothing is published on {topic}, since it is an input. "
                    f"To have that output, set {name} to another topic"
                )
            else:
                self.notes[name] = topic or "not published"
                self._topics |= {name: topic} if topic else {}

    def open(self, name: str, kind: type, qos: Any) -> Publisher | None:
        """The publisher for this parameter's topic, unless it is not to be published.

        If ROS refuses it, all are closed, and an InputError is raised.
        """
        if name not in self._topics:
            return None
        try:
            self._publishers[name] = self._node.create_publisher(kind, self._stated(name), qos)
        except RuntimeError as error:
            self.close()
            problem = f"names {self._topics[name]}, which the node has with another type"
            raise ParameterError(name, problem) from error
        return self._publishers[name]

    def close(self) -> None:
        """Destroy the publishers."""
        for publisher in self._publishers.values():
            self._node.destroy_publisher(publisher)

    def causes(self) -> list[Cause]:
        """The topics on which another node publishes too."""
        own, causes = full_name(self._node.get_namespace(), self._node.get_name()), []
        for name, topic in self._topics.items():
            if self._node.count_publishers(topic) > 1:
                nodes = [each.node for each in publishers_of(self._node, self._stated(name))]
                others = [each for each in nodes if each != own] or [own]
                blanks = {"topic": topic, "nodes": listed(others), "name": name}
                causes.append(Cause(Finding.SHARED_TOPIC, blanks))
        return causes

    def _stated(self, name: str) -> str:
        """The name before remapping, which rclpy applies itself."""
        return getattr(self._settings, name)
