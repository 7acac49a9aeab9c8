"""Whether a scan could as well have been taken somewhere else.

A few of its measurements seed a pose for every choice of beacons. Each pose then has to find a
beacon of its own for each further measurement, and is fitted anew. Beacons that it should see but
that the scan lacks do not count against it, because anything may hide a beacon.
"""

from dataclasses import replace
from itertools import combinations

import numpy as np

from kalman_localization.arrays import Array, Indices
from kalman_localization.localization.fitting.solver import Terms
from kalman_localization.localization.se2 import wrap
from kalman_localization.offline.coverage import seeds
from kalman_localization.offline.coverage.seeds import Hypotheses
from kalman_localization.offline.coverage.sensor import PlannedSensor, Sightings, Surroundings
from kalman_localization.offline.coverage.sight import Sightlines

_SIGMAS = 4.0
"""A rival fits within this many standard deviations, and lies further than that from the truth."""

_REACH = 1.1
"""Of the sensor's range: a rival's beacons may be a little beyond it, as a seed is inexact."""
_SEED_CHOICES = 6
_MIRROR_SIGMAS = 0.1
"""A mirror image counts however near it is: the noise then decides on which side a fit lands."""
_FINAL_FITS = 5
_BATCH_PAIRS = 100_000
"""Poses times beacons at once. It bounds the memory, and the first rival found ends the search."""


def searched_beacons(sensor: PlannedSensor) -> int:
    """How many of the nearest beacons seed rivals, in pairs or, for bearings, in triples."""
    if sensor.range_std is None:
        return 30
    return 60 if sensor.bearing_std is None else 300


def has_rival(sensor: PlannedSensor, beacons: Surroundings, seen: Indices) -> bool:
    """`beacons` are sorted by distance, and those in the rows `seen` fix the pose locally."""
    # Ranges to beacons in a line also fit the mirror image, and ids do not rule that out.
    ranging = replace(sensor, use_ids=True, differences=False)
    if sensor.bearing_std is None and _finds_rival(ranging, beacons, seen):
        return True
    return not sensor.use_ids and _finds_rival(sensor, beacons, seen)


def tag_flips(tag: Sightlines, error: float) -> bool:
    """Whether a lone tag, which fixes the position to `error`, also fits from its other side."""
    assert tag.sensor.camera is not None
    (place,), (misfit,) = tag.sensor.camera.mirror_images(tag.targets)
    return bool(misfit < _SIGMAS**2 and abs(place) > _SIGMAS * error)


