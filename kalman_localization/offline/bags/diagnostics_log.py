"""The diagnostics that fired during a run."""

import logging
from collections.abc import Iterable
from dataclasses import dataclass

from kalman_localization.inputs.diagnostics.checks import Check
from kalman_localization.inputs.diagnostics.faults import faults_of
from kalman_localization.localization.results import State

LEVEL_NAMES = ("OK", "WARN", "ERROR")
_IN_DOUBT = (State.LOST.value, State.CONTRADICTED.value)


@dataclass
class Fault:
    """One kind of fault, with its message and its check's level and values when it last fired."""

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
        self.in_doubt: list[float] = []
        """The rounds, in seconds into the bag, at which the pose was lost or contradicted."""
        self._rounds = 0
        self._faults: dict[tuple[str, str], Fault] = {}

    @property
    def faults(self) -> list[Fault]:
        """In the order in which they first fired."""
        return list(self._faults.values())

    @property
    def share_in_doubt(self) -> float:
        """Of all rounds."""
        return len(self.in_doubt) / max(self._rounds, 1)

    def add(self, checks: Iterable[Check], elapsed: float) -> None:
        """Note one round of diagnostics."""
        self.latest = list(checks)
        self._rounds += 1
        for check in self.latest:
            if check.name == "localization" and check.values["state"] in _IN_DOUBT:
                self.in_doubt.append(elapsed)
            for kind, message in faults_of(check).items():
                earlier = self._faults.get((check.name, kind))
                first, count = (earlier.first, earlier.count) if earlier else (elapsed, 0)
                self._faults[check.name, kind] = Fault(
                    check.name,
                    LEVEL_NAMES[check.level],
                    message,
                    check.values,
                    first,
                    elapsed,
                    count + 1,
                )
                if earlier is None and not check.name.startswith(self._muted):
                    logging.getLogger(__name__).warning(
                        "at %.0f s, %s: %s", elapsed, check.name, message
                    )

    def dropped(self, check_name: str) -> dict[str, int]:
        """Counts by cause. Only the diagnostics have both the decoders' and the localizer's."""
        values = next((each.values for each in self.latest if each.name == check_name), {})
        parts = ((key.partition("dropped: ")[2], count) for key, count in values.items())
        return {cause: int(count) for cause, count in parts if cause}
