"""The map's place on the globe, from a drive that has both satellite fixes and beacons.

The robot is localized twice, by each alone. The datum lays one track on the other.
"""

import cmath
import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from transforms3d.euler import euler2mat

from kalman_localization.arrays import Array
from kalman_localization.inputs.common.datum import REACH, Datum
from kalman_localization.inputs.fixes.satellites import SATELLITE_TYPES
from kalman_localization.inputs.parameters.schema import settings_from
from kalman_localization.inputs.pipeline import Pipeline
from kalman_localization.inputs.sensors.catalog import IMU_TYPE, gives_fixes
from kalman_localization.inputs.settings import Settings
from kalman_localization.localization.beacons import BeaconMap
from kalman_localization.localization.fitting.solver import cauchy
from kalman_localization.localization.se2 import wrap
from kalman_localization.offline.bags.feed import Feed
from kalman_localization.offline.bags.reader import BagReader
from kalman_localization.offline.batch import paths
from kalman_localization.offline.init.draft import Draft

_ON_GLOBE = (*SATELLITE_TYPES, IMU_TYPE)
_SAME_TIME = 0.25
"""Seconds from a pose of one track to the nearest of the other."""
_WIDEST_TURN = 0.05
"""Radians of standard deviation. A vaguer datum would put fixes a metre off within 20 m."""
_MISFIT = 7.8
"""Chi-square with three degrees of freedom at 95%. Most poses must agree better than this."""
_ITERATIONS = 10
_MUST_BE_SET = (
    "The datum must be set, and until then the satellite fixes are not used: {}. Set "
    "datum.latitude, datum.longitude and datum.yaw to the map's origin and the angle from east to "
    "its x axis, or run init on a longer drive that has both beacons and fixes."
)


class _Track(NamedTuple):
    stamps: Array
    poses: Array
    covariances: Array


class _Fit(NamedTuple):
    frame: Array
    """The map in the frame of the fixes."""
    position_std: float
    """Where the two tracks are best known."""
    yaw_std: float
    disagreeing: float
    """The share of the poses, with the better known counting more."""


def write_datum(datum: Datum, draft: Draft, why: str) -> None:
    """The reason stands above the first value."""
    first, *others = datum.parameters().items()
    draft.guess(*first, why)
    for name, value in others:
        draft.set(name, value)


def settle_datum(bag: BagReader, beacons: BeaconMap, draft: Draft) -> None:
    """Replace a datum that is only a place among the fixes, if anything else gives the frame."""
    settings = settings_from(draft.parameters)
    sky = {name: each for name, each in settings.sensors.items() if each.type in _ON_GLOBE}
    ground = {name: each for name, each in settings.sensors.items() if name not in sky}
    has_frame = len(beacons) or any(map(gives_fixes, ground.values()))
    if (among_fixes := settings.datum.stated) is None or not has_frame:
        return
    fit = None
    if ground:
        ours = _track(bag, replace(settings, sensors=ground), beacons)
        fit = _fitted(ours, _track(bag, replace(settings, sensors=sky), BeaconMap([], [])))
    if fit is None:
        why = "the drive has no part in which both the beacons and the fixes place the robot"
    elif fit.disagreeing > 0.5:
        why = "the track by the fixes does not have the shape of the track by the beacons"
    elif fit.yaw_std > _WIDEST_TURN:
        why = "the drive is too short, for the accuracy of its fixes, to tell how the map is turned"
    elif math.hypot(*fit.frame[:2]) > REACH / 2:
        why = "the map's origin is too far from the site, so shift the map's coordinates first"
    else:
        how = (
            "The datum was estimated from this drive. Its standard deviations are about "
            f"{fit.position_std:.2g} m on the drive, and {math.degrees(fit.yaw_std):.2g} degrees."
        )
        write_datum(_datum_at(fit.frame, among_fixes), draft, how)
        return
    for name in among_fixes.parameters():
        del draft.entries[name]
    draft.warnings.append(_MUST_BE_SET.format(why))
    for name in sky:
        kind = draft.sensors[name].entries["type"]
        draft.sensors[name].guess(
            "type", kind.value, "This sensor needs the datum, which is not set."
        )


def _track(bag: BagReader, settings: Settings, beacons: BeaconMap) -> _Track:
    pipeline = Pipeline(settings, beacons)
    estimates = [
        each.estimate for each in Feed(bag, pipeline, ("",)) if pipeline.assurance.localized
    ]
    estimates.sort()
    return _Track(
        np.array([each.stamp for each in estimates]),
        np.reshape([each.pose for each in estimates], (-1, 3)),
        np.reshape([each.covariance.rows() for each in estimates], (-1, 3, 3)),
    )


def _fitted(ours: _Track, theirs: _Track) -> _Fit | None:
    """By covariance intersection: the poses' errors last, so their information is averaged."""
    if not len(theirs.stamps):
        return None
    rows = np.minimum(np.searchsorted(theirs.stamps, ours.stamps), len(theirs.stamps) - 1)
    if not (shared := np.abs(theirs.stamps[rows] - ours.stamps) < _SAME_TIME).any():
        return None
    stamps, poses, own = (each[shared] for each in ours)
    theirs.poses[:, 2] = np.unwrap(theirs.poses[:, 2])
    targets, doubts = (
        paths.sample(theirs.stamps, theirs.poses, stamps),
        theirs.covariances[rows[shared]],
    )
    sharpness = 1 / np.trace((own + doubts)[:, :2, :2], axis1=1, axis2=2)
    places, goals = paths.positions(poses), paths.positions(targets)
    middle, centre = (np.average(each, weights=sharpness) for each in (places, goals))
    yaw = np.angle(np.vdot(sharpness * (places - middle), goals - centre))
    pivot, misfits = np.array([centre.real, centre.imag, yaw]), np.zeros(len(stamps))
    around = paths.between(np.array([middle.real, middle.imag, 0.0]), poses)
    for _ in range(_ITERATIONS):
        moved, turn = paths.compose(pivot, around), euler2mat(0.0, 0.0, pivot[2])
        errors, slopes = targets - moved, np.tile(np.eye(3), (len(stamps), 1, 1))
        errors[:, 2] = wrap(errors[:, 2])
        slopes[:, 0, 2], slopes[:, 1, 2] = pivot[1] - moved[:, 1], moved[:, 0] - pivot[0]
        inverses = np.linalg.inv(doubts + turn @ own @ turn.T)
        shares = sharpness * cauchy(_MISFIT)(misfits)
        weighted = (shares / shares.sum())[:, None, None] * slopes.swapaxes(1, 2) @ inverses
        covariance = np.linalg.inv((weighted @ slopes).sum(axis=0))
        pivot += covariance @ np.einsum("nij,nj->i", weighted, errors)
        misfits = np.einsum("ni,nij,nj->n", errors, inverses, errors)
    frame = paths.compose(pivot, np.array([-middle.real, -middle.imag, 0.0]))
    stds = np.sqrt(covariance.diagonal()).tolist()
    disagreeing = np.average(misfits > _MISFIT, weights=sharpness)
    return _Fit(frame, max(stds[:2]), stds[2], float(disagreeing))


def _datum_at(frame: Array, among_fixes: Datum) -> Datum:
    """East turns from place to place, so the yaw is taken anew at the origin."""
    origin = Datum(*among_fixes.to_globe(*frame[:2]), among_fixes.altitude)
    along_x = paths.compose(frame, np.array([100.0, 0.0, 0.0]))
    yaw = cmath.phase(origin.to_map(*among_fixes.to_globe(*along_x[:2]))[0])
    return origin._replace(yaw=round(yaw, 6))
