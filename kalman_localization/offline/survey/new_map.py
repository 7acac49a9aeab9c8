"""The surveyed beacons as rows of a map."""

import numpy as np

from kalman_localization.arrays import Array
from kalman_localization.localization.beacons import BeaconMap
from kalman_localization.localization.mapping.mapper import own_names
from kalman_localization.offline.batch.problem import Batch


def surveyed(batch: Batch, ids: list[str], stds: Array) -> BeaconMap:
    """The batch's free beacons."""
    rows, solved = batch.free_beacons, batch.system.beacons
    points = batch.unknowns.points[rows]
    return BeaconMap(ids, points.view(float), solved.z[rows], stds, solved.orientations[rows])


def ids_for(names: list[str | None], known: BeaconMap, seen: list[str]) -> list[str]:
    """Beacons without an id get a name that no numeric id in a message can match."""
    free = own_names([*known.ids, known.retired_name, *seen])
    return [next(free) if name is None else name for name in names]


def joined(known: BeaconMap, new: BeaconMap) -> BeaconMap:
    """The given beacons as they are, and then the new ones."""
    columns = ("xy", "z", "std", "orientations", "range_offsets")
    both = (np.concatenate([getattr(known, name), getattr(new, name)]) for name in columns)
    whole = BeaconMap([*known.ids, *new.ids], *both)
    whole.retired_name = known.retired_name
    return whole
