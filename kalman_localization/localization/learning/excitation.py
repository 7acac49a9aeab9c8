"""The motion that may teach the calibration: the reported rates, held until they surely change.

Calibration is learned by regression on the motion. Noise in the reported motion is also error in
the prediction, so it would pass for a scale below one or for a time offset: the errors-in-variables
bias. The held rates are instruments that do not share that noise. While a robot stands or circles
they are exactly constant, so what such motion cannot reveal neither moves nor grows more certain.

A delay shows in just when the motion changes. The held rates change late and at a stroke, which the
beacons never confirm, so they would prove every delay to be zero. The eased rates are as quiet in
steady motion, but follow a change without a step.
"""

import math

_WINDOWS = (0.075, 0.5, 8.0)
"""The time constants, in seconds, of the averages in which a change is looked for."""
EASED_LAG = _WINDOWS[0]
_SURE = 6.0
"""Standard deviations of an average."""
_SLACK, _EASING = 3.5, 0.5
"""How many standard deviations the eased rate may differ from the shortest average, and the
seconds that it takes to settle on the held rate."""
_FIRST_JITTER, _FAINTEST_JITTER = 0.02, 1e-4
"""It starts high, so that nothing is learned before it is measured. From zero it could not rise."""
_RISE, _FALL = 1.15, 1 / 1.04
"""Factors by which the jitter's estimate steps towards each sample."""
_USUAL_BEND = 1.23 * math.sqrt(6)
"""The quantile of unit white noise's second difference at which those two steps balance."""


class HeldRate:
    """One speed or turn rate."""

    def __init__(self) -> None:
        self.value = self.eased = 0.0
        self._latest = self._earlier = 0.0
        self._jitter = _FIRST_JITTER
        """The white noise in the rate's integral, after one second."""
        self._averages = [0.0] * len(_WINDOWS)
        self._age = 0.0
        """Seconds since the rate was last seen to change."""

    def add(self, rate: float, span: float) -> float:
        """Take the mean rate over a step that lasted `span`, and return the held one."""
        bend = abs(rate - 2 * self._latest + self._earlier)  # Real motion hardly shows in it.
        self._earlier, self._latest = self._latest, rate
        if rate:
            is_more = bend * math.sqrt(span) > _USUAL_BEND * self._jitter
            self._jitter = max(self._jitter * (_RISE if is_more else _FALL), _FAINTEST_JITTER)
        self._age += span
        averages, has_stopped = self._averages, rate == self._earlier == 0
        for index, window in enumerate(_WINDOWS):
            length = max(min(window + span / 2, self._age), span)
            averages[index] += (rate - averages[index]) * span / length
            limit = _SURE * self._jitter / math.sqrt(min(2 * window + span, self._age))
            if has_stopped or abs(averages[index] - self.value) > limit:
                self.value = 0.0 if has_stopped or abs(averages[index]) < limit else averages[index]
                averages[index:] = [averages[index]] * (len(averages) - index)
                self._age = min(self._age, window)
                break
        slack = _SLACK * self._jitter / math.sqrt(2 * _WINDOWS[0] + span)
        eased = self.eased + (self.value - self.eased) * min(span / _EASING, 1.0)
        self.eased = min(max(eased, averages[0] - slack), averages[0] + slack)
        return self.value


def exciting(reported: float, before: float, after: float, elapsed: float) -> float:
    """A step between two held rates: as reported if the rate changed, and else as held."""
    return before * elapsed if before == after else reported
