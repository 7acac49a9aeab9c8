"""Safeguards against matches that pass the gate and are wrong all the same."""

import numpy as np

from kalman_localization.arrays import Array, Mask
from kalman_localization.localization.learning.slow_errors import NO_STATE
from kalman_localization.localization.models.catalog import RANGE
from kalman_localization.localization.tracking.stack import Stack

_FULL_WEIGHT = 2.0
"""NIS for each row, up to which an observation keeps its full weight."""
_FULL_WEIGHT_IF_LONG = 2.25
"""The same for a range alone that reads long: a blocked radio path only ever adds."""
_USUAL_SLOW_ERROR = 2.0
"""The mean square of a beacon's slow errors, up to which it keeps its full weight."""
_CLEARLY_OUT = 2.0
"""A residual this many times the gate is no heavy tail."""
_FEWEST_TO_OUTVOTE = 3
"""Of two matches that disagree, either may be the wrong one."""


def tail_inflation(stack: Stack, nis: Array) -> Array:
    """Factors on each match's noise that keep heavy tails from pulling the pose (Huber)."""
    limit: float | Array = _FULL_WEIGHT * max(len(stack.seen.model.rows), 2)
    if stack.seen.model is RANGE:
        limit = np.where(stack.at_prior.innovations[:, 0] > 0, _FULL_WEIGHT_IF_LONG, limit)
    return np.maximum(nis / limit, 1.0)


def moved_beacon_inflation(stack: Stack) -> Array | float:
    """Factors that keep a beacon's slow errors from soaking up its having been moved."""
    columns = stack.slow_columns
    if columns is None:
        return 1.0
    squares = np.square(stack.prior.mean[columns] * (columns != NO_STATE)).sum(axis=1)
    return np.maximum(squares / (_USUAL_SLOW_ERROR * max(columns.shape[1], 2)), 1.0) ** 2


def outvoted(stack: Stack, residuals: Array, accepted: Mask, gate: float) -> int | None:
    """The match that the others contradict, if any. A wide prior lets it through the gate."""
    if len(residuals) < _FEWEST_TO_OUTVOTE:
        return None
    misfits = (residuals * residuals / stack.noise).sum(axis=1) * accepted
    worst = int(misfits.argmax())
    clear = misfits[worst] > _CLEARLY_OUT * gate and accepted.sum() >= _FEWEST_TO_OUTVOTE
    return worst if clear else None