def _finds_rival(sensor: PlannedSensor, beacons: Surroundings, seen: Indices) -> bool:
    search = _Search(sensor, beacons, seen)
    hypotheses = search.seed()
    size = max(_BATCH_PAIRS // len(beacons.points), 1)
    batches = (slice(start, start + size) for start in range(0, len(hypotheses.places), size))
    return any(search.survives(hypotheses.take(batch)) for batch in batches)


class _Search:
    """The true pose is the origin."""

    def __init__(self, sensor: PlannedSensor, beacons: Surroundings, seen: Indices) -> None:
        self._sensor, self._beacons = sensor, beacons
        informations = sensor.measure(beacons.take(seen)).information()
        self._information = informations.sum(axis=0)
        self._seen = seen[self._firmest_first(informations)]
        self._measured = sensor.measure(beacons.take(self._seen)).values

    def _firmest_first(self, informations: Array) -> Indices:
        """An order that starts with the few near beacons which best fix the pose by themselves."""
        count = len(informations)
        size = self._sensor.fewest_beacons
        groups = np.array(list(combinations(range(min(count, _SEED_CHOICES)), size)))
        spreads = np.linalg.det(self._sensor.covariance(informations[groups].sum(axis=1)))
        best = groups[spreads.argmin()].tolist()
        return np.array(best + [index for index in range(count) if index not in best])

    def seed(self) -> Hypotheses:
        """The poses that explain the first few measurements."""
        sensor, measured, pair = self._sensor, self._measured, self._seen[:2]
        tolerance = _SIGMAS * float(np.linalg.norm(sensor.blur(self._beacons.take(pair))))
        if sensor.use_ids:
            both = seeds.from_two_ranges(self._beacons.take(pair), measured[:2, 0], tolerance)
            return both._replace(matches=pair[both.matches]).take(both.matches[:, 0] == 0)
        nearest = self._beacons.take(slice(searched_beacons(sensor)))
        if sensor.range_std is None:
            return seeds.from_three_bearings(nearest, measured[:3, 0], _REACH * sensor.max_range)
        if sensor.bearing_std is None:
            return seeds.from_two_ranges(nearest, measured[:2, 0], tolerance)
        return seeds.from_two_points(nearest, measured[:2], tolerance)

    def survives(self, hypotheses: Hypotheses) -> bool:
        """Whether any of these seeds goes on to explain the whole scan."""
        hypotheses, covariances = self._fit(hypotheses)
        while len(covariances) and hypotheses.matches.shape[1] < len(self._seen):
            hypotheses, covariances = self._fit(self._extend(hypotheses, covariances))
        if not len(covariances):
            return False
        for _ in range(_FINAL_FITS):
            hypotheses, covariances = self._fit(hypotheses)
        return len(covariances) > 0

    def _fit(self, hypotheses: Hypotheses) -> tuple[Hypotheses, Array]:
        """One Gauss-Newton step. Keeps the poses that fit and are not the true one."""
        places, yaws, matches = hypotheses
        expected = self._sensor.measure(self._beacons.take(matches), places[:, None], yaws[:, None])
        residuals = self._residuals(self._measured[: matches.shape[1]], expected)
        stds = np.sqrt(expected.variances)
        terms = Terms(residuals / stds, expected.slopes / stds[..., None])
        information, pulls = terms.normal_equations(np.ones(matches.shape))
        covariances = self._sensor.covariance(information)
        steps = np.einsum("hij,hj->hi", covariances, pulls)
        misfits = terms.misfits.sum(axis=1) - (pulls * steps).sum(axis=1)
        places, yaws = places + steps[:, 0] + 1j * steps[:, 1], wrap(yaws + steps[:, 2])
        poses = np.column_stack((places.real, places.imag, yaws))
        from_truth = ((poses @ self._information) * poses).sum(axis=1)
        apart = _MIRROR_SIGMAS if self._sensor.use_ids else _SIGMAS
        kept = (misfits < _SIGMAS**2) & (from_truth > apart**2)
        return Hypotheses(places, yaws, matches).take(kept), covariances[kept]

    def _extend(self, hypotheses: Hypotheses, covariances: Array) -> Hypotheses:
        """Gives the next measurement to each pose's best free beacon, if that is good enough."""
        places, yaws, matches = hypotheses
        index = matches.shape[1]
        free = np.abs(self._beacons.points - places[:, None]) < _REACH * self._sensor.max_range
        np.put_along_axis(free, matches, False, axis=1)
        if self._sensor.use_ids:
            free &= np.arange(free.shape[1]) == self._seen[index]
        rows, columns = np.nonzero(free)
        expected = self._sensor.measure(self._beacons.take(columns), places[rows], yaws[rows])
        spreads = np.einsum("pci,pij,pcj->pc", expected.slopes, covariances[rows], expected.slopes)
        residuals = self._residuals(self._measured[index], expected)
        distances = np.full(free.shape, np.inf)
        # The larger of range and bearing alone never exceeds their joint distance.
        distances[rows, columns] = (residuals**2 / (spreads + expected.variances)).max(axis=1)
        longer = hypotheses._replace(matches=np.column_stack((matches, distances.argmin(axis=1))))
        return longer.take(distances.min(axis=1) < _SIGMAS**2)

    def _residuals(self, measured: Array, expected: Sightings) -> Array:
        residuals = measured - expected.values
        if self._sensor.bearing_std is not None:
            residuals[..., -1] = wrap(residuals[..., -1])
        return residuals
