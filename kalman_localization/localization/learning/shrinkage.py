"""Keeping the sensors' stated calibration for as long as the data give no reason to leave it.

A wide prior lets noise flow into calibration that the motion hardly excites, which costs a well
calibrated robot accuracy. So the prior is a spike and a slab (Mitchell and Beauchamp): the sensors
may be just as stated, and the body may turn just when the wheels do. The filter's Gaussian is the
slab's posterior. Conditioned on the stated values it is the spike's, and its density there over the
prior's is the Bayes factor (the Savage-Dickey ratio).

The belief's mean is the average of these models. It lies P a short of the slab's mean, where a
is the `pull`. Neither a prediction nor an update changes a, so the slab's mean can be had back.
"""

import math
from collections.abc import Container, Hashable, Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np

from kalman_localization.arrays import Array, Mask
from kalman_localization.filters.gaussian import Gaussian
from kalman_localization.localization.learning.beacon_states import BeaconStates, Key
from kalman_localization.localization.models.system import System

_SHORTEST_PERIOD, _LONGEST_PERIOD = 0.2, 5.0
"""Seconds between weighings of the models."""
_SLIGHT = 0.05
"""The squared Mahalanobis distance. After a weighing that moves the mean less, the period grows."""
_AS_STATED, _NO_LAG = math.log(0.1), math.log(3.0)
"""The spikes' log odds. Few sensors are exactly as stated, but most bodies turn without lag."""
_MISFITTED = math.log(0.03)
"""The log odds that a sensor is exact, but its clock or mount is wrong. Without this model, its
many exact states would outweigh the evidence against the few wrong ones."""


class Shrinkage(NamedTuple):
    """How far the mean has been drawn towards the stated calibration."""

    pull: Mapping[Hashable, float] = {}
    """By the state's column or, for a beacon's constant error, by the beacon and the error."""
    raised_priors: Mapping[int, float] = {}
    """The variances that a sensor's model has given to states, by column."""
    due: float = -math.inf
    period: float = _SHORTEST_PERIOD

    def applied(
        self, state: Gaussian, beacons: BeaconStates, system: System, stamp: float
    ) -> tuple["Shrinkage", Array]:
        """Weigh the models anew, if that is due. Also returns the mean."""
        found = {} if stamp < self.due else _calibration(state, beacons, system)
        # A state with no prior of its own only follows another, as a new map's range scale does.
        if not (found := {name: at for name, at in found.items() if self._prior(at, system)[1]}):
            return self, state.mean
        columns = list(found.values())
        stated, prior_variances = np.array([self._prior(each, system) for each in columns]).T
        cross, before = state.covariance[:, columns], [self.pull.get(name, 0.0) for name in found]
        slab = state.mean + cross @ before
        learned, covariance = slab[columns] - stated, cross[columns]
        prior_odds, held = _models(columns, system)
        spreads = np.where(held[:, None] & held[..., None], covariance, np.eye(len(columns)))
        pulls = np.linalg.solve(spreads, (held * learned)[..., None])[..., 0]
        narrowing = held @ np.log(prior_variances) - np.linalg.slogdet(spreads)[1]
        log_odds = prior_odds + (narrowing - pulls @ learned) / 2
        odds = np.exp(log_odds - log_odds.max())
        pull = odds @ pulls / odds.sum()
        is_slight = (pull - before) @ covariance @ (pull - before) < _SLIGHT
        period = self.period * (1.5 if is_slight else 0.5)
        period = min(max(period, _SHORTEST_PERIOD), _LONGEST_PERIOD)
        by_name = dict(zip(found, pull.tolist(), strict=True))
        return Shrinkage(by_name, self.raised_priors, stamp + period, period), slab - cross @ pull

    def keeping(self, kept: Container[Key], state: Gaussian, beacons: BeaconStates) -> "Shrinkage":
        """For a state that is about to give up all beacons but those `kept`.

        The pulls on correlated states are large and nearly cancel, so none can just be dropped.
        Those that stay take on what the others did to them, and the slab's mean stays where it was.
        """
        if all(key in kept or not key[1].beacon_errors for key in beacons.starts):
            return self
        size = len(state.mean)
        held = {name: name for name in self.pull if isinstance(name, int)}
        every = _uncertain(held | _constant_errors(beacons.starts, beacons, size), state)
        staying = _constant_errors(filter(kept.__contains__, beacons.starts), beacons, size)
        columns = _uncertain(held | staying, state)
        rows = state.covariance[list(columns.values())]
        drawn = rows[:, list(every.values())] @ [self.pull.get(name, 0.0) for name in every]
        pull = np.linalg.solve(rows[:, list(columns.values())], drawn)
        return self._replace(pull=dict(zip(columns, pull.tolist(), strict=True)))

    def _prior(self, column: int, system: System) -> tuple[float, float]:
        """The mean and the variance. A beacon's errors are scaled to a unit variance."""
        if column >= system.size:
            return 0.0, 1.0
        variance = system.prior.covariance.item(column, column)
        return system.prior.mean.item(column), self.raised_priors.get(column, variance)


def _models(columns: list[int], system: System) -> tuple[Array, Mask]:
    """Each model's prior log odds, and the states that it holds at their stated values."""
    is_lag = np.array(columns) < system.motion.size
    is_of_device = ~(is_lag | [column in system.installation for column in columns])
    models = [(0.0, np.zeros_like(is_lag)), (_AS_STATED, ~is_lag), (_MISFITTED, is_of_device)]
    models += [(odds + _NO_LAG, held | is_lag) for odds, held in models if is_lag.any()]
    return np.array([odds for odds, _ in models]), np.array([held for _, held in models])


def _calibration(state: Gaussian, beacons: BeaconStates, system: System) -> dict[Hashable, int]:
    """The columns of the lag, and the sensors' and beacons' constant errors, if in any doubt."""
    changing = system.columns("height_offset")
    columns = sorted({*system.delays, *range(system.motion.size, system.size)} - {*changing})
    constants = _constant_errors(beacons.starts, beacons, len(state.mean))
    return _uncertain({**{column: column for column in columns}, **constants}, state)


def _constant_errors(keys: Iterable[Key], beacons: BeaconStates, size: int) -> dict[Hashable, int]:
    return {
        (key, number): column
        for key in keys
        for errors in [beacons.constant_columns(key, size)]
        for number, column in enumerate(range(errors.start, errors.stop))
    }


def _uncertain(columns: Mapping[Any, int], state: Gaussian) -> dict[Hashable, int]:
    return {name: at for name, at in columns.items() if state.covariance.item(at, at) > 0}
