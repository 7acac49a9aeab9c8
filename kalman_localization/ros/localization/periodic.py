"""Periodic work on the steady clock, which goes on when simulated time stands still."""

import time
from collections.abc import Callable

Task = Callable[[], None]


class PeriodicTasks:
    """Runs each function at once, and then with its period."""

    def __init__(self) -> None:
        self._schedule: dict[Task, tuple[float, float]] = {}
        """Each task's period, and when it is due."""
        self._soonest = 0.0

    def every(self, seconds: float, task: Task) -> None:
        self._schedule[task] = seconds, 0.0
        self._soonest = 0.0

    def cancel(self, *tasks: Task) -> None:
        for task in tasks:
            self._schedule.pop(task, None)

    def run_due(self) -> float:
        """Run what is due, and return the seconds until more is."""
        now = time.monotonic()
        if now >= self._soonest:
            for task, (period, due) in self._schedule.items():
                if now >= due:
                    self._schedule[task] = period, now + period
                    task()
            self._soonest = min(due for _, due in self._schedule.values())
        return self._soonest - now
