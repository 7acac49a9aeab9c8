"""A mistake in the set-up that has been found, and what cures it."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from kalman_localization.inputs.diagnostics.findings import Finding


@dataclass(frozen=True)
class Cause:
    """A finding with what was seen."""

    finding: Finding
    blanks: Mapping[str, str] = field(default_factory=dict)
    cure: Mapping[str, Any] = field(default_factory=dict)
    """The values to set, by flat parameter name. Empty if no parameter cures it."""
    explains: tuple[Finding, ...] = ()
    """Findings of the same check that would mislead beside it, and are left out."""
