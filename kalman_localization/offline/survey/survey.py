"""From a recorded drive to a map: SLAM, a batch pass that closes loops, a check, and a frame."""

import logging
from typing import NamedTuple

import numpy as np

from kalman_localization.arrays import Array, Indices
from kalman_localization.errors import InputError
from kalman_localization.localization.beacons import BeaconMap
from kalman_localization.localization.models.catalog import RANGE_BEARING
from kalman_localization.localization.models.observations import UNNAMED
from kalman_localization.localization.models.range import Range
from kalman_localization.localization.models.system import System
from kalman_localization.localization.options import Options
from kalman_localization.offline.batch.chain import Chain
from kalman_localization.offline.batch.priors import survey_prior
from kalman_localization.offline.batch.problem import Batch
from kalman_localization.offline.batch.recording import Lap
from kalman_localization.offline.batch.sightings import Sightings
from kalman_localization.offline.batch.terms import Anchor
from kalman_localization.offline.survey import checks, doubt, new_map, placing, tags
from kalman_localization.offline.survey.alignment import Alignment, align
from kalman_localization.offline.survey.first_pass import FirstPass
from kalman_localization.offline.survey.fixes import Fixes, deserving
from kalman_localization.offline.survey.framing import EXACT, Frame, in_frame
from kalman_localization.offline.survey.gathering import SurveyRecorder
from kalman_localization.offline.survey.reference import Reference
from kalman_localization.offline.survey.refining import refined
from kalman_localization.offline.survey.sighted import Sighted

_NO_BEACON = (
    "no beacon could be placed. Each has to stand still and be seen several times. Ranges or "
    "bearings alone need ids, odometry, and a drive with turns"
)

_log = logging.getLogger(__name__)


class Survey(NamedTuple):
    """The map, which begins with the `known` beacons as they were given."""

    beacons: BeaconMap
    known: int
    sightings: Indices
    """How many fit each beacon."""
    stamps: Array
    path: Array
    left_out: list[str]
    """Ids that were seen but could not be placed."""
    flaws: list[checks.Flaw]
    """Their rows are those of `beacons`."""
    halves: Array
    """For each beacon that both halves of the drive saw, the metres between their places for it."""
    alignment: Alignment | None
    fixes: Fixes
    size_conflict: str
    """Why the map's size cannot be trusted, if it cannot."""


def survey(
    recorder: SurveyRecorder, options: Options, reference: Reference | None = None
) -> Survey:
    """Raises InputError if the drive does not give a map, or `reference` no frame for it."""
    lap, known = _longest_lap(recorder), recorder.localizer.beacons
    chain, tables = lap.chain(options.has_odometry), lap.sightings.tables()
    if not options.has_odometry:  # Between nodes, only the odometry could tell the SLAM the motion.
        chain = chain._replace(nodes=np.arange(len(chain.stamps)))
    own, track_ids = _in_own_frame(chain, _of_beacons(tables), recorder.localizer.learned[1])
    tracks, nodes = own.free_beacons, own.unknowns.nodes
    placed = [each for each in tables if each.model.senses_position and not each.model.uses_map]
    fixes = deserving(placed, chain, nodes)
    check, ids = checks.check(own, track_ids), track_ids[tracks]
    names = [None if name == UNNAMED else recorder.names[name] for name in ids.tolist()]
    blurs = Sighted.of(own).blurs()[tracks]

    alignment = None if reference is None else align(reference, chain, nodes)
    start = alignment.frame if alignment else fixes.start
    start = placing.start_pose(lap, chain, nodes) if start is None else start
    start, given = placing.place(own.unknowns.points[tracks], names, known, start)
    frame = Frame(start, known, given, fixes, alignment.anchors if alignment else [])
    batch, new = in_frame(own, frame, blurs), given < 0
    sighted = Sighted.of(batch)
    counts = sighted.counts(sighted.fits)
    _warn_of_given(known, counts, sighted.counts())
    if lap.whole_tags.observations:
        rows = np.where(new, len(known) + np.arange(len(new)), given)
        row_of = dict(zip(ids[ids != UNNAMED].tolist(), rows[ids != UNNAMED].tolist(), strict=True))
        batch = tags.with_whole_tags(batch, lap.whole_tags.tables(), row_of, frame.size_known)

    stds = doubt.stds_of(batch, check.excess, blurs[new], frame.floating, frame.size_known)
    new_ids = new_map.ids_for([names[at] for at in np.flatnonzero(new)], known, recorder.names)
    least = np.maximum(check.least_stds[tracks[new]], 0.0 if len(known) else fixes.lasting)
    surveyed = new_map.surveyed(batch, new_ids, np.maximum(stds, least))
    beacons = new_map.joined(known, surveyed)
    rows = np.where(new, len(known) + np.cumsum(new) - 1, given)
    return Survey(
        beacons,
        len(known),
        counts[[*range(len(known)), *batch.free_beacons]],
        chain.stamps[chain.nodes],
        batch.unknowns.nodes[:, :3],
        [name for name in recorder.names if beacons.index_of(name) is None],
        [flaw._replace(rows=rows[np.isin(tracks, flaw.rows)]) for flaw in check.flaws],
        check.halves.gaps,
        alignment,
        fixes,
        "" if frame.size_known else checks.size_conflict(own, lap.whole_tags.observations > 0),
    )


