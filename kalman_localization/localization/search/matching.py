"""Which beacon each sighting would be, from each pose that the search tries."""

import numpy as np

from kalman_localization.arrays import Array, Indices, Points
from kalman_localization.localization.beacons import BeaconMap
from kalman_localization.localization.models.catalog import BEARING, RANGE
from kalman_localization.localization.models.measurement import Polar, Sight, Targets
from kalman_localization.localization.models.observations import UNNAMED
from kalman_localization.localization.models.view import View
from kalman_localization.localization.search.evidence import Evidence
from kalman_localization.localization.tracking.gating import SMALL_MAP

_NEARBY = 24
"""In a large map, a range or a bearing alone is matched among this many nearest beacons."""


def likeliest_beacons(
    origins: Points, axes: Array, evidence: Evidence, beacons: BeaconMap
) -> Indices:
    """The sensor's positions and headings, and the result, are shaped (poses, sightings)."""
    matched = np.tile(evidence.beacons, (len(origins), 1))
    (unnamed,) = (evidence.beacons == UNNAMED).nonzero()
    if not len(unnamed):
        return matched
    origins, axes = origins[:, unnamed], axes[:, unnamed]
    polar = Polar(*(field[unnamed] for field in evidence.polar))
    if len(beacons) <= SMALL_MAP:
        choices = np.arange(len(beacons))[None, None, :]
    elif evidence.located[unnamed].all():
        matched[:, unnamed] = beacons.nearest(polar.points(origins, axes), 1)[..., 0]
        return matched
    else:
        choices = beacons.nearest(origins[:, -1:], _NEARBY)
    view = View(origins.real[..., None], origins.imag[..., None], axes[..., None])
    sight = Sight(view, Targets.of(beacons, choices, evidence.heights[unnamed, None]), {})
    costs = np.zeros(sight.offsets.shape)
    for model, values, variances in (
        (RANGE, polar.ranges, polar.range_variances),
        (BEARING, polar.bearings, polar.bearing_variances),
    ):
        if np.isfinite(values).any():
            residuals = model.residuals(sight, np.nan_to_num(values)[:, None, None])[..., 0]
            costs += residuals**2 * np.nan_to_num(1 / variances)[:, None]
    best = costs.argmin(axis=2)[:, :, None]
    matched[:, unnamed] = np.take_along_axis(np.broadcast_to(choices, costs.shape), best, 2)[..., 0]
    return matched
