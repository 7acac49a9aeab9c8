"""Safeguards against matches that pass the gate and are wrong all the same."""

import numpy as np

from kalman_localization.arrays import Array
from kalman_localization.localization.learning.beacon_states import NO_STATE
from kalman_localization.localization.tracking.stack import Stack

_FULL_WEIGHT = 2.0
"""By this much the NIS may exceed its expected value before an observation loses weight."""
_USUAL_SLOW_ERROR = 2.0
"""The mean square of a beacon's slow errors, up to which it keeps its full weight."""


def tail_inflation(stack: Stack, nis: Array) -> Array:
    """Factors on each match's noise that keep heavy tails from pulling the pose (Huber)."""
    return np.maximum(nis / (len(stack.seen.model.rows) + _FULL_WEIGHT), 1.0)


def moved_beacon_inflation(stack: Stack) -> Array | float:
    """Factors that keep a beacon's slow errors from soaking up its having been moved."""
    columns = stack.slow_columns
    if columns is None:
        return 1.0
    squares = np.square(stack.prior.mean[columns] * (columns != NO_STATE)).sum(axis=1)
    return np.maximum(squares / (_USUAL_SLOW_ERROR * max(columns.shape[1], 2)), 1.0) ** 2
