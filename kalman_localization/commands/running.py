"""What surrounds every command: warnings, signals, and one message for a failure."""

import gc
import logging
import signal
import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager

from kalman_localization.blas import limit_blas_threads
from kalman_localization.errors import InputError

_INSTALL_ADVICE = """\
The offline commands need more libraries than the node does. Installing those with pip could break
the node, so run `pipx install --force .` in this package's source folder instead. Then call
`kalman-localization` without `ros2 run`. docs/guides/install.md describes each step."""


def exit_status_of(command: Callable[[], None], program: str) -> int:
    """Run it. A failure that the user can mend is printed after the program's name."""
    limit_blas_threads()
    try:
        with _warnings_on_stderr(), _signals_as_interrupt(), _rare_collections():
            command()
    except InputError as error:
        return _fail(f"{program}: error: {error}", 1)
    except OSError as error:
        place = f"{error.filename}: " if error.filename else ""
        return _fail(f"{program}: error: {place}{error.strerror or error}", 1)
    except ModuleNotFoundError as error:
        return _fail(f"{program}: error: {error}.\n{_INSTALL_ADVICE}", 1)
    except KeyboardInterrupt:
        return _fail(f"{program}: interrupted", 130)
    return 0


@contextmanager
def _warnings_on_stderr() -> Iterator[None]:
    handler = logging.StreamHandler()
    handler.setLevel(logging.WARNING)
    # On a terminal, the message takes the place of a progress bar, which is then drawn again.
    clear_line = "\r\x1b[K" if sys.stderr.isatty() else ""
    handler.setFormatter(logging.Formatter(f"{clear_line}warning: %(message)s"))
    logger = logging.getLogger("kalman_localization")
    logger.addHandler(handler)
    try:
        yield
    finally:
        logger.removeHandler(handler)


class _Interrupt(KeyboardInterrupt):
    """Ctrl-C or SIGTERM.

    If a plain KeyboardInterrupt passes through an `exec` of text, as in rosbags or a dataclass,
    CPython counts it as unhandled though we catch it, and kills itself with SIGINT on exit.
    It does not do so for a subclass.
    """


@contextmanager
def _signals_as_interrupt() -> Iterator[None]:
    """Let a command clean up after SIGTERM as after Ctrl-C. An ignored signal stays ignored."""
    is_interrupted = False

    def interrupt(*_: object) -> None:
        nonlocal is_interrupted
        is_interrupted = True
        raise _Interrupt

    with ExitStack() as restore:
        for number in (signal.SIGINT, signal.SIGTERM):
            if signal.getsignal(number) != signal.SIG_IGN:
                restore.callback(signal.signal, number, signal.signal(number, interrupt))
        try:
            yield
        except Exception:
            if is_interrupted:  # Compiled code, such as rclpy's, puts its own error in its place.
                raise _Interrupt from None
            raise


@contextmanager
def _rare_collections() -> Iterator[None]:
    """A replay makes millions of small tuples and no cycles, so looking for cycles is wasted."""
    thresholds = gc.get_threshold()
    gc.set_threshold(50_000)
    try:
        yield
    finally:
        gc.set_threshold(*thresholds)


def _fail(message: str, status: int) -> int:
    print(message, file=sys.stderr)
    return status
