"""Safeguards against matches that pass the gate and are wrong all the same."""

import math

from kalman_localization.localization.tracking.stack import Stack

_FULL_WEIGHT = 2.0
"""By this much the NIS may exceed its expected value before an observation loses weight."""
_USUAL_SLOW_ERROR = 2.0
"""The mean square of a beacon's slow errors, up to which it keeps its full weight."""


def inflations(stack: Stack, nis: list[float]) -> list[float]:
    """Factors on each match's noise.

    The first keeps heavy tails from pulling the pose (Huber). The second keeps a beacon's slow
    errors from soaking up its having been moved.
    """
    rows = len(stack.seen.model.rows)
    full_weight, usual = rows + _FULL_WEIGHT, _USUAL_SLOW_ERROR * max(rows, 2)
    return [
        max(each / full_weight, 1.0) * max(math.hypot(*slow) ** 2 / usual, 1.0) ** 2
        for each, slow in zip(nis, stack.slow_errors.tolist(), strict=True)
    ]
