"""Where a beacon is, from sightings whose views are known."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from kalman_localization.arrays import Array, Points
from kalman_localization.localization.fitting import solver
from kalman_localization.localization.fitting.solver import Terms
from kalman_localization.localization.models.measurement import (
    Measured,
    MeasurementModel,
    Sight,
    Targets,
)
from kalman_localization.localization.models.view import VIEW_COLUMNS, View

_WIDTHS = (1e4, 1e3, 1e2, 1e2, 30.0, 9.0, 9.0, 9.0)
"""Of the Cauchy loss at each iteration, in squared standard deviations."""
FITS = 14.0
"""A sighting's squared error over its noise. 99.9% of ranges with bearings stay under it."""
_UNKNOWNS = [VIEW_COLUMNS[name] for name in ("x", "y", "range_offset")]
_ANYWHERE = np.eye(2) * 1e-6
"""The information of a kilometre of doubt in the place."""
_STARTS = 8
_SAME_PLACE = 25.0
_LEAD = 12.0
"""A place that is further than the first from the best must cost this much more to be no rival."""


class Glimpses(NamedTuple):
    """Observations of one beacon by one model, each with its view."""

    model: MeasurementModel
    view: View
    measured: Measured
    rises: Any = None


class Place(NamedTuple):
    """A beacon's position by least squares."""

    point: complex
    covariance: Array
    agreeing: float
    """The share of the sightings that fit it."""
    unique: bool
    """False if a mirror image fits about as well."""


def locate(glimpses: Sequence[Glimpses], offset_std: float = 0.0) -> Place:
    """Gauss-Newton with a Cauchy loss, from starts all around, so that ranges alone will do.

    With an `offset_std`, the beacon's ranges may all be off by one unknown length as well.
    """
    points = np.concatenate([_starts(each) for each in glimpses])
    start = np.column_stack([points.real, points.imag, np.zeros(len(points))])

    def linearize(unknowns: Array) -> list[Terms]:
        return [_terms(each, unknowns, offset_std) for each in glimpses]

    losses = [solver.cauchy(width) for width in _WIDTHS]
    *_, unknowns = solver.descend(start, linearize, losses)
    terms, (x, y, offsets) = linearize(unknowns), unknowns.T
    points, by_sighting = x + 1j * y, np.hstack([each.misfits for each in terms])
    costs = np.minimum(by_sighting, FITS).sum(axis=1) + offsets**2
    best = int(costs.argmin())
    information = solver.information_in(terms, [losses[-1](each.misfits) for each in terms])
    covariance = np.linalg.inv(information[best] + _ANYWHERE)
    apart = np.column_stack([(points - points[best]).real, (points - points[best]).imag])
    elsewhere = ((apart @ np.linalg.inv(covariance)) * apart).sum(axis=1) > _SAME_PLACE
    return Place(
        complex(points[best]),
        covariance,
        float(np.mean(by_sighting[best] < FITS)),
        not (costs[elsewhere] < costs[best] + _LEAD).any(),
    )


def _terms(glimpses: Glimpses, unknowns: Array, offset_std: float) -> Terms:
    """To move the beacon is to move the sensor the other way."""
    model, view, measured, rises = glimpses
    x, y, offsets = unknowns.T[..., None]
    view = view._replace(range_offset=view.range_offset + offset_std * offsets)
    sight = Sight(view, Targets(x + 1j * y, rises), measured.conditions)
    stds = np.sqrt(measured.variances)
    slopes = model.jacobian(sight)[..., _UNKNOWNS] * [-1.0, -1.0, offset_std]
    return Terms(model.residuals(sight, measured.values) / stds, slopes / stds[..., None])


def _starts(glimpses: Glimpses) -> Points:
    view, polar = glimpses.view, glimpses.model.locate(glimpses.view, glimpses.measured)
    rows = np.linspace(0, len(polar.ranges) - 1, _STARTS).astype(int)
    baseline = np.abs(view.position - view.position[0]).max() + 0.1
    ranges, directions = polar.ranges[rows], (view.heading + polar.bearings)[rows]
    ranges = np.where(np.isnan(ranges), baseline * np.geomspace(0.3, 5, _STARTS), ranges)
    around = np.linspace(0, math.tau, _STARTS, endpoint=False)
    directions = np.where(np.isnan(directions), around, directions)
    return view.position[rows] + ranges * np.exp(1j * directions)
