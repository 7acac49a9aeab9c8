"""The choice among timings, as evidence comes in."""

import numpy as np

from kalman_localization.arrays import Array, Mask
from kalman_localization.inputs.lidar.sweep_timing import Timing
from kalman_localization.inputs.parameters.sensor_settings import AUTO
from kalman_localization.inputs.readings.reading import Sweep

_ALLOWANCE = 2.0
"""The chi-square that a change of direction, or of stamp, must gain to count: Akaike's penalty."""
_MAX_EVIDENCE = 12.0
"""The most chi-square that one pair of scans counts for, since its matches may be wrong."""
_DECISIVE = 30.0
"""The chi-square that decides. It takes at least three pairs of scans."""
_ARRIVAL_SLACK = 0.5
"""The share of a sweep by which it may seem to end after its arrival, as clocks differ."""


class TimingChoice:
    """Keeps a timing until another proves better, by Page's CUSUM test for each rival."""

    def __init__(self, candidates: list[Timing]) -> None:
        self.candidates = candidates
        self.is_settled = len(candidates) == 1
        """Every rival is refuted. Drivers do not change, so no more work need be spent."""
        self.basis = "as the parameters state" if self.is_settled else "as the messages state"
        self.has_evidence = False
        self._adopt(candidates[0])

    def restore(self, saved: tuple[str, str] | None) -> None:
        """Start from what an earlier run learned, unless the parameters now rule that out."""
        if saved in self.candidates and not self.is_settled:
            self._adopt(Timing._make(saved))
            self.has_evidence, self.basis = True, "as saved"

    def rule_out(self, sweep: Sweep, latency: float) -> None:
        """A sweep cannot end after it has arrived. Evidence from motion overrules this."""
        slack = _ARRIVAL_SLACK * sweep.duration
        too_late = self.timing.start(sweep) + sweep.duration > latency + slack
        # A stamp that is itself still to come shows only that the clocks differ.
        if self.timing.stamp == AUTO and too_late and latency > -slack and not self.has_evidence:
            self._adopt(self.timing._replace(stamp="end"))
            if self.timing.direction != "instant":
                self.basis = "from the times of arrival"

    def weigh(self, misfits: Array, alike: Mask) -> None:
        """Take each candidate's chi-square. Those `alike` time the beams as the chosen one does."""
        gains = misfits[self.candidates.index(self.timing)] - misfits
        # Scaled as one, so that the rivals keep their order.
        scale = _MAX_EVIDENCE / max(gains.max(), _MAX_EVIDENCE)
        net = np.maximum(gains - self._allowances, -_MAX_EVIDENCE / scale) * scale
        self._support: Array = np.maximum(self._support + net, 0.0)
        self._refutation += np.clip(-gains - _ALLOWANCE, 0.0, _MAX_EVIDENCE)
        self._refutation[gains > _ALLOWANCE] = 0.0
        if self._support.max() > _DECISIVE:
            self._adopt(self.candidates[int(self._support.argmax())])
            self.has_evidence, self.basis = True, "learned from motion"
        elif (alike | (self._refutation > 2 * _DECISIVE)).all():
            self.has_evidence, self.is_settled, self.basis = True, True, "confirmed by motion"

    def _adopt(self, timing: Timing) -> None:
        self.timing = timing
        changes = [
            sum(a != b for a, b in zip(timing, rival, strict=True)) for rival in self.candidates
        ]
        self._allowances = _ALLOWANCE * np.array(changes)
        self._support = np.zeros(len(changes))
        self._refutation: Array = np.zeros(len(changes))
