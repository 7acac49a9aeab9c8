"""A mistake in the set-up that has been found, and what cures it."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from kalman_localization.inputs.common.findings import Finding

SPOIL_THE_POSE = {
    Finding.CONSTANT_POSE: "the odometry's pose does not move although its twist does",
    Finding.ZERO_TWIST: "the odometry's twist is zero although its pose moves",
    Finding.NO_CHILD_TRANSFORM: "the odometry's child frame has no transform to the base",
    Finding.OPTICAL_FRAME: "a camera's mount lacks the optical rotation",
    Finding.FIXES_IN_DEGREES: "a sensor's fixes are in degrees and not in metres",
    Finding.CLOCK_AHEAD: "a sensor's clock is ahead of the odometry's",
    Finding.CLOCK_DRIFT: "a sensor's clock drifts from the odometry's",
}
"""The mistakes that feed the filter wrong data, where others only starve it, each as a reason."""


@dataclass(frozen=True)
class Cause:
    """A finding with what was seen."""

    finding: Finding
    blanks: Mapping[str, str] = field(default_factory=dict)
    cure: Mapping[str, Any] = field(default_factory=dict)
    """The values to set, by flat parameter name. Empty if no parameter cures it."""
    explains: tuple[Finding, ...] = ()
    """Findings of the same check that would mislead beside it, and are left out."""

    @property
    def message(self) -> str:
        """The finding's text, with its blanks filled."""
        return self.finding.text.format_map(self.blanks)
