"""The safeguard against a shove that is too small for the gate.

A parked robot's position hardly yields, so after a shove every correction points the same way.
This is a test on the mean of the innovations, by an exponentially weighted sum.
"""

from typing import NamedTuple

import numpy as np

from kalman_localization.arrays import Array
from kalman_localization.filters.gaussian import Gaussian

_MEMORY = 0.97
"""The weight that the sum keeps at each update."""
_SIGNIFICANT = 12.0
"""The sum's square over its variance. Chance gets there less than once in a thousand."""
_SLACK = 9.0
"""The position is freed by this many times the sum's square: the filter lags behind a shove."""


class ShoveGuard(NamedTuple):
    """Recent corrections to the position added up, and the variance that this sum should have."""

    correction: complex = 0j
    expected_variance: float = 0.0

    def after_update(self, prior: Gaussian, posterior: Gaussian) -> "ShoveGuard":
        """With one more correction."""
        before, after = prior.covariance, posterior.covariance
        explained = before.item(0, 0) + before.item(1, 1) - after.item(0, 0) - after.item(1, 1)
        dx, dy = (posterior.mean[:2] - prior.mean[:2]).tolist()
        return ShoveGuard(
            _MEMORY * self.correction + complex(dx, dy),
            _MEMORY**2 * self.expected_variance + abs(explained),
        )

    def widening(self) -> Array | None:
        """Pose covariance that lets the position follow, if chance does not explain the sum."""
        square = abs(self.correction) ** 2
        if square <= _SIGNIFICANT * self.expected_variance:
            return None
        return np.diag([_SLACK * square, _SLACK * square, 0.0])
