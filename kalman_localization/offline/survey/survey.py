"""From a recorded drive to a map: SLAM, a frame, then a batch pass over everything."""

import itertools
import logging
from typing import NamedTuple

import numpy as np

from kalman_localization.arrays import Array, Indices, Mask, Points
from kalman_localization.errors import InputError
from kalman_localization.localization.beacons import BeaconMap
from kalman_localization.localization.models.catalog import RANGE
from kalman_localization.localization.models.observations import UNNAMED
from kalman_localization.localization.models.system import System
from kalman_localization.localization.options import Options
from kalman_localization.localization.tracking.belief import Belief
from kalman_localization.offline.batch import paths
from kalman_localization.offline.batch.chain import Chain
from kalman_localization.offline.batch.locating import FITS
from kalman_localization.offline.batch.problem import Anchor, Batch
from kalman_localization.offline.batch.recording import Lap
from kalman_localization.offline.survey import placing
from kalman_localization.offline.survey.gathering import SurveyRecorder
from kalman_localization.offline.survey.mapping import Mapper
from kalman_localization.offline.survey.priors import calibration_prior

_AGREEING = 0.5
"""The share of its sightings that must fit one place for something to be a beacon."""
_FEWEST_UNNAMED = 15
"""Sightings that tell a beacon without an id from a passer-by."""
_MOST_POOR = 0.15
"""The share of sightings that may misfit before the map is in doubt."""
_EXACT, _LOOSE = np.diag([1e-8, 1e-8, 1e-8]), np.diag([100.0, 100.0, 1.0])

_log = logging.getLogger(__name__)


class Survey(NamedTuple):
    """The map, which begins with the `known` beacons as they were given."""

    beacons: BeaconMap
    known: int
    sightings: Indices
    """How many fit each beacon."""
    path: Array
    left_out: list[str]
    """Ids that were seen but could not be placed."""


def survey(recorder: SurveyRecorder, options: Options) -> Survey:
    """Raises InputError if the drive does not give a map."""
    lap, known = _longest_lap(recorder), recorder.beacons
    chain, tables = Chain.along(*lap.odometry()[:2]), lap.sightings.tables()
    mapper = Mapper(tables, recorder.learned[1])
    poses, points = mapper.run(chain), mapper.slam.points
    if not len(points):
        raise InputError(
            "no beacon could be placed. Ranges or bearings alone need ids, and a drive with turns"
        )
    names: list[str | None] = [None] * len(points)
    for name, beacon in mapper.named.items():
        names[beacon] = recorder.names[name]
    frame, rows = _place(points, names, known, lap, chain, poses)

    (new,) = np.nonzero(rows < 0)
    rows[new] = len(known) + np.arange(len(new))
    for table, matched in zip(tables, mapper.matched, strict=True):
        table.beacons[:] = np.where(matched == UNNAMED, UNNAMED, rows[matched])
    beacons = _extended(
        known, ["" for _ in new], placing.carried(points[new], frame), np.zeros(len(new))
    )
    poses = paths.compose(frame, poses)
    recognized = len(rows) - len(new)
    anchor = Anchor(0, poses[0].copy(), _LOOSE if recognized >= 2 else _EXACT)
    system = System(options, beacons)
    prior = Belief(*calibration_prior(system, tables, recognized >= 3))
    batch = Batch(chain, tables, system, prior, poses, [anchor], [], rows[new])
    batch.state[:] = mapper.slam.mean[: system.size]
    batch.solve("refining")
    counts, good = _support(batch, rows[new], [names[beacon] is None for beacon in new])
    for table in tables:
        table.beacons[np.isin(table.beacons, rows[new][~good])] = UNNAMED
    batch.solve("refining", warm=True)
    _warn_of_doubts(batch)
    covariance = batch.beacon_covariances()

    kept, both = rows[new][good], np.repeat(good, 2)
    stds = _stds(covariance[np.ix_(both, both)], batch.points[kept], floating=not len(known))
    ids = _ids([names[beacon] for beacon in new[good]], known, recorder.names)
    result = _extended(known, ids, batch.points[kept], stds)
    left_out = [name for name in recorder.names if result.index_of(name) is None]
    return Survey(result, len(known), counts[[*range(len(known)), *kept]], batch.nodes, left_out)


