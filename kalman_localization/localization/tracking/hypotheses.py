"""Multiple hypothesis tracking: a few beliefs side by side, until the beacons settle it."""

from collections.abc import Iterator
from functools import cached_property
from itertools import chain
from typing import NamedTuple

import numpy as np

from kalman_localization.arrays import Array
from kalman_localization.localization.models.observations import Observations
from kalman_localization.localization.models.system import System
from kalman_localization.localization.se2 import wrap
from kalman_localization.localization.tracking import association
from kalman_localization.localization.tracking.belief import Belief
from kalman_localization.localization.tracking.gating import Candidates, gate
from kalman_localization.localization.tracking.probes import are_few, read_by_probes
from kalman_localization.localization.tracking.repeats import RepeatDiscount
from kalman_localization.localization.tracking.stack import Matches
from kalman_localization.localization.tracking.update import NOTHING_MATCHED, Outcome

MOST_HYPOTHESES = 8
_MOST_UPDATES = 3 * MOST_HYPOTHESES
"""For one scan. Many children merge with a better one once they are updated."""
_HOPELESS = -12.0
"""Log likelihood behind the best at which a hypothesis is dropped."""
_SAME_PLACE = 2.0
_SAME_SPREAD = 10.0
"""Within this squared Mahalanobis distance and ratio of determinants, two hypotheses are one."""


class Child(NamedTuple):
    """A belief and one way to read the scan."""

    score: float
    prior: Belief
    matches: Matches


class Matcher:
    """Finds the ways to read one scan. Most scans leave only one."""

    def __init__(
        self, priors: list[Belief], seen: Observations, system: System, repeats: RepeatDiscount
    ) -> None:
        self._priors, self.seen, self.system = priors, seen, system
        self.repeats = repeats
        """With this scan, once it has been ambiguous."""

    def children(self) -> list[Child]:
        """Best first."""
        (best, *rivals), seen = self._priors, self.seen
        if not rivals and seen.identified:
            return [Child(0.0, best, Matches(list(range(len(seen.rows))), seen.beacons))]
        is_plain = self.system.options.association == "nearest"
        if not rivals and (is_plain or association.is_clear(self._gated[0])):
            return [Child(0.0, best, association.nearest(self._gated[0]))]
        return _best_first(self._scored)

    def children_with(self, if_slipped: Belief) -> list[Child]:
        """The same with one more prior, which enough observations must bear out."""
        needed = self._priors[0].lock_out.witnesses_needed(self.seen)
        own = self._children_of(if_slipped, gate(if_slipped, self.seen, self.system))
        return _best_first(self._scored + [c for c in own if len(c.matches.beacons) >= needed])

    @cached_property
    def _gated(self) -> list[Candidates]:
        return [gate(prior, self.seen, self.system) for prior in self._priors]

    @cached_property
    def _scored(self) -> list[Child]:
        return list(chain.from_iterable(map(self._children_of, self._priors, self._gated)))

    @cached_property
    def _odds(self) -> tuple[Array, Array]:
        """Each observation's `peak_odds`, and the weight of its evidence."""
        best, seen = self._priors[0], self.seen
        levels = best.sensor_noise.levels(seen.sensor, seen.model)
        variances = seen.measured.variances * (levels.white + levels.slow)
        calibration = seen.sensor.calibration(self.system.prior.mean)
        polar = seen.model.locate(calibration, seen.measured._replace(variances=variances))
        sensor_in_odometry = best.odometry.compose(seen.scan.sensor_in_base)
        weights, self.repeats = self.repeats.weigh(polar, sensor_in_odometry, best.stamp)
        return association.peak_odds(seen, polar), weights

    def _children_of(self, prior: Belief, gated: Candidates) -> list[Child]:
        if self.system.options.mapping or are_few(self.seen, gated):
            found = association.jointly_compatible(gated, *self._odds)
        else:
            rivals = len(self._priors) - 1
            found = read_by_probes(prior, self.seen, gated, self.system, self._odds, rivals)
        return [Child(prior.score + score, prior, matches) for score, matches, _ in found]


def _best_first(children: list[Child]) -> list[Child]:
    return sorted(children, key=lambda child: -child.score)


class Survivors:
    """The updated children that are likely enough, and differ from every better one."""

    def __init__(self) -> None:
        self.beliefs: list[Belief] = []
        self.outcome = NOTHING_MATCHED
        """That of the best."""

    def worth_updating(self, children: list[Child]) -> Iterator[Child]:
        """The children, with scores relative to the best, while there is room for them."""
        for score, prior, matches in children[:_MOST_UPDATES]:
            if score - children[0].score < _HOPELESS or len(self.beliefs) == MOST_HYPOTHESES:
                return
            yield Child(score - children[0].score, prior, matches)

    def add(self, score: float, posterior: Belief, outcome: Outcome) -> None:
        """Offer the next best child."""
        posterior.score = score
        if not self.beliefs:
            self.outcome = outcome
        if not any(_covers(better, posterior) for better in self.beliefs):
            self.beliefs.append(posterior)


def _covers(better: Belief, worse: Belief) -> bool:
    """Whether `worse` adds nothing: about the same pose, and not much less sure of it."""
    difference = worse.mean[:3] - better.mean[:3]
    difference[2] = wrap(difference[2])
    spread = better.covariance[:3, :3]
    return bool(
        difference @ np.linalg.solve(spread, difference) < _SAME_PLACE
        and np.linalg.det(worse.covariance[:3, :3]) < _SAME_SPREAD * np.linalg.det(spread)
    )
