"""Scoring many poses against the evidence at once, and refining them by least squares."""

import math
from typing import NamedTuple

import numpy as np

from kalman_localization.arrays import Array, Indices, Points
from kalman_localization.localization.beacons import BeaconMap
from kalman_localization.localization.fitting import solver
from kalman_localization.localization.fitting.solver import Terms
from kalman_localization.localization.models.measurement import Polar, Sight, Targets
from kalman_localization.localization.models.observations import UNNAMED
from kalman_localization.localization.models.polar import parts_of
from kalman_localization.localization.models.view import View
from kalman_localization.localization.se2 import Pose, wrap
from kalman_localization.localization.search.evidence import Evidence
from kalman_localization.localization.tracking.gating import SMALL_MAP

_ID_ODDS = 20.0
"""Odds that an observation with a known id is what it says."""
_NEARBY = 24
"""In a large map, a range or a bearing alone is matched among this many nearest beacons."""


class Fits(NamedTuple):
    """Poses, and for each its log likelihood over all sightings being clutter."""

    positions: Points
    headings: Array
    scores: Array
    matches: Indices
    """The beacon of each sighting, or `UNNAMED` for one that does not fit."""
    information: Array
    reaches: Array
    """How far away each sighting's beacon is."""

    @classmethod
    def joined(cls, parts: list["Fits"]) -> "Fits":
        """All the fits of `parts`."""
        return cls._make(map(np.concatenate, zip(*parts, strict=True)))

    def pose(self, row: int) -> Pose:
        """One of the poses."""
        position = complex(self.positions[row])
        return Pose(position.real, position.imag, float(self.headings[row]))

    def distances(self, count: int) -> Array:
        """Squared Mahalanobis distances from each of the first `count` fits to all."""
        apart, turned = (
            self.positions - self.positions[:count, None],
            self.headings - self.headings[:count, None],
        )
        steps = np.stack([apart.real, apart.imag, wrap(turned)], 2)
        return ((steps @ self.information[:count]) * steps).sum(axis=2)

    def take(self, rows: Indices) -> "Fits":
        """Some of the fits."""
        return Fits._make(np.take(field, rows, axis=0) for field in self)


class _Reading(NamedTuple):
    """The evidence as seen from each pose. The arrays are shaped (poses, sightings)."""

    matched: Indices
    terms: list[Terms]
    peaks: Array
    """The log likelihood of a perfect fit, over that of clutter."""
    reaches: Array


def refine(
    positions: Points, headings: Array, evidence: Evidence, beacons: BeaconMap, widths: list[float]
) -> Fits:
    """With a loss whose width, in variances, steps down through `widths`."""
    start = np.column_stack([positions.real, positions.imag, headings, np.zeros(len(headings))])
    *_, unknowns = (
        start,
        *solver.descend(
            start,
            lambda each: _read(each, evidence, beacons).terms,
            map(solver.geman_mcclure, widths),
            solver.LONGEST_POSE_STEP,
        ),
    )
    matched, terms, peaks, reaches = _read(unknowns, evidence, beacons)
    scores = np.maximum(peaks - np.hstack([each.misfits for each in terms]) / 2, 0.0)
    information = solver.information_in(terms, [scores[:, g.rows] > 0 for g in evidence.groups])
    scores = _once_a_beacon(scores, matched, evidence)
    x, y, headings, offsets = unknowns.T
    matches, totals = np.where(scores > 0, matched, UNNAMED), scores.sum(axis=1) - offsets**2 / 2
    return Fits(x + 1j * y, wrap(headings), totals, matches, information, reaches)


def _read(unknowns: Array, evidence: Evidence, beacons: BeaconMap) -> _Reading:
    x, y, headings, offsets = unknowns.T[..., None]
    arms = evidence.origins * np.exp(1j * headings)
    origins, axes = x + 1j * y + arms, headings + evidence.headings
    matched = _likeliest_beacons(origins, axes, evidence, beacons)
    reach = float(np.fmax.reduce(evidence.polar.ranges, initial=beacons.spacing))
    terms, peaks, reaches = [], [], []
    for rows, model, measured, calibration, view_variances, offset_std in evidence.groups:
        view = calibration._replace(
            x=origins.real[:, rows],
            y=origins.imag[:, rows],
            heading=axes[:, rows],
            range_offset=calibration.range_offset + offset_std * offsets,
        )
        targets = model.targets(beacons, matched[:, rows], measured, evidence.heights[rows])
        sight = Sight(view, targets, measured.conditions)
        by_view = model.jacobian(sight)
        doubts = np.einsum("psrv,psrv,sv->psr", by_view, by_view, view_variances)
        whitening = (measured.variances + doubts + model.beacon_variances(sight, by_view)) ** -0.5
        terms.append(
            Terms.of_pose(model, sight, measured.values, whitening, arms[:, rows], offset_std)
        )
        scatter = max(reach, model.clutter_reach(measured, evidence.polar))
        spans = [(math.pi if row.is_angle else scatter) / math.sqrt(math.tau) for row in model.rows]
        peaks.append(np.log(spans * whitening).sum(axis=-1))
        reaches.append(model.reaches(sight))
    # Clutter is taken to be as dense as the beacons.
    in_sight = min(max(len(beacons), 1), max((reach / beacons.spacing) ** 2 / 2, 2.0))
    odds = np.log(np.where(evidence.beacons == UNNAMED, 1 / in_sight, _ID_ODDS))
    return _Reading(matched, terms, np.maximum(np.hstack(peaks) + odds, 1.0), np.hstack(reaches))


def _likeliest_beacons(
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
    for model, values, variances in parts_of(polar):
        if np.isfinite(variances).any():
            residuals = model.residuals(sight, np.nan_to_num(values)[:, None, None])[..., 0]
            costs += residuals**2 * np.nan_to_num(1 / variances)[:, None]
    best = costs.argmin(axis=2)[:, :, None]
    matched[:, unnamed] = np.take_along_axis(np.broadcast_to(choices, costs.shape), best, 2)[..., 0]
    return matched


def _once_a_beacon(scores: Array, matched: Indices, evidence: Evidence) -> Array:
    """Points that pile onto one beacon count once."""
    located = np.flatnonzero(evidence.located)
    order = located[np.lexsort((-scores[:, located], matched[:, located]))]
    sorted_beacons = np.take_along_axis(matched, order, axis=1)
    rows, columns = (sorted_beacons[:, 1:] == sorted_beacons[:, :-1]).nonzero()
    scores[rows, order[rows, columns + 1]] = 0.0
    return scores
