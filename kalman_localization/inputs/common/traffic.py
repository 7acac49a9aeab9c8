"""What has arrived on an input, and how much of it lately."""

import math
from collections import Counter, deque
from collections.abc import Mapping
from dataclasses import dataclass

RECENT = 5.0
"""Seconds for which a fault keeps its warning up."""
SAMPLE_PERIOD = 0.5
"""Seconds between the messages that the checks of the set-up look at, which keeps them cheap."""
_SNAPSHOT_PERIOD = 0.25
_MAX_PROBLEM = 300


@dataclass(slots=True)
class Traffic:
    """One input's messages, timed by the node's clock."""

    messages: int = 0
    first_arrival: float = math.inf
    arrival: float | None = None
    lead: float = 0.0
    """How far the latest stamp was ahead of its arrival."""
    problem: str = ""
    """Why the latest unreadable message was so."""

    def count(self, arrival: float) -> None:
        """Note one more message."""
        if not self.messages:
            self.first_arrival = arrival
        self.messages += 1
        self.arrival = arrival

    def note_problem(self, error: Exception) -> None:
        """Keep the reason, short: it may quote the message."""
        self.problem = str(error)[:_MAX_PROBLEM]


class RecentCounts:
    """Turns running totals into their growth over the last few seconds."""

    def __init__(self) -> None:
        self._snapshots: deque[tuple[float, Counter[str]]] = deque()

    def disregard(self, totals: Mapping[str, int]) -> None:
        """Take these totals as old."""
        for _, snapshot in self._snapshots:
            dict.update(snapshot, totals)

    def growth(
        self, totals: Mapping[str, int], now: float, start: float
    ) -> tuple[Counter[str], float]:
        """The growth, and the time that it took. Counting began at `start`."""
        snapshots, current = self._snapshots, Counter(totals)
        if not snapshots:
            snapshots.append((min(start, now), Counter()))
        elif now < snapshots[-1][0]:  # The clock went back.
            snapshots = self._snapshots = deque([(now, snapshots[-1][1])])
        while len(snapshots) > 1 and snapshots[1][0] <= now - RECENT:
            snapshots.popleft()
        since, before = snapshots[0]
        if len(snapshots) == 1 or now - snapshots[-1][0] >= _SNAPSHOT_PERIOD:
            snapshots.append((now, current))
        return current - before, now - since