def _of_beacons(tables: list[Sightings]) -> list[Sightings]:
    if differences := [each.sensor.name for each in tables if each.model.shares_offset]:
        raise InputError(
            f"{differences[0]} measures time differences of arrival, from which anchors cannot be "
            "surveyed. Take that sensor out of sensors, and measure its anchors by other means"
        )
    if not (of_beacons := [each for each in tables if each.model.uses_map]):
        raise InputError("there are position fixes, but no observation of a beacon to survey from")
    return of_beacons


def _in_own_frame(chain: Chain, tables: list[Sightings], system: System) -> tuple[Batch, Indices]:
    """The solved problem with the start pose as its frame, and the id of each row of its map."""
    if not (chain.wheeled or any(table.model is RANGE_BEARING for table in tables)):
        raise InputError(
            "a survey without odometry needs a sensor that measures both range and bearing, such "
            "as a camera that sees tags. Ranges or bearings alone need odometry"
        )
    first = FirstPass(tables, system)
    nodes, names = first.run(chain), np.array(first.names)
    if not len(names):
        raise InputError(_NO_BEACON)
    matched = [
        table._replace(beacons=tracks) for table, tracks in zip(tables, first.matched, strict=True)
    ]
    system = System(
        system.options, BeaconMap([""] * len(names), np.array(first.points).view(float))
    )
    prior, anchor = (
        survey_prior(system, tables, size_known=False),
        Anchor(0, nodes[0, :3].copy(), EXACT),
    )
    batch = Batch(chain, matched, system, prior, nodes, [anchor], [], np.arange(len(names)))
    batch.unknowns.calibrate(first.belief.mean)
    batch = refined(batch, names, [table.beacons for table in tables])
    if not len(batch.free_beacons):
        raise InputError(_NO_BEACON)
    batch.solve("refining", warm=True)
    if all(isinstance(table.model, Range) for table in tables):
        _log.warning("ranges are taken to be level: beacons above the sensor will be misplaced")
    return batch, names


def _warn_of_given(known: BeaconMap, fitting: Indices, seen: Indices) -> None:
    if wrong := [name for row, name in enumerate(known.ids) if 2 * fitting[row] < seen[row]]:
        _log.warning(
            "these given beacons were not seen where the given map has them: %s. Remove them from "
            "it to have them measured",
            ", ".join(wrong),
        )


def _longest_lap(recorder: SurveyRecorder) -> Lap:
    lap = max(recorder.laps, key=lambda each: each.sightings.observations, default=None)
    if lap is None or not lap.sightings.observations:
        raise InputError("there is no odometry, or no usable observation, to survey from")
    if len(recorder.laps) > 1:
        _log.warning("time jumps back in the bag: only its longest part is surveyed")
    return lap
