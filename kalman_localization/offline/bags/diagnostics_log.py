"""The diagnostics that fired during a run."""

import logging
from collections.abc import Iterable
from dataclasses import dataclass, field

from kalman_localization.inputs.common.checks import Check
from kalman_localization.inputs.common.findings import Finding

LEVEL_NAMES = ("OK", "WARN", "ERROR")
_IN_DOUBT = (Finding.LOST, Finding.CONTRADICTED)
_MOST_EPISODES = 200
"""Of one fault. Further ones lengthen the last, which bounds the memory."""


@dataclass(eq=False)
class Fault:
    """One kind of fault, with its message and its check's values when it last fired."""

    name: str
    level: str
    message: str
    values: dict[str, str]
    first: float
    """Seconds into the bag."""
    last: float
    count: int = 0
    episodes: list[list[float]] = field(default_factory=list)
    """For each unbroken stretch: the round that first found it, and the one that found it gone."""


class DiagnosticsLog:
    """Keeps each fault once, and tells the user when it first fires."""

    def __init__(self, muted: tuple[str, ...] = ()) -> None:
        """Faults of checks whose names start with one of `muted` are kept but not told."""
        self._muted = muted
        self.latest: list[Check] = []
        self._rounds = self._rounds_in_doubt = 0
        self._faults: dict[tuple[str, Finding], Fault] = {}
        self._standing: list[Fault] = []

    @property
    def faults(self) -> list[Fault]:
        """In the order in which they first fired."""
        return list(self._faults.values())

    @property
    def doubts(self) -> list[list[float]]:
        """The episodes in which the pose was lost or contradicted."""
        faults = (fault for (_, finding), fault in self._faults.items() if finding in _IN_DOUBT)
        return sorted(episode for fault in faults for episode in fault.episodes)

    @property
    def share_in_doubt(self) -> float:
        """Of all rounds."""
        return self._rounds_in_doubt / max(self._rounds, 1)

    def add(self, checks: Iterable[Check], elapsed: float) -> None:
        """Note one round of diagnostics."""
        self.latest = list(checks)
        self._rounds += 1
        before, self._standing = self._standing, []
        for fault in before:
            fault.episodes[-1][1] = elapsed
        for check in self.latest:
            for finding, message in {each.finding: each.message for each in check.faults}.items():
                self._rounds_in_doubt += finding in _IN_DOUBT
                fault = self._note(check, finding, message, elapsed)
                if fault not in before and len(fault.episodes) < _MOST_EPISODES:
                    fault.episodes.append([elapsed, elapsed])
                self._standing.append(fault)

    def dropped(self, check_name: str) -> dict[str, int]:
        """Counts by cause. Only the diagnostics have both the decoders' and the localizer's."""
        return next((dict(each.dropped) for each in self.latest if each.name == check_name), {})

    def _note(self, check: Check, finding: Finding, message: str, elapsed: float) -> Fault:
        if (fault := self._faults.get((check.name, finding))) is None:
            fault = Fault(check.name, LEVEL_NAMES[finding.level], message, {}, elapsed, elapsed)
            self._faults[check.name, finding] = fault
            if not check.name.startswith(self._muted):
                logging.getLogger(__name__).warning(
                    "at %.0f s, %s: %s", elapsed, check.name, message
                )
        fault.message, fault.values, fault.last = message, check.values, elapsed
        fault.count += 1
        return fault
