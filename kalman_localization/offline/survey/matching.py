"""Matching a scan's points without ids to the SLAM's beacons, by the localizer's joint search."""

import math
from typing import NamedTuple

import numpy as np

from kalman_localization.arrays import Array, Indices, Mask
from kalman_localization.localization.fitting.locating import FITS
from kalman_localization.localization.models.catalog import RANGE_BEARING
from kalman_localization.localization.models.measurement import Measured
from kalman_localization.localization.models.observations import UNNAMED
from kalman_localization.localization.tracking import association
from kalman_localization.localization.tracking.association import Association
from kalman_localization.localization.tracking.gating import (
    Candidates,
    innovation_covariances,
    nis_of,
)
from kalman_localization.offline.survey.slam import Comparison, LinearView, Slam

_CHOICES = 5
"""The beacons nearest to a point, which are tried for it."""
_CLUTTER_BEARINGS = 2.0
"""Radians over which clutter and new beacons are taken to spread, as in the localizer."""
_BY_CHANCE = 0.3
"""The points of a scan that would fall on a beacon by chance. One that has drifted more is not
matched here, where a mistake is for good, but when the loops are closed."""
_PINNED = 16.0
"""Times the determinant of the noise. A beacon whose innovation covariance has less has hardly
drifted: it is always tried, and keeps a point near it from becoming a track of its own."""
_SLIP = np.diag(np.square([0.5, 0.5, 0.3]))
"""What a skid or a bump may add to the pose's covariance, in metres and radians."""
_SLIP_WITNESSES = 3
"""Matches that it takes to believe in one. Two points can be laid on many pairs of beacons."""
_SLIP_ODDS = -6.0
"""Its log odds in any one scan."""


class Matched(NamedTuple):
    """Each point's beacon or `UNNAMED`, and what the match takes."""

    beacons: Indices
    new: Mask
    """The points that are none of the beacons, unlike those that are too close to call."""
    slip: Array | None = None
    """The covariance that the pose has to gain first."""


def match(slam: Slam, points: Measured, seen_from: LinearView) -> Matched:
    """The likeliest jointly compatible matches."""
    count, view = len(points.values), seen_from.view
    beacons = np.full(count, UNNAMED)
    if not len(slam.points):
        return Matched(beacons, np.ones(count, dtype=bool))
    polar = RANGE_BEARING.locate(view, points)
    gaps = np.abs(polar.points(view.position, view.heading)[:, None] - slam.points)
    nearest = np.argsort(gaps, axis=1)[:, :_CHOICES]
    rows, columns = np.repeat(np.arange(count), nearest.shape[1]), nearest.ravel()
    pairs = slam.compare(RANGE_BEARING, seen_from, points.take(rows), columns)
    peak = math.log(max(polar.ranges.max(), 0.1) * _CLUTTER_BEARINGS / math.tau)
    determinants = np.linalg.det(pairs.spreads)
    pinned = determinants < _PINNED * pairs.noise.prod(axis=1)
    sharp = pinned | (count * np.sqrt(determinants) < _BY_CHANCE * math.exp(peak))
    pairs, rows, columns = Comparison(*(each[sharp] for each in pairs)), rows[sharp], columns[sharp]
    if not sharp.any():
        return Matched(beacons, np.ones(count, dtype=bool))
    best, slip = _likeliest(pairs, rows, columns, slam.covariance, peak), None
    if count >= _SLIP_WITNESSES and 2 * len(best.matches[0]) < count:
        widened = slam.covariance.copy()
        widened[:3, :3] += _SLIP
        spreads = innovation_covariances(pairs.jacobians, widened, pairs.noise)
        loose = pairs._replace(spreads=spreads, nis=nis_of(pairs.innovations, spreads))
        other = _likeliest(loose, rows, columns, widened, peak)
        if len(other.matches[0]) >= _SLIP_WITNESSES and other.score + _SLIP_ODDS > best.score:
            best, slip = other, _SLIP
    beacons[best.matches[0]] = best.matches[1]
    # One beacon cannot be two points of a scan, so only the beacons left over can claim a point.
    claimed = pinned[sharp] & (pairs.nis < FITS) & ~np.isin(columns, beacons)
    return Matched(beacons, (beacons == UNNAMED) & ~np.isin(np.arange(count), rows[claimed]), slip)


def _likeliest(
    pairs: Comparison, rows: Indices, beacons: Indices, covariance: Array, peak: float
) -> Association:
    """The search's "view" is here every state that a pair depends on, the beacons' included."""
    inside = pairs.nis < FITS
    innovations, jacobians, noise, spreads, nis = (each[inside] for each in pairs)
    states = np.flatnonzero(jacobians.any(axis=(0, 1)) & (covariance.diagonal() > 0))
    candidates = Candidates(
        observations=rows[inside],
        beacons=beacons[inside],
        innovations=innovations,
        jacobians=jacobians[:, :, states],
        noise=noise,
        nis=nis,
        determinants=np.linalg.det(spreads),
        priors=np.zeros(len(nis)),
        gate=FITS,
        view_covariance=covariance[np.ix_(states, states)],
    )
    each = np.ones(rows.max() + 1)
    readings = association.jointly_compatible(candidates, peak * each, each)
    return max(readings, key=lambda reading: reading.score)
