"""What a survey demands of a match without an id, beyond the localizer's gate and joint search.

A live mistake can be outvoted later. One that the survey starts from is for good, and a match that
it leaves out is made when the loops are closed.
"""

import math
from typing import NamedTuple

import numpy as np

from kalman_localization.arrays import Indices, Mask
from kalman_localization.localization.fitting.locating import FITS
from kalman_localization.localization.models.observations import UNNAMED, Observations
from kalman_localization.localization.models.system import System
from kalman_localization.localization.tracking.association import Association, jointly_compatible
from kalman_localization.localization.tracking.belief import Belief
from kalman_localization.localization.tracking.gating import Candidates, gate

_CLUTTER_BEARINGS = 2.0
"""Radians over which clutter and new beacons are taken to spread."""
_BY_CHANCE = 0.3
"""The points of a scan that would fall on a beacon by chance. One that has drifted more is not
matched here."""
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
    """Each point's row in the map or `UNNAMED`, and the belief that this takes."""

    rows: Indices
    new: Mask
    """The points that are none of the beacons, unlike those that are too close to call."""
    belief: Belief


def match(belief: Belief, seen: Observations, system: System) -> Matched:
    """The likeliest jointly compatible matches."""
    count, pairs = len(seen.rows), gate(belief, seen, system)
    reach = max(seen.measured.values[:, 0].max(), 0.1)
    peak = math.log(reach * _CLUTTER_BEARINGS / math.tau)
    pinned = pairs.determinants < _PINNED * pairs.noise.prod(axis=1)
    sharp = pinned | (count * np.sqrt(pairs.determinants) < _BY_CHANCE * math.exp(peak))
    best = _likeliest(pairs, sharp, peak, count)
    if count >= _SLIP_WITNESSES and 2 * len(best.matches.beacons) < count:
        loose = gate(slipped := belief.widened(_SLIP), seen, system)
        other = _likeliest(loose, ~np.isin(loose.beacons, pairs.beacons[~sharp]), peak, count)
        if len(other.matches.beacons) >= _SLIP_WITNESSES and other.score + _SLIP_ODDS > best.score:
            best, belief = other, slipped
    rows = np.full(count, UNNAMED)
    rows[best.matches.observations] = best.matches.beacons
    # One beacon cannot be two points of a scan, so only the beacons left over can claim a point.
    claimed = pairs.observations[pinned & (pairs.nis < FITS) & ~np.isin(pairs.beacons, rows)]
    return Matched(rows, (rows == UNNAMED) & ~np.isin(np.arange(count), claimed), belief)


def _likeliest(pairs: Candidates, allowed: Mask, peak: float, count: int) -> Association:
    pairs, each = pairs.take(allowed & (pairs.nis < FITS))._replace(gate=FITS), np.ones(count)
    return max(jointly_compatible(pairs, peak * each, each), key=lambda reading: reading.score)
