"""Where a beacon is, from sightings whose views are known."""

import math
from typing import NamedTuple

import numpy as np

from kalman_localization.arrays import Array, Points
from kalman_localization.offline.batch.views import misfits

_WIDTHS = (1e4, 1e3, 1e2, 1e2, 30.0, 9.0, 9.0, 9.0, 9.0)
_FITS = 14.0
_NUDGE = 1e-5
_NUDGES = np.array([_NUDGE, 1j * _NUDGE])
_STARTS = 8
_LEAD = 12.0


class Place(NamedTuple):
    """A beacon's position by least squares."""

    point: complex
    covariance: Array
    agreeing: float
    """The share of the sightings that fit it."""
    unique: bool
    """False if a mirror image fits about as well."""


def locate(view: list[Array], rises: Array, measured: Array, variances: Array) -> Place:
    """Gauss-Newton with a Cauchy loss, from starts all around, so that ranges alone will do."""
    points, stds = _starts(view, measured), np.sqrt(variances)

    def whitened(at: Points) -> Array:
        return misfits(view, at[:, None], rises, measured) / stds

    for width in _WIDTHS:
        residuals = whitened(points)
        slopes = np.stack([residuals - whitened(points + d) for d in _NUDGES], -1) / _NUDGE
        distances = (residuals**2).sum(axis=2)
        weighted = slopes / (1 + distances / width)[:, :, None, None]
        information = np.einsum("pnci,pncj->pij", weighted, slopes) + 1e-6 * np.eye(2)
        gradient = np.einsum("pnci,pnc->pi", weighted, residuals)
        steps = np.linalg.solve(information + 1e-3 * information * np.eye(2), gradient[..., None])
        points = points + steps[:, 0, 0] + 1j * steps[:, 1, 0]
    costs = np.minimum(distances, _FITS).sum(axis=1)
    best = int(costs.argmin())
    apart = np.column_stack([(points - points[best]).real, (points - points[best]).imag])
    elsewhere = ((apart @ information[best]) * apart).sum(axis=1) > 25.0
    return Place(
        complex(points[best]),
        np.linalg.inv(information[best]),
        float(np.mean(distances[best] < _FITS)),
        not (costs[elsewhere] < costs[best] + _LEAD).any(),
    )


def _starts(view: list[Array], measured: Array) -> Points:
    rows = np.linspace(0, len(measured) - 1, _STARTS).astype(int)
    origins = view[0] + 1j * view[1]
    baseline = np.abs(origins - origins[0]).max() + 0.1
    ranges, bearings = measured[rows].T
    ranges = np.where(np.isfinite(ranges), ranges, baseline * np.geomspace(0.3, 5, _STARTS))
    around = np.linspace(0, math.tau, _STARTS, endpoint=False)
    return origins[rows] + ranges * np.exp(
        1j * np.where(np.isfinite(bearings), view[2][rows] + bearings, around)
    )
