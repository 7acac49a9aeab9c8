"""States for the errors of each beacon in sight.

A beacon has a *slow* error for each row of its measurement. These depend on where it is seen from,
and they wander, so they are first-order Gauss-Markov states that fade with motion and with time.
Its model may add *constant* errors, such as an anchor's antenna delay.
All these states start with unit variance, and the measurement scales them. While mapping, a beacon
also has a block for its place: see `places`.
"""

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from kalman_localization.arrays import Array, Indices
from kalman_localization.filters.gaussian import Gaussian
from kalman_localization.localization.models.measurement import MeasurementModel

_MOST_BEACONS = 12
_MOST_STATES = 70
"""At one time. The update's cost grows with the square of their number."""
NO_STATE = -1
PLACE = 3
"""States of a beacon's place."""
REPEATS_WITHOUT_STATE = 10.0
"""An error that has no state counts as this many times its variance of white noise."""
_FADE_TURN = 1.0
"""Radians of turning that change the view."""
_FADE_SHARE = 0.5
"""The share of a beacon's distance that must be driven to change the view."""
_FADE_TIME = 60.0
"""Seconds in which light, people and radio paths change it, even for a parked robot."""
_IDLE = 3.0
_IDLE_WHEN_FULL = 0.3
"""Seconds out of sight after which a beacon gives up its states to a new one."""

Key = tuple[int, MeasurementModel, int]
"""A sensor's number, its model, and the beacon's row in the map."""


def fading(driven: Any, turned: Any, reaches: Array) -> Array:
    """Minus the log of a slow error's correlation across a move, for beacons that far away.

    No move changes the error of what is infinitely far.
    """
    return driven / _FADE_SHARE / reaches + turned / _FADE_TURN * np.isfinite(reaches)


class Constants(NamedTuple):
    """A beacon's constant errors."""

    mean: Array
    variances: Array


