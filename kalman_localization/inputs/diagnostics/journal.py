"""What is worth a line in the log: each change of state, and each fault that comes or clears."""

from collections import Counter
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from kalman_localization.inputs.common.checks import Check
from kalman_localization.inputs.common.findings import Finding
from kalman_localization.localization.results import State

_STATES = {*(Finding[each.name] for each in State), Finding.UNOBSERVED, Finding.NOT_ACTIVE}
_FIRST_PATIENCE, _MOST_PATIENCE = 1.0, 60.0
"""Seconds for which a fault must be gone to count as cleared. They double each time that it has
come back, so that a flickering fault does not fill the log."""


class Entry(NamedTuple):
    """One line of the log."""

    is_warning: bool
    text: str


class Journal:
    """Follows the rounds of diagnostics. A fault that only names other ids or values is not new."""

    def __init__(self) -> None:
        self._state: Finding | None = None
        self._standing: dict[tuple[str, Finding], tuple[str, float]] = {}
        """By check and kind of fault: its message, and when it was last seen."""
        self._times_cleared: Counter[tuple[str, Finding]] = Counter()

    def entries(self, checks: Sequence[Check], now: float) -> list[Entry]:
        """What has changed. A check that is left out keeps its faults as they stood."""
        return [entry for check in checks for entry in self._changes(check, now)]

    def _changes(self, check: Check, now: float) -> Iterator[Entry]:
        faults = {each.finding: each.message for each in check.faults}
        if check.name == "localization" and Finding.NOT_CONFIGURED not in faults:
            state = next((kind for kind in faults if kind in _STATES), Finding.TRACKING)
            message = faults.pop(state, Finding.TRACKING.text)
            if state != self._state:
                self._state = state
                yield Entry(bool(state.level), f"{check.name}: {message}")
        for kind, message in faults.items():
            if (check.name, kind) not in self._standing:
                yield Entry(True, f"{check.name}: {message}")
            self._standing[check.name, kind] = message, now
        for key, (message, seen) in list(self._standing.items()):
            patience = min(_FIRST_PATIENCE * 2 ** min(self._times_cleared[key], 10), _MOST_PATIENCE)
            if key[0] == check.name and now - seen >= patience:
                del self._standing[key]
                self._times_cleared[key] += 1
                yield Entry(False, f"{check.name}: Cleared: {message}")
