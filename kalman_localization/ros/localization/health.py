"""Checks, published on /diagnostics (REP 107) and logged when they turn bad."""

import math
import time
from collections.abc import Sequence

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue
from rclpy.node import Node

from kalman_localization.inputs.diagnostics.checks import Check
from kalman_localization.ros.common.fill import fill_stamp

_QUIET_SECONDS = 5.0
"""The least time between two log lines about one check."""


class Health:
    """Names each check for the node, with its namespace, so that robots can be told apart."""

    def __init__(self, node: Node) -> None:
        self._node = node
        self._name = f"{node.get_namespace()}/{node.get_name()}".lstrip("/")
        self._publisher = node.create_publisher(DiagnosticArray, "/diagnostics", 10)
        self._logged: dict[str, tuple[float, str]] = {}

    def report(self, checks: Sequence[Check], now: float) -> None:
        for check in checks:
            self._log(check)
        if self._publisher.get_subscription_count():
            array = DiagnosticArray(status=[self._status(check) for check in checks])
            fill_stamp(array.header.stamp, round(now * 1e9))
            self._publisher.publish(array)

    def _log(self, check: Check) -> None:
        now = time.monotonic()
        then, message = self._logged.get(check.name, (-math.inf, ""))
        if not check.level:
            self._logged[check.name] = then, ""
        elif check.message != message and now - then >= _QUIET_SECONDS:
            self._logged[check.name] = now, check.message
            self._node.get_logger().warning(f"{check.name}: {check.message}")

    def _status(self, check: Check) -> DiagnosticStatus:
        return DiagnosticStatus(
            level=bytes([check.level]),
            name=f"{self._name}: {check.name}",
            message=check.message,
            hardware_id=self._name,
            values=[KeyValue(key=key, value=value) for key, value in check.values.items()],
        )
