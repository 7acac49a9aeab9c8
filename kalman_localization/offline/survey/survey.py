"""From a recorded drive to a map: SLAM, a frame, then a batch pass over everything."""

import logging
from typing import NamedTuple

import numpy as np

from kalman_localization.arrays import Array, Indices
from kalman_localization.errors import InputError
from kalman_localization.localization.beacons import BeaconMap
from kalman_localization.localization.models.catalog import RANGE_BEARING
from kalman_localization.localization.models.observations import UNNAMED
from kalman_localization.localization.models.system import System
from kalman_localization.localization.options import Options
from kalman_localization.offline.batch import paths
from kalman_localization.offline.batch.chain import Chain
from kalman_localization.offline.batch.priors import survey_prior
from kalman_localization.offline.batch.problem import Batch
from kalman_localization.offline.batch.recording import Lap
from kalman_localization.offline.batch.sightings import Sightings
from kalman_localization.offline.batch.terms import Anchor
from kalman_localization.offline.survey import checks, new_map, placing, tags
from kalman_localization.offline.survey.gathering import SurveyRecorder
from kalman_localization.offline.survey.mapping import Mapper

_EXACT, _LOOSE = np.diag([1e-8, 1e-8, 1e-8]), np.diag([100.0, 100.0, 1.0])
"""The start pose's covariance where it is the map's frame, and where something else gives that."""
_TIES_FOR_FRAME, _TIES_FOR_SIZE = 2, 3
"""Given beacons that it takes to fix the map's frame, and its size. Position fixes do both."""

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
    mapper, nodes = _first_pass(chain, tables, recorder.learned[1])
    points = mapper.slam.points
    names: list[str | None] = [None] * len(points)
    for name, beacon in mapper.named.items():
        names[beacon] = recorder.names[name]
    frame, rows = placing.place(points, names, known, placing.start_pose(lap, chain, nodes, fixes))

    (new,) = np.nonzero(rows < 0)
    rows[new] = len(known) + np.arange(len(new))
    for table, matched in zip(tables, mapper.matched, strict=True):
        table.beacons[:] = np.where(matched == UNNAMED, UNNAMED, rows[matched])
    first_guess = BeaconMap([""] * len(new), placing.carried(points[new], frame).view(float))
    system = System(options, new_map.joined(known, first_guess))
    nodes = np.pad(paths.compose(frame, nodes[:, :3]), ((0, 0), (0, nodes.shape[1] - 3)))
    ties = _TIES_FOR_SIZE if fixes else len(rows) - len(new)
    anchor = Anchor(0, nodes[0, :3].copy(), _LOOSE if ties >= _TIES_FOR_FRAME else _EXACT)
    prior = survey_prior(system, tables + fixes, size_known=ties >= _TIES_FOR_SIZE)
    batch = Batch(chain, tables + fixes, system, prior, nodes, [anchor], [], rows[new])
    batch.unknowns.calibrate(mapper.slam.mean)
    batch.solve("refining")
    counts, good = checks.support(batch, rows[new], [names[beacon] is None for beacon in new])
    kept, dropped = rows[new][good], rows[new][~good]
    for table in tables:
        table.beacons[np.isin(table.beacons, dropped)] = UNNAMED
    batch.solve("refining", warm=True)
    checks.warn_of_doubts(batch)
    if lap.whole_tags.observations:
        row_of = {name: rows[at] for name, at in mapper.named.items() if rows[at] not in dropped}
        batch = tags.with_whole_tags(batch, lap.whole_tags.tables(), row_of, ties >= _TIES_FOR_SIZE)

    ids = new_map.ids_for([names[beacon] for beacon in new[good]], known, recorder.names)
    result = new_map.joined(known, new_map.surveyed(batch, kept, ids, not (len(known) or fixes)))
    left_out = [name for name in recorder.names if result.index_of(name) is None]
    counts = counts[[*range(len(known)), *kept]]
    return Survey(result, len(known), counts, batch.unknowns.nodes[:, :3], left_out)


def _first_pass(chain: Chain, tables: list[Sightings], system: System) -> tuple[Mapper, Array]:
    """The SLAM filter after the drive, and its states at each node."""
    if not tables:
        raise InputError("there are position fixes, but no observation of a beacon to survey from")
    if not (chain.wheeled or any(table.model is RANGE_BEARING for table in tables)):
        raise InputError(
            "a survey without odometry needs a sensor that measures both range and bearing, such "
            "as a camera that sees tags. Ranges or bearings alone need odometry"
        )
    mapper = Mapper(tables, system)
    nodes = mapper.run(chain)
    if not len(mapper.slam.points):
        raise InputError(
            "no beacon could be placed. Ranges or bearings alone need ids, odometry, and a drive "
            "with turns"
        )
    return mapper, nodes


def _longest_lap(recorder: SurveyRecorder) -> Lap:
    lap = max(recorder.laps, key=lambda each: each.sightings.observations, default=None)
    if lap is None or not lap.sightings.observations:
        raise InputError("there is no odometry, or no usable observation, to survey from")
    if len(recorder.laps) > 1:
        _log.warning("time jumps back in the bag: only its longest part is surveyed")
    return lap
