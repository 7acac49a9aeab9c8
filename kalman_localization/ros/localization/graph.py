"""What the ROS graph says about a topic."""

from rclpy.exceptions import NameValidationException
from rclpy.node import Node

from kalman_localization.errors import InputError
from kalman_localization.inputs.diagnostics.graph import Publisher


def full_name(namespace: str, name: str) -> str:
    """A node's name with its namespace."""
    return f"{namespace.rstrip('/')}/{name}"


def resolved(node: Node, topic: str) -> str:
    """The topic in the node's namespace, and remapped. Raises InputError for a bad name."""
    try:
        return node.resolve_topic_name(topic)
    except (NameValidationException, RuntimeError, ValueError) as error:
        raise InputError(f"{topic!r} is not a valid topic name") from error


def publishers_of(node: Node, topic: str) -> list[Publisher]:
    """Who publishes on the topic, whatever the type."""
    return [
        Publisher(full_name(each.node_namespace, each.node_name), each.topic_type)
        for each in node.get_publishers_info_by_topic(topic)
    ]
