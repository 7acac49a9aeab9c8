"""Robust least squares over a lap's poses, the calibration and any beacons that are free."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field

import numpy as np

from kalman_localization.arrays import Array, Indices
from kalman_localization.localization.learning.beacon_states import Constants, Key
from kalman_localization.localization.models.motion import NoiseScales
from kalman_localization.localization.models.system import System
from kalman_localization.localization.tracking.belief import Belief
from kalman_localization.offline.batch import weights
from kalman_localization.offline.batch.arrowhead import Arrowhead
from kalman_localization.offline.batch.chain import Chain
from kalman_localization.offline.batch.factors import Factors, normal_equations
from kalman_localization.offline.batch.sightings import Sightings
from kalman_localization.offline.batch.terms import Anchor, Terms
from kalman_localization.offline.batch.unknowns import Unknowns
from kalman_localization.offline.batch.weights import Weighed
from kalman_localization.offline.workspace.progress import progress

_WIDTHS = (900.0, 300.0, 100.0, 30.0, *[9.0] * 8)
"""Of the Cauchy loss, in squared standard deviations. It starts wide to forgive a poor start."""
_SLIP_WIDTH = 25.0
"""The same for the odometry, so that a shove or a skid stays one step."""
_CONVERGED = 2e-3
"""The largest step of any unknown, in metres or radians."""


@dataclass
class Batch:
    """The problem, whose solution is in `unknowns`.

    `learned` gives the sensors' noise and the calibration's prior. `cuts` are nodes that odometry
    does not lead to, because the robot was carried.
    """

    chain: Chain
    sightings: list[Sightings]
    system: System
    learned: Belief
    start: Array
    """The first guess of the nodes."""
    anchors: list[Anchor]
    cuts: list[int] = field(default_factory=list)
    free_beacons: Indices = field(default_factory=lambda: np.zeros(0, dtype=np.intp))
    errors: Mapping[Key, Constants] = field(default_factory=dict)
    """The beacons' constant errors, which are unknowns if `free_errors`."""
    free_errors: bool = False
    motion_noise: NoiseScales = field(default_factory=NoiseScales)
    """Each is a number, or an array with an entry a step."""

    def __post_init__(self) -> None:
        self.unknowns = Unknowns(
            self.system, self.learned, self.start, self.free_beacons, self.errors, self.free_errors
        )
        self.terms = Terms(self.chain, self.system, self.unknowns)

    def solve(self, label: str, warm: bool = False) -> None:
        """Iterate to convergence."""
        weighed = self._weighed()
        widths = _WIDTHS[3:] if warm else _WIDTHS
        for width in progress(widths, len(widths), label, "iterations"):
            system, right = self._normal_equations(weighed, width)
            if self.unknowns.take(system.solve(right)) < _CONVERGED and width == widths[-1]:
                break

    def information(self) -> Arrowhead:
        """The information matrix at the current solution."""
        return self._normal_equations(self._weighed(), _WIDTHS[-1])[0]

    def beacon_covariances(self) -> Array:
        """The joint covariance of the free beacons' coordinates."""
        own = self.unknowns.columns.beacons[self.free_beacons].ravel() - self.start.size
        return self.information().shared_covariance[np.ix_(own, own)]

    def slips(self) -> Indices:
        """The nodes after which the robot moved in a way that its odometry cannot explain."""
        residuals = self.terms.motion(self.motion_noise, self.cuts).residuals
        return np.flatnonzero((residuals**2).sum(axis=1) > _SLIP_WIDTH**2)

    def misfits(self, sightings: Sightings) -> Array:
        """Each sighting's squared error over its noise, taking it to be of its beacon."""
        sight = self.terms.sight(sightings, self.terms.looks(sightings))
        variances = weights.variances_of(sightings, sight, self.learned.sensor_noise, self.system)
        return (self.terms.sightings(sightings).residuals ** 2 / sum(variances)).sum(axis=1)

    def _weighed(self) -> list[Weighed]:
        tables, noise = self.sightings, self.learned.sensor_noise
        return [some for table in tables for some in weights.weighed(table, self.terms, noise)]

    def _normal_equations(self, weighed: list[Weighed], width: float) -> tuple[Arrowhead, Array]:
        normal, right = normal_equations(self._factors(weighed, width), self.unknowns.size)
        return Arrowhead(normal, *self.start.shape), right

    def _factors(self, weighed: list[Weighed], width: float) -> Iterator[Factors]:
        term = self.terms.motion(self.motion_noise, self.cuts)
        slips = (term.residuals**2).sum(axis=1, keepdims=True)
        yield term.scaled((1 + slips / _SLIP_WIDTH) ** -0.5)
        for some in weighed:
            yield some.robust(self.terms.sightings(some.sightings), width)
        yield from self.terms.priors(self.anchors, self.learned)
