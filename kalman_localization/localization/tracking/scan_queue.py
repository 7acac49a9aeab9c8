"""Scans that wait for the odometry to reach their stamps."""

import heapq
import itertools
from collections.abc import Iterator

from kalman_localization.localization.scan import Scan

_MOST_WAITING = 200
_REMEMBERED = 2000
"""Scans that wait, and scans that are known again. Both bound the memory."""


class ScanQueue:
    """A bounded queue in the order of stamps, which also knows a scan that it has had before."""

    def __init__(self) -> None:
        self._waiting: list[tuple[float, int, Scan]] = []
        self._arrivals = itertools.count()
        self._fingerprints: dict[int, None] = {}

    def is_duplicate(self, scan: Scan) -> bool:
        """Whether the same content came before. Different scans may share a stamp."""
        ids = None if scan.ids is None else tuple(scan.ids)
        content = (
            scan.ranges.tobytes(),
            scan.bearings.tobytes(),
            ids,
            scan.sensor_in_base,
            repr(scan.fix),
        )
        fingerprint = hash((scan.sensor, scan.stamp, content))
        if fingerprint in self._fingerprints:
            return True
        self._fingerprints[fingerprint] = None
        if len(self._fingerprints) > 2 * _REMEMBERED:
            self._fingerprints = dict.fromkeys(list(self._fingerprints)[_REMEMBERED:])
        return False

    def push(self, scan: Scan, now: float | None) -> Scan | None:
        """Queue a scan. If that overflows, returns the one pushed out: the furthest from `now`."""
        heapq.heappush(self._waiting, (scan.stamp, next(self._arrivals), scan))
        if len(self._waiting) <= _MOST_WAITING:
            return None
        if now is None:
            return heapq.heappop(self._waiting)[2]
        self._waiting.sort()
        return self._waiting.pop()[2]

    def due(self, stamp: float) -> Iterator[Scan]:
        """Remove and give the scans up to `stamp`."""
        while self._waiting and self._waiting[0][0] <= stamp:
            yield heapq.heappop(self._waiting)[2]