class BeaconStates(NamedTuple):
    """Which beacon each of the states belongs to. They end the state vector."""

    starts: Mapping[Key, int] = {}
    """Counted from the first of these states. A beacon's slow errors come before its constants."""
    last_seen: Mapping[Key, float] = {}
    fading_rates: Array = np.zeros(0)
    """By the metre, from how far away each state's beacon was when it was last seen."""
    slow: Array = np.zeros(0)
    """One for each state that fades, else zero."""
    retired: Mapping[Key, Constants] = {}
    """What was learned of beacons that have given up their states."""
    places: Mapping[tuple[int, int], int] = {}
    """Like `starts`, by a beacon's row and serial. The one that was seen last comes last."""

    def correlations(self, driven: float, turned: float, elapsed: float) -> Array:
        """Of each state with itself after a step."""
        by_view = driven * self.fading_rates + turned / _FADE_TURN * np.sign(self.fading_rates)
        return np.exp(-by_view - elapsed / _FADE_TIME * self.slow)

    def assign(
        self, state: Gaussian, keys: Sequence[Key], reaches: Array, stamp: float
    ) -> tuple["BeaconStates", Gaussian, Indices]:
        """Give states to these beacons of one model, while there is room.

        Also returns the whole state, and each beacon's columns in it or `NO_STATE`.
        """
        states = self
        if newcomers := [key for key in keys if key not in self.starts]:
            held = dict.fromkeys(self.starts.keys() & keys, stamp)
            states = self._replace(last_seen={**self.last_seen, **held})
            for key in newcomers:
                states, state = states._admit(key, state, stamp)
                if key not in states.starts:  # There is no room for the others either.
                    break
        first, width = len(state.mean) - len(states.slow), _width(keys[0])
        last_seen, rates, columns = dict(states.last_seen), states.fading_rates.copy(), []
        for key, reach in zip(keys, reaches.tolist(), strict=True):
            if (start := states.starts.get(key)) is None:
                columns += [NO_STATE] * width
            else:
                last_seen[key] = stamp
                rates[start : start + len(key[1].rows)] = 1 / (_FADE_SHARE * reach)
                columns += range(first + start, first + start + width)
        updated = BeaconStates(states.starts, last_seen, rates, *states[3:])
        return updated, state, np.array(columns).reshape(-1, width)

    def place_columns(self, size: int) -> Indices:
        """A row for each of `places`, in a state of this size."""
        starts = np.fromiter(self.places.values(), np.intp, len(self.places))
        return size - len(self.slow) + starts[:, None] + np.arange(PLACE)

    def constant_columns(self, key: Key, size: int) -> slice:
        """Where a beacon that has states has its constant errors, in a state of this size."""
        start = size - len(self.slow) + self.starts[key]
        return slice(start + len(key[1].rows), start + _width(key))

    def constants(self, state: Gaussian) -> dict[Key, Constants]:
        """Of every beacon that has any, in sight or not."""
        held = {key: self._constants(key, state) for key in self.starts if key[1].beacon_errors}
        return {**self.retired, **held}

    def _constants(self, key: Key, state: Gaussian) -> Constants:
        columns = self.constant_columns(key, len(state.mean))
        return Constants(state.mean[columns].copy(), state.covariance.diagonal()[columns].copy())

    def _admit(self, key: Key, state: Gaussian, stamp: float) -> tuple["BeaconStates", Gaussian]:
        size = len(self.slow) - PLACE * len(self.places) + _width(key)
        full = len(self.starts) >= _MOST_BEACONS or size > _MOST_STATES
        idlest = min(self.last_seen, key=self.last_seen.__getitem__, default=key)
        is_idle = stamp - self.last_seen.get(idlest, stamp) > (_IDLE_WHEN_FULL if full else _IDLE)
        if leaving := idlest if is_idle else full and self._beyond_fair_share(key[0]):
            remaining, state = self._without(leaving, state)
            return remaining._with(key, state, stamp)
        return (self, state) if full else self._with(key, state, stamp)

    def _beyond_fair_share(self, sensor: int) -> Key | None:
        """A beacon of a sensor that has more. One with no states could not learn its slow error."""
        held = Counter(key[0] for key in self.starts)
        ((richest, count),) = held.most_common(1)
        return next((k for k in self.starts if k[0] == richest and count > held[sensor] + 1), None)

    def _without(self, key: Key, state: Gaussian) -> tuple["BeaconStates", Gaussian]:
        retired = self.retired
        if key[1].beacon_errors:
            retired = {**retired, key: self._constants(key, state)}
        return self._replace(retired=retired).less(self.starts[key], _width(key), state)

    def less(self, start: int, width: int, state: Gaussian) -> tuple["BeaconStates", Gaussian]:
        """Without one block. Leaving states out of a Gaussian marginalizes them."""
        first = len(state.mean) - len(self.slow)
        kept = np.r_[: first + start, first + start + width : len(state.mean)]

        def closed_up(starts: Mapping[Any, int]) -> dict[Any, int]:
            return {each: at - width * (at > start) for each, at in starts.items() if at != start}

        starts, own = closed_up(self.starts), kept[first:] - first
        remaining = BeaconStates(
            starts,
            {each: self.last_seen[each] for each in starts},
            self.fading_rates[own],
            self.slow[own],
            self.retired,
            closed_up(self.places),
        )
        return remaining, Gaussian(state.mean[kept], state.covariance[kept][:, kept])

    def _with(self, key: Key, state: Gaussian, stamp: float) -> tuple["BeaconStates", Gaussian]:
        size, width, rows = len(state.mean), _width(key), len(key[1].rows)
        mean, covariance = np.zeros(size + width), np.eye(size + width)
        mean[:size], covariance[:size, :size] = state
        if (known := self.retired.get(key)) is not None:
            mean[size + rows :] = known.mean
            covariance[size + rows :, size + rows :] = np.diag(known.variances)
        grown = BeaconStates(
            {**self.starts, key: len(self.slow)},
            {**self.last_seen, key: stamp},
            np.append(self.fading_rates, np.zeros(width)),
            np.append(self.slow, np.arange(width) < rows),
            self.retired,
            self.places,
        )
        return grown, Gaussian(mean, covariance)


def _width(key: Key) -> int:
    return len(key[1].rows) + key[1].beacon_errors
