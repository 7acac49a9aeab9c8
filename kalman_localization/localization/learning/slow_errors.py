"""The slowly changing error of each beacon in sight, as first-order Gauss-Markov states.

A beacon's errors depend on where it is seen from, so they fade with motion and not with time: a
parked robot cannot average them away. There is a state for each row of the measurement. The states
have unit variance, and the measurement scales them.
"""

from collections.abc import Hashable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from kalman_localization.arrays import Array, Indices
from kalman_localization.filters.gaussian import Gaussian

MOST_BEACONS = 12
"""That have states at one time. The update's cost grows with the square of their number."""
NO_STATE = -1
REPEATS_WITHOUT_STATE = 10.0
"""A slow error that has no state counts as this many times its variance of white noise."""
_FADE_TURN = 1.0
"""Radians of turning that change the view."""
_FADE_SHARE = 0.5
"""The share of a beacon's distance that must be driven to change the view."""
_IDLE = 3.0
_IDLE_WHEN_FULL = 0.3
"""Seconds out of sight after which a beacon gives up its states to a new one."""


def correlation(driven: Any, turned: Any, reaches: Array) -> Array:
    """Between the slow errors before and after a move, for beacons that far away."""
    return np.exp(-driven / _FADE_SHARE / reaches - turned / _FADE_TURN)


class SlowErrors(NamedTuple):
    """Which beacon each of the states belongs to. They end the state vector."""

    columns: Mapping[Hashable, range] = {}
    """Counted from the first of these states."""
    last_seen: Mapping[Hashable, float] = {}
    reaches: Array = np.zeros(0)
    """How far away each state's beacon was when it was last seen."""

    def assign(
        self, state: Gaussian, keys: Sequence[Hashable], width: int, reaches: Array, stamp: float
    ) -> tuple["SlowErrors", Gaussian, Indices]:
        """Give `width` states to each key, while there is room. New ones start from their prior.

        Also returns the whole state, and the keys' columns in it or `NO_STATE`.
        """
        last_seen = {**self.last_seen, **{key: stamp for key in keys if key in self.columns}}
        result = SlowErrors(self.columns, last_seen, self.reaches.copy())
        for key in keys:
            if key not in result.columns:
                result, state = result._admit(key, width, state, stamp)
        first = len(state.mean) - len(result.reaches)
        held = [row for row, key in enumerate(keys) if key in result.columns]
        own = np.array([result.columns[keys[row]].start for row in held], dtype=np.intp)
        own = own[:, None] + np.arange(width)
        if len(held) == len(keys):
            result.reaches[own] = reaches[:, None]
            return result, state, own + first
        columns = np.full((len(keys), width), NO_STATE)
        columns[held], result.reaches[own] = own + first, reaches[held, None]
        return result, state, columns

    def _admit(
        self, key: Hashable, width: int, state: Gaussian, stamp: float
    ) -> tuple["SlowErrors", Gaussian]:
        full = len(self.columns) >= MOST_BEACONS
        idlest = min(self.last_seen, key=self.last_seen.__getitem__, default=None)
        idle = stamp - self.last_seen.get(idlest, stamp)
        if idle > (_IDLE_WHEN_FULL if full else _IDLE):
            remaining, state = self._without(idlest, state)
            return remaining._with(key, width, state, stamp)
        return (self, state) if full else self._with(key, width, state, stamp)

    def _without(self, key: Hashable, state: Gaussian) -> tuple["SlowErrors", Gaussian]:
        """Leaving states out of a Gaussian marginalizes them."""
        gone, first = self.columns[key], len(state.mean) - len(self.reaches)
        kept = np.r_[: first + gone.start, first + gone.stop : len(state.mean)]
        columns = {
            other: own
            if own.start < gone.start
            else range(own.start - len(gone), own.stop - len(gone))
            for other, own in self.columns.items()
            if other != key
        }
        last_seen = {other: self.last_seen[other] for other in columns}
        state = Gaussian(state.mean[kept], state.covariance[kept][:, kept])
        return SlowErrors(columns, last_seen, self.reaches[kept[first:] - first]), state

    def _with(
        self, key: Hashable, width: int, state: Gaussian, stamp: float
    ) -> tuple["SlowErrors", Gaussian]:
        size, count = len(state.mean), len(self.reaches)
        mean, covariance = np.zeros(size + width), np.eye(size + width)
        mean[:size], covariance[:size, :size] = state
        grown = SlowErrors(
            {**self.columns, key: range(count, count + width)},
            {**self.last_seen, key: stamp},
            np.append(self.reaches, np.ones(width)),
        )
        return grown, Gaussian(mean, covariance)
