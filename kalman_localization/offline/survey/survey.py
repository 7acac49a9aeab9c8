"""From a recorded drive to a map: SLAM, a frame, then a batch pass over everything."""

import itertools
import logging
from typing import NamedTuple

import numpy as np

from kalman_localization.arrays import Array, Indices, Mask, Points
from kalman_localization.errors import InputError
from kalman_localization.localization.beacons import BeaconMap
from kalman_localization.localization.models.observations import UNNAMED
from kalman_localization.localization.models.range import Range
from kalman_localization.localization.models.system import System
from kalman_localization.localization.options import Options
from kalman_localization.localization.tracking.belief import Belief
from kalman_localization.offline.batch import paths
from kalman_localization.offline.batch.chain import Chain
from kalman_localization.offline.batch.locating import FITS
from kalman_localization.offline.batch.problem import Anchor, Batch
from kalman_localization.offline.batch.recording import Lap
from kalman_localization.offline.batch.sightings import Sightings
from kalman_localization.offline.survey import placing
from kalman_localization.offline.survey.gathering import SurveyRecorder
from kalman_localization.offline.survey.mapping import Mapper
from kalman_localization.offline.survey.priors import calibration_prior, with_model_priors
from kalman_localization.offline.survey.tags import with_whole_tags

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
    chain, tables = lap.chain(options.has_odometry), lap.sightings.tables()
    if not options.has_odometry:  # Between nodes, only the odometry could tell the SLAM the motion.
        chain = chain._replace(nodes=np.arange(len(chain.stamps)))
    fixes = [table for table in tables if not table.model.uses_map]
    tables = [table for table in tables if table.model.uses_map]
    mapper = Mapper(tables, recorder.learned[1])
    nodes, points = mapper.run(chain), mapper.slam.points
    if not len(points):
        raise InputError(
            "no beacon could be placed. Ranges or bearings alone need ids, odometry, and a drive "
            "with turns"
        )
    names: list[str | None] = [None] * len(points)
    for name, beacon in mapper.named.items():
        names[beacon] = recorder.names[name]
    frame, rows = placing.place(points, names, known, _start_pose(lap, chain, nodes, fixes))

    (new,) = np.nonzero(rows < 0)
    rows[new] = len(known) + np.arange(len(new))
    for table, matched in zip(tables, mapper.matched, strict=True):
        table.beacons[:] = np.where(matched == UNNAMED, UNNAMED, rows[matched])
    first_guess = BeaconMap([""] * len(new), placing.carried(points[new], frame).view(float))
    system = System(options, _joined(known, first_guess))
    nodes = np.pad(paths.compose(frame, nodes[:, :3]), ((0, 0), (0, nodes.shape[1] - 3)))
    ties = len(rows) - len(new) + 3 * len(fixes)
    anchor = Anchor(0, nodes[0, :3].copy(), _LOOSE if ties >= 2 else _EXACT)
    prior = with_model_priors(Belief(*calibration_prior(system, tables, ties >= 3)), system, tables)
    batch = Batch(chain, tables + fixes, system, prior, nodes, [anchor], [], rows[new])
    batch.state[:] = mapper.slam.mean[: system.size]
    batch.solve("refining")
    counts, good = _support(batch, rows[new], [names[beacon] is None for beacon in new])
    for table in tables:
        table.beacons[np.isin(table.beacons, rows[new][~good])] = UNNAMED
    batch.solve("refining", warm=True)
    _warn_of_doubts(batch)
    if lap.whole_tags.observations:
        row_of = np.full(len(recorder.names) + 1, UNNAMED)
        row_of[list(mapper.named)] = rows[list(mapper.named.values())]
        row_of[np.isin(row_of, rows[new][~good])] = UNNAMED
        batch = with_whole_tags(batch, _with_corners(batch.sightings, lap, row_of))

    kept, both, solved = rows[new][good], np.repeat(good, 2), batch.system.beacons
    covariance = batch.beacon_covariances()[np.ix_(both, both)]
    stds = _stds(covariance, batch.points[kept], floating=not (len(known) or fixes))
    ids = _ids([names[beacon] for beacon in new[good]], known, recorder.names)
    xy = batch.points[kept].view(float)
    result = _joined(known, BeaconMap(ids, xy, solved.z[kept], stds, solved.orientations[kept]))
    left_out = [name for name in recorder.names if result.index_of(name) is None]
    counts = counts[[*range(len(known)), *kept]]
    return Survey(result, len(known), counts, batch.nodes[:, :3], left_out)


def _with_corners(tables: list[Sightings], lap: Lap, row_of: Indices) -> list[Sightings]:
    """The tables, with those of cameras replaced by the ones that hold their tags' corners."""
    cameras = lap.whole_tags.tables()
    for table in cameras:
        table.beacons[:] = row_of[table.beacons]
    replaced = {table.sensor.number for table in cameras}
    return cameras + [table for table in tables if table.sensor.number not in replaced]


def _longest_lap(recorder: SurveyRecorder) -> Lap:
    lap = max(recorder.laps, key=lambda each: each.sightings.observations, default=None)
    if lap is None or not lap.sightings.observations:
        raise InputError("there is no odometry, or no usable observation, to survey from")
    if len(recorder.laps) > 1:
        _log.warning("time jumps back in the bag: only its longest part is surveyed")
    return lap


def _warn_of_doubts(batch: Batch) -> None:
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


def _start_pose(lap: Lap, chain: Chain, nodes: Array, fixes: list[Sightings]) -> Array | None:
    """Where the drive began in the global frame, by position fixes or by the first pose."""
    stamps, path = chain.stamps[chain.nodes], nodes[:, :3]
    if fixes:
        antennas = paths.compose(paths.sample(stamps, path, fixes[0].stamps), fixes[0].mounts)
        return placing.rigid_fit(paths.positions(antennas), fixes[0].measured.conditions["place"])
    if not lap.placements:
        return None
    stamp, pose, _ = lap.placements[0].estimate
    here = int(np.searchsorted(stamps, stamp, side="right")) - 1
    odometry = paths.sample(chain.stamps, chain.odometry, np.array([stamps[here], stamp]))
    there = paths.compose(path[here], paths.between(*odometry))
    return paths.compose(np.array(pose), paths.between(there, np.zeros(3)))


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
    used = [
        table.take(table.beacons >= 0) for table in batch.sightings if (table.beacons >= 0).any()
    ]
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


def _joined(known: BeaconMap, new: BeaconMap) -> BeaconMap:
    columns = ("xy", "z", "std", "orientations", "range_offsets")
    joined = (np.concatenate([getattr(known, name), getattr(new, name)]) for name in columns)
    return BeaconMap([*known.ids, *new.ids], *joined)
