"""How far a sensor's stamps scatter, as they do when a driver stamps each message on arrival.

In a turn, a stamp's error moves all of a scan's observations alike. No noise of single observations
covers that, so it would pass for slip. Each scan therefore has its own error of time as a state.
"""

from typing import NamedTuple

from kalman_localization.filters.gaussian import Gaussian

_FIRST, _LOWEST, _HIGHEST = 0.002**2, 0.0005**2, 0.03**2
"""In s². More than the last is a fault, and no scatter."""
_MEMORY = 25.0
"""Roughly how many independent samples the estimate remembers."""
_LARGEST_SQUARE = 9.0
"""Normalized squares are cut off here, so that one bump teaches little."""


class StampNoise(NamedTuple):
    """One sensor's, learned by variance component estimation as its other noise is."""

    variance: float = _FIRST
    samples: float = 2.0

    def after(self, prior: Gaussian, posterior: Gaussian, column: int) -> "StampNoise":
        """With one more scan, whose error of time is in this column of the state."""
        before = prior.covariance.item(column, column)
        if not (explained := before - posterior.covariance.item(column, column)) > 0:
            return self
        error = posterior.mean.item(column) - prior.mean.item(column)
        square, share = min(error**2 / explained, _LARGEST_SQUARE), explained / before
        samples = self.samples + share**2
        variance = self.variance * (1 + share * (square - 1) / samples)
        return StampNoise(min(max(variance, _LOWEST), _HIGHEST), min(samples, _MEMORY))
