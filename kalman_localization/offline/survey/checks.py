"""Whether a surveyed map can be trusted, and which part of the drive to repeat if not."""

from typing import NamedTuple

import numpy as np

from kalman_localization.arrays import Array, Indices, Mask, Points
from kalman_localization.localization.beacons import BeaconMap
from kalman_localization.localization.models.observations import UNNAMED
from kalman_localization.offline.batch.problem import Batch
from kalman_localization.offline.survey.ghosts import GLANCE, ghost_stamps
from kalman_localization.offline.survey.halves import Halves, compare_halves
from kalman_localization.offline.survey.loops import find_loops
from kalman_localization.offline.survey.sighted import Sighted
from kalman_localization.offline.survey.tracks import Tracks

_HALVES_DIFFER = 4.0
"""Times the expected gap between the halves, beyond which a beacon fails."""
_HARMLESS = 2.0
"""Times the noise of one sighting. A smaller gap only widens `std`."""
_SIZES_DIFFER = 0.15
"""The logarithm of a ratio of lengths that is beyond worn tyres and a poorly calibrated camera."""
_TAG_SIZE = "Check first that the detector and tag_size have the edge of the black square"
_ONE_PART = 10.0
"""Seconds. Findings of one kind that are closer are one part of the drive."""
_MEDIAN_GAP = 0.83
"""Of a circular Gaussian error, over its root mean square."""


class Flaw(NamedTuple):
    """A part of the drive that has to be repeated."""

    begin: float
    end: float
    """Stamps."""
    reason: str
    rows: Indices
    """The beacons that it concerns."""


class Check(NamedTuple):
    """The result. Arrays have an entry for each row of the batch's map."""

    flaws: list[Flaw]
    halves: Halves
    excess: float
    """How much more the halves differ than least squares expects, and at least 1."""
    least_stds: Array
    """What the differences and flaws show of each beacon's error, in metres."""


def check(batch: Batch, names: Indices) -> Check:
    """`batch` is solved, with no given beacons and no fixes. `names` has each row's id."""
    sighted = Sighted.of(batch)
    blurs, least = sighted.blurs(), np.zeros(sighted.rows)
    stamps = batch.chain.stamps[batch.chain.nodes]

    slips = "the robot seems to have been carried, or its wheels slipped"
    flaws = [Flaw(*part, slips, np.zeros(0, int)) for part in _parts(stamps[batch.slips()])]

    nameless = sighted.take(names[sighted.beacons] == UNNAMED)
    for begin, end in _parts(ghost_stamps(batch, nameless)):
        during = (nameless.stamps >= begin) & (nameless.stamps <= end + 2 * GLANCE)
        rows = np.unique(nameless.beacons[during])
        twice = "the robot saw other beacons than before at this place, so some may be mapped twice"
        flaws.append(Flaw(begin, end, twice, rows))
        least[rows] = _spacing(batch.unknowns.points[batch.free_beacons])

    flaws += _open_loops(batch, names) if len(nameless.stamps) else []

    moved = np.zeros(sighted.rows, dtype=bool)
    for row, run in sighted.absences():
        moved[row] = True
        least[row] = max(least[row], np.median((sighted.misfits * sighted.noise)[run]) ** 0.5 / 2)
        elsewhere = "beacons were seen away from their places in the map, as if they had been moved"
        flaws.append(
            Flaw(sighted.stamps[run[0]], sighted.stamps[run[-1]], elsewhere, np.array([row]))
        )

    halves = compare_halves(batch, sighted)
    rows, gaps, expected = halves
    # The map lies between the halves, and either of them may be the right one.
    least[rows] = np.maximum(least[rows], gaps / 2 / np.sqrt(2))
    failed = gaps > np.maximum(_HALVES_DIFFER * expected, _HARMLESS * blurs[rows])
    for row in rows[failed & ~moved[rows]].tolist():
        begin, end = _closest_pass(sighted, sighted.beacons == row)
        differ = "the two halves of the drive put beacons in different places"
        flaws.append(Flaw(begin, end, differ, np.array([row])))
    excess = float(np.median(gaps / expected)) / _MEDIAN_GAP if len(rows) else 1.0
    return Check(_joined(flaws), halves, max(excess, 1.0), least)


def size_conflict(batch: Batch, has_tags: bool) -> str:
    """What is wrong if ranges and wheels differ by more than any calibration explains."""
    system, learned = batch.system, batch.unknowns.state[: batch.system.size]
    if not system.options.has_odometry:
        return ""
    wheels, stated = system.motion.column("odometry.distance_scale"), system.prior.mean
    for sensor in (table.sensor for table in batch.sightings):
        columns = [wheels, sensor.column("range_scale")]
        ratio = float(np.prod(learned[columns] / stated[columns]))
        if abs(np.log(ratio)) > _SIZES_DIFFER:
            advice = _TAG_SIZE if has_tags else "Check the unit of the ranges"
            return (
                f"{sensor.name} measures distances {ratio:.2f} times as long as the wheels do, so "
                f"the map's size is in doubt. {advice}, and then the wheels' radius"
            )
    return ""


def _open_loops(batch: Batch, names: Indices) -> list[Flaw]:
    tracks, flaws = Tracks(batch, names), []
    reason = "a loop stays open, as the beacons fit in several ways, so some may be mapped twice"
    for loop in find_loops(tracks, tracks.rows):
        later = np.max(loop.pairs, axis=1)
        flaws.append(Flaw(tracks.begins[later].min(), tracks.begins[later].max(), reason, later))
    return flaws


def _parts(stamps: Array) -> list[tuple[float, float]]:
    groups = np.split(stamps, np.flatnonzero(np.diff(stamps) > _ONE_PART) + 1)
    return [(float(each[0]), float(each[-1])) for each in groups if len(each)]


def _spacing(points: Points) -> float:
    return BeaconMap([""] * len(points), points.view(float)).spacing


def _closest_pass(sighted: Sighted, own: Mask) -> tuple[float, float]:
    """The seconds around the best of these sightings."""
    stamps = sighted.stamps[own]
    near = stamps[np.abs(stamps - stamps[sighted.noise[own].argmin()]) < _ONE_PART / 2]
    return float(near[0]), float(near[-1])


def _joined(flaws: list[Flaw]) -> list[Flaw]:
    """In the order of time, with those of one kind that follow each other made one."""
    joined: list[Flaw] = []
    for flaw in sorted(flaws, key=lambda each: (each.reason, each.begin)):
        if joined and flaw.reason == joined[-1].reason and flaw.begin < joined[-1].end + _ONE_PART:
            last = joined.pop()
            flaw = last._replace(end=max(last.end, flaw.end), rows=np.union1d(last.rows, flaw.rows))
        joined.append(flaw)
    return sorted(joined, key=lambda each: each.begin)
