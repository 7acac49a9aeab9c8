"""Laying the surveyed track on the poses that another localizer gave for the same drive.

That localizer may have been lost for a while. So the fit is by consensus, as in RANSAC.
"""

import logging
from typing import NamedTuple

import numpy as np

from kalman_localization.arrays import Array, Mask, Points
from kalman_localization.errors import InputError
from kalman_localization.localization.se2 import wrap
from kalman_localization.offline.batch import paths
from kalman_localization.offline.batch.chain import Chain
from kalman_localization.offline.batch.terms import Anchor
from kalman_localization.offline.survey import placing
from kalman_localization.offline.survey.reference import Reference

_CONVERGED = 0.5
"""Metres. A pose that states a larger standard deviation is a guess."""
_AGREES, _BEND, _HEADING_AGREES = 0.25, 0.02, 0.25
"""Metres, a share of the drive's radius, and radians within which a pose agrees with a fit."""
_STEP = 0.1
"""Metres of driving for which one pose is kept, so that parking does not outvote driving."""
_TRIES, _REFITS = 40, 6
_FEWEST_POSES = 5
_SMALLEST_SHARE = 0.25
"""Of the poses, which must agree."""
_SMALLEST_RADIUS = 0.5
"""Metres, as a root mean square. Nearer together, the poses hardly show how the map is turned."""
_SIZE_ERROR = 0.1
"""The most by which the survey's size is taken to be off."""
_ANCHOR_SPACING, _MOST_ANCHORS = 2.0, 50
"""Metres of driving after which the other localizer's error is a new one, and a bound on cost."""
_CELL, _HEADING_STD = 0.05, 0.1
"""An occupancy map's usual resolution, and so the least error of a pose in it; and radians."""

_log = logging.getLogger(__name__)


class Alignment(NamedTuple):
    """The survey's frame in the reference's, and how well that fits."""

    frame: Array
    anchors: list[Anchor]
    """Poses that agree, for the batch pass. They give the map its size as well."""
    topic: str
    used: int
    poses: int
    rms: float
    """Metres between the track and the poses that were used."""


