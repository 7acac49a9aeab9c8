"""What a node's process settles first, before the slow imports."""

import signal
import sys
from importlib import import_module
from importlib.util import find_spec

from kalman_localization.blas import limit_blas_threads
from kalman_localization.errors import InputError

_STOP_SIGNALS = (signal.SIGINT, signal.SIGTERM)


class StopRequest:
    """Turns true on Ctrl-C or SIGTERM, so that a node stops between messages, not inside one."""

    def __init__(self) -> None:
        self._requested = False
        for number in _STOP_SIGNALS:
            signal.signal(number, self._on_signal)

    def __bool__(self) -> bool:
        return self._requested

    def _on_signal(self, *_: object) -> None:
        self._requested = True
        # Under `ros2 launch` Ctrl-C comes twice, and Python drops its handlers while it exits.
        for number in _STOP_SIGNALS:
            signal.signal(number, signal.SIG_IGN)


def run_executable(name: str, module: str) -> int:
    """Call the module's `run`. It is imported last, as signals and BLAS must be set up before."""
    stop = StopRequest()
    limit_blas_threads()
    try:
        if find_spec("rclpy") is None:
            raise InputError("rclpy is missing: source a ROS 2 install, or install the [ros] extra")
        import_module(module).run(sys.argv, stop)
    except InputError as error:
        print(f"{name}: error: {error}", file=sys.stderr)
        return 1
    return 0
