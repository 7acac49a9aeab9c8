"""The diagnostics that fired during a run."""

import logging
import re
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass

from kalman_localization.inputs.diagnostics.checks import Check

LEVEL_NAMES = ("OK", "WARN", "ERROR")
_BETWEEN_FAULTS = re.compile(r"; (?=[A-Z])")
_MAX_VARIANTS = 5
"""Of a message that differs only after its colon, such as in the beacons that it names."""


@dataclass
class Fault:
    """One message, with its check's level and values when it first fired."""

    name: str
    level: str
    message: str
    values: dict[str, str]
    first: float
    """Seconds into the bag."""
    last: float
    count: int = 0


class DiagnosticsLog:
    """Keeps each fault once, and tells the user when it first fires."""

    def __init__(self, muted: tuple[str, ...] = ()) -> None:
        """Faults of checks whose names start with one of `muted` are kept but not told."""
        self._muted = muted
        self.latest: list[Check] = []
        self._faults: dict[tuple[str, str], Fault] = {}
        self._variants: Counter[tuple[str, str]] = Counter()

    @property
    def faults(self) -> list[Fault]:
        """In the order in which they first fired."""
        return list(self._faults.values())

    def add(self, checks: Iterable[Check], elapsed: float) -> None:
        """Note one round of diagnostics."""
        self.latest = list(checks)
        for check in self.latest:
            for message in _BETWEEN_FAULTS.split(check.message) if check.level else ():
                fault = self._fault(check, message, elapsed)
                fault.last = elapsed
                fault.count += 1

    def _fault(self, check: Check, message: str, elapsed: float) -> Fault:
        name, kind = check.name, message.partition(": ")[0]
        if (name, message) not in self._faults and self._variants[name, kind] >= _MAX_VARIANTS:
            message = f"{kind}: others, not listed"
        if (name, message) not in self._faults:
            level = LEVEL_NAMES[check.level]
            self._faults[name, message] = Fault(
                name, level, message, check.values, elapsed, elapsed
            )
            self._variants[name, kind] += 1
            if not name.startswith(self._muted):
                logging.getLogger(__name__).warning("at %.0f s, %s: %s", elapsed, name, message)
        return self._faults[name, message]
