"""Which surveyed beacons are real, and whether the map as a whole is in doubt."""

import logging

import numpy as np

from kalman_localization.arrays import Indices, Mask
from kalman_localization.localization.models.range import Range
from kalman_localization.offline.batch.locating import FITS
from kalman_localization.offline.batch.problem import Batch

_AGREEING = 0.5
"""The share of its sightings that must fit one place for something to be a beacon."""
_FEWEST_UNNAMED = 15
"""Sightings that tell a beacon without an id from a passer-by."""
_MOST_POOR = 0.15
"""The share of sightings that may misfit before the map is in doubt."""

_log = logging.getLogger(__name__)


def support(batch: Batch, new: Indices, unnamed: list[bool]) -> tuple[Indices, Mask]:
    """The sightings that fit each beacon, and which of the new ones stood still and were real."""
    beacons, fits = _fitting(batch)
    fitting = np.bincount(beacons[fits], minlength=len(batch.unknowns.points))
    seen = np.bincount(beacons, minlength=len(batch.unknowns.points))
    fewest = np.where(unnamed, _FEWEST_UNNAMED, 1)
    return fitting, (fitting[new] > _AGREEING * seen[new]) & (fitting[new] >= fewest)


def warn_of_doubts(batch: Batch) -> None:
    if all(isinstance(table.model, Range) for table in batch.sightings):
        _log.warning("ranges are taken to be level: beacons above the sensor will be misplaced")
    poor = ~_fitting(batch)[1]
    slips = batch.slips()
    if len(slips):
        seconds = batch.chain.stamps[batch.chain.nodes[slips[0]]] - batch.chain.stamps[0]
        _log.warning("the robot seems to have been carried after %.0f s: check the map", seconds)
    elif poor.sum() > _MOST_POOR * len(poor):
        _log.warning(
            "%.0f%% of the sightings do not fit the map. Was the robot carried, or is the stated "
            "noise too small? Check the map",
            100 * poor.mean(),
        )


def _fitting(batch: Batch) -> tuple[Indices, Mask]:
    """The beacon of every matched sighting, and whether the sighting fits it."""
    used = [
        table.take(table.beacons >= 0) for table in batch.sightings if (table.beacons >= 0).any()
    ]
    misfits = np.concatenate([batch.misfits(table) for table in used])
    return np.concatenate([table.beacons for table in used]), misfits < FITS