def align(reference: Reference, chain: Chain, nodes: Array) -> Alignment:
    """Raises InputError if the poses do not give a frame."""
    topic, stamps = reference.topic, chain.stamps[chain.nodes]
    during = (reference.stamps >= chain.stamps[0]) & (reference.stamps <= chain.stamps[-1])
    if not during.any():
        raise InputError(f"no pose on {topic} is stamped during the drive. Do the clocks differ?")
    if not (usable := during & (reference.stds <= _CONVERGED)).any():
        raise InputError(
            f"every pose on {topic} states an error over {_CONVERGED} m. Give the localizer its "
            "initial pose, let it converge, and record again"
        )
    at, theirs = reference.stamps[usable], reference.poses[usable]
    driven = np.interp(at, stamps, paths.travel(nodes)[:, 0])
    spaced = np.flatnonzero(np.diff(driven // _STEP, append=np.inf))
    at, theirs, driven = at[spaced], theirs[spaced], driven[spaced]
    ours = paths.sample(stamps, nodes[:, :3], at)
    if len(at) < _FEWEST_POSES or _radius(ours) < _SMALLEST_RADIUS:
        raise InputError(
            f"the robot moved too little while {topic} had converged poses, so they do not show "
            "how the map is turned. Drive at least a few metres"
        )
    used = _consensus(ours, theirs, topic)
    rms = float(np.sqrt(np.mean(_misses(ours, theirs, used)[0][used] ** 2)))

    spacing = max(_ANCHOR_SPACING, np.ptp(driven[used]) / _MOST_ANCHORS)
    frame = placing.rigid_fit(paths.positions(ours[used]), paths.positions(theirs[used]))
    starts = np.unique(driven[used] // spacing, return_index=True)[1]
    stretches = np.split(np.flatnonzero(used), np.union1d(starts, used.sum() - 1)[1:])
    # Each stretch gives its middle pose, with the noise of its poses averaged.
    chosen = np.array([each[len(each) // 2] for each in stretches])
    misses = paths.positions(theirs) - placing.carried(paths.positions(ours), frame)
    mended = np.array([misses[each].mean() for each in stretches]) - misses[chosen]
    theirs[chosen, :2] += mended[:, None].view(float)
    nearest = np.minimum(np.searchsorted(stamps, at[chosen]), len(stamps) - 1)
    poses = paths.compose(theirs[chosen], paths.between(ours[chosen], nodes[nearest, :3]))
    covariance = np.diag(np.square([max(rms, _CELL), max(rms, _CELL), _HEADING_STD]))
    anchors = [
        Anchor(node, pose, covariance) for node, pose in zip(nearest.tolist(), poses, strict=True)
    ]
    return Alignment(frame, anchors, topic, int(used.sum()), len(used), rms)


def _consensus(ours: Array, theirs: Array, topic: str) -> Mask:
    """The poses that agree on a frame.

    A lost localizer follows the odometry, so its poses can agree on a wrong one. Of two frames the
    later wins, as localizers converge, unless the other has more than twice as many poses.
    """
    first = _largest_agreement(ours, theirs, np.ones(len(ours), dtype=bool))
    if not _is_enough(ours, first):
        raise InputError(
            f"the poses on {topic} do not fit the surveyed track: at best {first.sum()} of "
            f"{len(first)} agree with it. Was the localizer lost, or are they another robot's?"
        )
    second = _largest_agreement(ours, theirs, ~first)
    if not _is_enough(ours, second):
        return first
    is_later = np.flatnonzero(second).mean() > np.flatnonzero(first).mean()
    chosen = second if is_later and 2 * second.sum() >= first.sum() else first
    _log.warning(
        "the poses on %s give two different frames, and the %s one is used. Check the map in RViz",
        topic,
        "later" if (chosen is second) == is_later else "earlier",
    )
    return chosen


def _is_enough(ours: Array, used: Mask) -> bool:
    fewest = max(_FEWEST_POSES, _SMALLEST_SHARE * len(used))
    return bool(used.sum() >= fewest) and _radius(ours[used]) >= _SMALLEST_RADIUS


def _largest_agreement(ours: Array, theirs: Array, among: Mask) -> Mask:
    """Each try starts from a few poses in a row, and grows."""
    (rows,), best = np.nonzero(among), np.zeros(len(ours), dtype=bool)
    tolerance = _AGREES + _BEND * _radius(ours)
    for seed in np.array_split(rows, max(min(_TRIES, len(rows) // _FEWEST_POSES), 1)):
        used = np.isin(np.arange(len(ours)), seed)
        for _ in range(_REFITS):
            if used.sum() < 2:
                break
            distances, turns = _misses(ours, theirs, used)
            used = among & (distances < tolerance) & (turns < _HEADING_AGREES)
        best = used if used.sum() > best.sum() else best
    return best


def _misses(ours: Array, theirs: Array, used: Mask) -> tuple[Array, Array]:
    """Each pose's distance and angle from the track, once that is fitted to the `used` ones."""
    source, target = _centred(ours, used), _centred(theirs, used)
    factor = np.vdot(source[used], target[used]) / (np.vdot(source[used], source[used]).real + 1e-9)
    yaw, size = np.angle(factor), np.clip(abs(factor), 1 - _SIZE_ERROR, 1 + _SIZE_ERROR)
    distances = np.abs(target - size * np.exp(1j * yaw) * source)
    return distances, np.abs(wrap(theirs[:, 2] - ours[:, 2] - yaw))


def _centred(poses: Array, used: Mask) -> Points:
    return paths.positions(poses) - paths.positions(poses[used]).mean()


def _radius(poses: Array) -> float:
    return float(paths.positions(poses).std())
