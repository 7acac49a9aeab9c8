"""Solution separation: where the robot would be without each beacon, and without each sensor.

If one of them is wrong, however slowly it went wrong, the filter that never used it is right. So
the error is at most the distance to that filter plus that filter's own error. These subfilters have
only the pose and its rates as states, and share the main filter's linearization.
"""

from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np

from kalman_localization.arrays import Array

_MOST_BEACONS = 16
"""It bounds the cost. Among more beacons than this, no single one has much say."""

Suspect = int | str
"""A beacon's row in the map, or a sensor's name."""


class Subfilters(NamedTuple):
    """The arrays' first entry leaves nothing out, and each further one leaves out a suspect."""

    separations: Array
    """From the main filter's mean."""
    covariances: Array
    suspects: tuple[Suspect, ...] = ()
    """Of the beacons, those that were in use when the last one joined come first."""
    is_unproven: bool = False
    """Whether the pose is a search's, and no scan has shown yet which beacons it rests on."""
    unresolved: float = 0.0
    """The metres by which the sensors differed when all but one of them fell silent."""

    @classmethod
    def around(cls, covariance: Array) -> "Subfilters":
        """Of a pose that is known this well without any beacon."""
        return cls(np.zeros((1, len(covariance))), covariance[None])

    def after_search(self, reach: float) -> "Subfilters":
        """Of a pose that a search took from the very beacons that may be wrong, so far away."""
        return self.widened(np.diag([reach, reach, 1.0]) ** 2)._replace(is_unproven=True)

    def predicted(self, transition: Array, noise: Array) -> "Subfilters":
        """After a step with this F and Q."""
        covariances = transition @ self.covariances @ transition.T + noise
        return Subfilters(self.separations.dot(transition.T), covariances, *self[2:])

    def widened(self, extra: Array) -> "Subfilters":
        """With more doubt on the leading states."""
        covariances = self.covariances.copy()
        covariances[:, : len(extra), : len(extra)] += extra
        return self._replace(covariances=covariances)

    def updated(
        self, sources: Mapping[Suspect, int | None], rows: Array, step: Array
    ) -> "Subfilters":
        """After a scan by which the main filter took this `step`.

        `rows` holds [H, innovation] of each observation, whitened. `sources` gives the observation
        that each suspect is behind, or None if it is behind them all.
        """
        including = self._including(sources)
        separations, covariances, suspects, *_ = including
        size, used = len(step), np.ones((len(separations), len(rows)))
        for subfilter, suspect in enumerate(suspects, 1):
            if suspect in sources:
                used[subfilter, slice(None) if sources[suspect] is None else sources[suspect]] = 0.0
        products = (rows.swapaxes(1, 2)[:, :size] @ rows).reshape(len(rows), -1)
        sums = used.dot(products).reshape(len(used), size, size + 1)
        information, pulls = sums[..., :size], sums[..., size:]
        covariances = np.linalg.solve(np.eye(size) + covariances @ information, covariances)
        covariances = (covariances + covariances.swapaxes(1, 2)) / 2
        moves = covariances @ (pulls - information @ separations[..., None])
        separations = separations + moves[..., 0] - step
        return Subfilters(separations, covariances, suspects, False, including.unresolved)

    def without_sensors(self) -> "Subfilters":
        """For a sensor that is alone in use. To leave it out would leave only dead reckoning."""
        rows = [row for row, each in enumerate(self.suspects, 1) if isinstance(each, str)]
        if not rows:
            return self
        beacons = self._of(tuple(each for each in self.suspects if not isinstance(each, str)))
        return beacons._replace(unresolved=float(np.hypot(*self.separations[rows].T[:2]).max()))

    def renumbered(self, new_row: Callable[[int], int | None]) -> "Subfilters":
        """For another map. A beacon that it lacks gets a number that no row has."""
        suspects = []
        for place, each in enumerate(self.suspects):
            if not isinstance(each, str):
                row = new_row(each) if each >= 0 else None
                each = -1 - place if row is None else row
            suspects.append(each)
        return self._replace(suspects=tuple(suspects))

    def _including(self, in_use: Mapping[Suspect, object]) -> "Subfilters":
        """A suspect that is new has had no say so far."""
        if in_use.keys() <= set(self.suspects):
            return self
        latest = dict.fromkeys([*in_use, *self.suspects])
        sensors = [each for each in latest if isinstance(each, str)]
        beacons = [each for each in latest if not isinstance(each, str)][:_MOST_BEACONS]
        including = self._of((*sensors, *beacons))
        return including._replace(unresolved=0.0) if sensors else including

    def _of(self, suspects: tuple[Suspect, ...]) -> "Subfilters":
        if suspects == self.suspects:
            return self
        earlier = {each: row for row, each in enumerate(self.suspects, 1)}
        rows = [0, *(earlier.get(each, 0) for each in suspects)]
        return Subfilters(self.separations[rows], self.covariances[rows], suspects, *self[3:])
