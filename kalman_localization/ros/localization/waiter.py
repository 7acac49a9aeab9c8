"""Waiting for messages and requests, at a fraction of the cost of rclpy's executor.

For each message, that executor twice rebuilds its wait set from all of a node's entities, which
costs more than localizing does. Here it is left only the rare work: services and QoS events.
"""

from collections.abc import Sequence
from typing import Any

from rclpy.callback_groups import MutuallyExclusiveCallbackGroup
from rclpy.executors import SingleThreadedExecutor
from rclpy.impl.implementation_singleton import rclpy_implementation
from rclpy.node import Node
from rclpy.subscription import Subscription


class ReadByHand(MutuallyExclusiveCallbackGroup):
    """Hides its subscriptions from the executor, for their owner to `take` from."""

    def can_execute(self, entity: Any) -> bool:
        return not isinstance(entity, Subscription) and super().can_execute(entity)


def take(subscription: Subscription) -> tuple[Any, Any] | None:
    """The oldest waiting message, and when it was sent and received."""
    return subscription.handle.take_message(subscription.msg_type, False)


class Waiter:
    """Serves the node's services while it waits for messages."""

    def __init__(self, node: Node) -> None:
        self._node = node
        self._executor = SingleThreadedExecutor()
        self._executor.add_node(node)
        self._services = [service.handle for service in node.services]
        self._context: Any = node.context.handle
        self._size = -1
        self._wait_set: Any = None

    def wait(self, subscriptions: Sequence[Subscription], timeout: float) -> list[Subscription]:
        """The subscriptions that have messages, as soon as any has, or after `timeout` seconds."""
        wait_set = self._empty_wait_set(len(subscriptions))
        for subscription in subscriptions:
            wait_set.add_subscription(subscription.handle)
        for service in self._services:
            wait_set.add_service(service)
        wait_set.wait(int(timeout * 1e9))
        ready = [s for at, s in enumerate(subscriptions) if wait_set.is_ready("subscription", at)]
        if not ready or wait_set.get_ready_entities("service"):
            self._serve()
            # A request may have ended some of the subscriptions.
            return [s for s in ready if s in self._node.subscriptions]
        return ready

    def _empty_wait_set(self, size: int) -> Any:
        if size != self._size:
            self._size = size
            self._wait_set = rclpy_implementation.WaitSet(
                size, 0, 0, 0, len(self._services), 0, self._context
            )
        self._wait_set.clear_entities()
        return self._wait_set

    def _serve(self) -> None:
        try:
            self._executor.spin_once(timeout_sec=0.0)
        except RuntimeError as error:  # Humble raises on a lifecycle request that is out of turn.
            self._node.get_logger().error(f"A request failed: {error}")
