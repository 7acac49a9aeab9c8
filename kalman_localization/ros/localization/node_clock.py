"""The node's time. /clock is read when the time is wanted, so its rate costs next to nothing."""

import time

from rclpy.node import Node
from rosgraph_msgs.msg import Clock

from kalman_localization.ros.localization.waiter import ReadByHand, take


class NodeClock:
    """Wall time, or with `use_sim_time` the latest on /clock, in seconds."""

    def __init__(self, node: Node) -> None:
        self._node = node
        self._group = ReadByHand()
        self._simulated = 0.0

    def simulated_now(self) -> float | None:
        """The simulated time, which is 0 until /clock is heard. None without `use_sim_time`."""
        # rclpy makes and destroys this subscription as the parameter changes.
        for subscription in self._node.subscriptions:
            if subscription.msg_type is Clock:
                subscription.callback_group = self._group
                if taken := take(subscription):
                    stamp = taken[0].clock
                    self._simulated = stamp.sec + stamp.nanosec / 1e9
                return self._simulated
        return None

    def now(self) -> float:
        """The time that stamps are expected to be in."""
        simulated = self.simulated_now()
        return time.time() if simulated is None else simulated
