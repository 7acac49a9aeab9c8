"""Checks, published on /diagnostics (REP 107) and logged when they change."""

import time
from collections.abc import Sequence

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue
from rclpy.node import Node

from kalman_localization.inputs.common.checks import Check
from kalman_localization.inputs.diagnostics.journal import Journal
from kalman_localization.ros.common.fill import fill_stamp


class Health:
    """Names each check for the node, with its namespace, so that robots can be told apart."""

    def __init__(self, node: Node) -> None:
        self._node = node
        self._name = f"{node.get_namespace()}/{node.get_name()}".lstrip("/")
        self._publisher = node.create_publisher(DiagnosticArray, "/diagnostics", 10)
        self._journal = Journal()

    def report(self, checks: Sequence[Check], now: float) -> None:
        self.log(checks)
        if self._publisher.get_subscription_count():
            array = DiagnosticArray(status=[self._status(check) for check in checks])
            fill_stamp(array.header.stamp, round(now * 1e9))
            self._publisher.publish(array)

    def log(self, checks: Sequence[Check]) -> None:
        """Log what has changed in these checks."""
        for is_warning, text in self._journal.entries(checks, time.monotonic()):
            if is_warning:  # rclpy lets one line of code log at only one level.
                self._node.get_logger().warning(text)
            else:
                self._node.get_logger().info(text)

    def _status(self, check: Check) -> DiagnosticStatus:
        return DiagnosticStatus(
            level=bytes([check.level]),
            name=f"{self._name}: {check.name}",
            message=check.message,
            hardware_id=self._name,
            values=[KeyValue(key=key, value=value) for key, value in check.values.items()],
        )