def _longest_lap(recorder: SurveyRecorder) -> Lap:
    lap = max(recorder.laps, key=lambda each: each.sightings.observations, default=None)
    if lap is None or not lap.sightings.observations:
        raise InputError("there is no odometry, or no usable observation, to survey from")
    if len(recorder.laps) > 1:
        _log.warning("time jumps back in the bag: only its longest part is surveyed")
    return lap


def _warn_of_doubts(batch: Batch) -> None:
    if all(table.model is RANGE for table in batch.sightings):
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


def _place(
    points: Points,
    names: list[str | None],
    known: BeaconMap,
    lap: Lap,
    chain: Chain,
    poses: Array,
) -> tuple[Array, Indices]:
    """The start pose in the global frame, and each point's row in the known map, or -1."""
    found = [None if name is None else known.index_of(name) for name in names]
    rows = np.array([-1 if row is None else row for row in found])
    if (rows >= 0).sum() >= 2:
        frame = placing.rigid_fit(points[rows >= 0], known.points[rows[rows >= 0]])
    elif lap.placements:
        stamp, pose, _ = lap.placements[0].estimate
        here = int(np.searchsorted(chain.stamps[chain.nodes], stamp, side="right")) - 1
        odometry = paths.sample(chain.stamps, chain.odometry, np.array([stamp]))[0]
        there = paths.compose(
            poses[here], paths.between(chain.odometry[chain.nodes[here]], odometry)
        )
        frame = paths.compose(np.array(pose), paths.between(there, np.zeros(3)))
    elif len(known):
        raise InputError(
            "the drive could not be placed in the given map: it has to pass two of its beacons "
            "with ids or several without, or else give set_initial_pose and initial_pose"
        )
    else:
        frame = np.zeros(3)
    return placing.recognize(points, rows, np.array([name is None for name in names]), frame, known)


def _stds(covariance: Array, points: Points, floating: bool) -> Array:
    """Along each axis. A `floating` map's shift and turn as a whole are no error."""
    if floating and len(points) > 2:
        motions = np.array(
            [np.ones_like(points), np.full_like(points, 1j), 1j * (points - points.mean())]
        )
        basis = np.linalg.qr(motions.view(float).T)[0]
        covariance = covariance - basis @ (basis.T @ covariance)
        covariance = covariance - (covariance @ basis) @ basis.T
    return np.sqrt(np.abs(covariance.diagonal()).reshape(-1, 2).mean(axis=1))


def _fitting(batch: Batch) -> tuple[Indices, Mask]:
    """The beacon of every matched sighting, and whether the sighting fits it."""
    used = [table.take(table.beacons != UNNAMED) for table in batch.sightings]
    misfits = np.concatenate([batch.misfits(table) for table in used])
    return np.concatenate([table.beacons for table in used]), misfits < FITS


def _support(batch: Batch, new: Indices, unnamed: list[bool]) -> tuple[Indices, np.ndarray]:
    """The sightings that fit each beacon, and which of the new ones stood still and were real."""
    beacons, fits = _fitting(batch)
    fitting = np.bincount(beacons[fits], minlength=len(batch.points))
    seen = np.bincount(beacons, minlength=len(batch.points))
    fewest = np.where(unnamed, _FEWEST_UNNAMED, 1)
    return fitting, (fitting[new] > _AGREEING * seen[new]) & (fitting[new] >= fewest)


def _ids(names: list[str | None], known: BeaconMap, seen: list[str]) -> list[str]:
    """Beacons without an id get a name that no numeric id in a message can match."""
    made = (f"b{number}" for number in itertools.count(1))
    free = (name for name in made if known.index_of(name) is None and name not in seen)
    return [next(free) if name is None else name for name in names]


def _extended(known: BeaconMap, ids: list[str], points: Points, stds: Array) -> BeaconMap:
    return BeaconMap(
        [*known.ids, *ids],
        np.vstack([known.xy, np.column_stack([points.real, points.imag])]),
        np.append(known.z, np.full(len(ids), np.nan)),
        np.append(known.std, stds),
    )
