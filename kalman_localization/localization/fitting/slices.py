"""Long work, done a slice at a time between odometry messages.

Work is counted in look-ups and not in seconds, so that the node and a replay agree.
"""

import math
from collections.abc import Generator
from typing import Generic, TypeVar

_LARGEST_SLICE = 10_000
"""Between two odometry messages, so that the output does not stall. Each takes a microsecond."""

Result = TypeVar("Result")


class Slices(Generic[Result]):
    """Runs a generator that yields the work which it has done: `rate` for a second of data."""

    def __init__(self, rate: float) -> None:
        self._rate = rate
        self._job: Generator[int, None, Result] | None = None
        self._stamp, self._allowance = -math.inf, 0.0

    @property
    def is_running(self) -> bool:
        """Whether a job has yet to end."""
        return self._job is not None

    def start(self, job: Generator[int, None, Result]) -> None:
        """Begin a job, in place of any other."""
        self._job = job

    def work(self, stamp: float) -> Result | None:
        """Do what the time since the last call allows. Returns the job's result when it ends."""
        elapsed, self._stamp = stamp - self._stamp, stamp
        self._allowance = min(self._allowance + self._rate * elapsed, _LARGEST_SLICE)
        job, self._job = self._job, None  # A job that raises is over.
        if job is None:
            return None
        try:
            while self._allowance > 0:
                self._allowance -= next(job)
        except StopIteration as end:
            return end.value
        self._job = job
        return None
