"""Starts the node, spins it and shuts it down."""

import gc
import logging
from collections.abc import Sequence

import rclpy
from rclpy.exceptions import NameValidationException
from rclpy.logging import get_logger
from rclpy.signals import SignalHandlerOptions

from kalman_localization.errors import InputError
from kalman_localization.ros.common.process import StopRequest
from kalman_localization.ros.localization.command_line import CommandLine
from kalman_localization.ros.localization.node import LocalizationNode


def run(argv: Sequence[str], stop: StopRequest) -> None:
    """Run until `stop` turns true. Raises InputError if the node cannot start."""
    logging.getLogger("kalman_localization").addHandler(_RosLog(logging.WARNING))
    try:
        _spin(_create_node(CommandLine(argv)), stop)
    finally:
        rclpy.try_shutdown()


def _create_node(command_line: CommandLine) -> LocalizationNode:
    try:
        rclpy.init(args=command_line.for_rclpy, signal_handler_options=SignalHandlerOptions.NO)
        return LocalizationNode(command_line)
    except (RuntimeError, NameValidationException) as error:
        raise InputError(f"ROS could not start: {error}") from error


def _spin(node: LocalizationNode, stop: StopRequest) -> None:
    try:
        node.start()
        gc.freeze()  # A full collection would else go through all the libraries, between two poses.
        while not stop:
            node.work()
    finally:
        node.close_runtime()
        node.destroy_node()


class _RosLog(logging.Handler):
    """Passes on the warnings of the file readers."""

    def emit(self, record: logging.LogRecord) -> None:
        get_logger("kalman_localization").warning(record.getMessage())
