"""The surveyed beacons as rows of a map."""

import itertools

import numpy as np

from kalman_localization.arrays import Array, Indices, Points
from kalman_localization.localization.beacons import BeaconMap
from kalman_localization.offline.batch.problem import Batch


def surveyed(batch: Batch, rows: Indices, ids: list[str], floating: bool) -> BeaconMap:
    """These of the batch's free beacons. A `floating` map's shift and turn are no error."""
    points, solved = batch.unknowns.points[rows], batch.system.beacons
    both = np.repeat(np.isin(batch.free_beacons, rows), 2)
    stds = _stds(batch.beacon_covariances()[np.ix_(both, both)], points, floating)
    return BeaconMap(ids, points.view(float), solved.z[rows], stds, solved.orientations[rows])


def ids_for(names: list[str | None], known: BeaconMap, seen: list[str]) -> list[str]:
    """Beacons without an id get a name that no numeric id in a message can match."""
    made = (f"b{number}" for number in itertools.count(1))
    free = (name for name in made if known.index_of(name) is None and name not in seen)
    return [next(free) if name is None else name for name in names]


def joined(known: BeaconMap, new: BeaconMap) -> BeaconMap:
    """The given beacons as they are, and then the new ones."""
    columns = ("xy", "z", "std", "orientations", "range_offsets")
    both = (np.concatenate([getattr(known, name), getattr(new, name)]) for name in columns)
    return BeaconMap([*known.ids, *new.ids], *both)


def _stds(covariance: Array, points: Points, floating: bool) -> Array:
    """Along each axis."""
    if floating and len(points) > 2:
        motions = np.array(
            [np.ones_like(points), np.full_like(points, 1j), 1j * (points - points.mean())]
        )
        basis = np.linalg.qr(motions.view(float).T)[0]
        covariance = covariance - basis @ (basis.T @ covariance)
        covariance = covariance - (covariance @ basis) @ basis.T
    return np.sqrt(np.abs(covariance.diagonal()).reshape(-1, 2).mean(axis=1))
