"""The safeguard against a restored pose that is stale: the beacons must first agree with it."""

from collections import Counter

from kalman_localization.localization.models.measurement import Row
from kalman_localization.localization.models.observations import Observations
from kalman_localization.localization.tracking.update import Outcome

_MEASUREMENTS = 4
"""One more than a pose has numbers, for observations without ids. With ids, three will do."""
_SCANS = 3
"""In which each must have agreed, so that no single piece of clutter counts."""


class Verification:
    """Counts the different measurements that have agreed with the pose a few times."""

    def __init__(self, map_size: int) -> None:
        self._map_size = map_size
        self._agreements: Counter[tuple[int, int, Row]] = Counter()

    def passes(self, seen: Observations, outcome: Outcome) -> bool:
        """Take in a scan, and tell whether enough has agreed by now."""
        for beacon, accepted in zip(outcome.matches.beacons, outcome.accepted, strict=True):
            if accepted:
                self._agreements.update((beacon, *row) for row in enumerate(seen.model.rows))
        needed = min(
            _MEASUREMENTS - seen.identified,
            max(self._map_size * seen.model.uses_map, 1) * len(seen.model.rows),
        )
        return sum(count >= _SCANS for count in self._agreements.values()) >= needed
