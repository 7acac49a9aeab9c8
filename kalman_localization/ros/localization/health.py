"""Checks, published on /diagnostics (REP 107) and logged when they turn bad."""

import math
import time
from collections.abc import Sequence

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue
from rclpy.node import Node

from kalman_localization.inputs.diagnostics.checks import Check
from kalman_localization.inputs.diagnostics.faults import faults_of
from kalman_localization.ros.common.fill import fill_stamp

_QUIET_SECONDS = 60.0
"""How long a fault must have been gone to be logged again, so that a flicker is one line."""


class Health:
    """Names each check for the node, with its namespace, so that robots can be told apart."""

    def __init__(self, node: Node) -> None:
        self._node = node
        self._name = f"{node.get_namespace()}/{node.get_name()}".lstrip("/")
        self._publisher = node.create_publisher(DiagnosticArray, "/diagnostics", 10)
        self._last_seen: dict[tuple[str, str], float] = {}

    def report(self, checks: Sequence[Check], now: float) -> None:
        for check in checks:
            self.log(check)
        if self._publisher.get_subscription_count():
            array = DiagnosticArray(status=[self._status(check) for check in checks])
            fill_stamp(array.header.stamp, round(now * 1e9))
            self._publisher.publish(array)

    def log(self, check: Check) -> None:
        """Log the check's new faults. One that only names other ids or values is not new."""
        now = time.monotonic()
        for kind, message in faults_of(check).items():
            if now - self._last_seen.get((check.name, kind), -math.inf) >= _QUIET_SECONDS:
                self._node.get_logger().warning(f"{check.name}: {message}")
            self._last_seen[check.name, kind] = now

    def _status(self, check: Check) -> DiagnosticStatus:
        return DiagnosticStatus(
            level=bytes([check.level]),
            name=f"{self._name}: {check.name}",
            message=check.message,
            hardware_id=self._name,
            values=[KeyValue(key=key, value=value) for key, value in check.values.items()],
        )
