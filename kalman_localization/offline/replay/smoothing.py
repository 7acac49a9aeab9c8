"""The best track in hindsight, at the stamps of the published poses."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from kalman_localization.arrays import Array
from kalman_localization.localization.integrity.output import any_heading
from kalman_localization.localization.integrity.unobservable import Unobservable
from kalman_localization.localization.models.catalog import RANGE_BEARING
from kalman_localization.localization.models.observations import UNNAMED
from kalman_localization.localization.results import Estimate, PoseCovariance
from kalman_localization.localization.se2 import Pose
from kalman_localization.localization.tracking.belief import Belief
from kalman_localization.offline.batch import paths
from kalman_localization.offline.batch.chain import Chain
from kalman_localization.offline.batch.locating import FITS
from kalman_localization.offline.batch.problem import Anchor, Batch
from kalman_localization.offline.batch.recording import Lap, Recorder
from kalman_localization.offline.batch.sightings import Sightings

_CALIBRATION_DOUBT = 4.0
"""The filter's calibration came from the same data, so it counts for less as a prior."""
_REMATCH_CHOICES = 3
"""The beacons nearest to a point, of which one fits it best."""
_MOST_FREE_ERRORS = 300
"""Of beacons, whose doubt goes into the covariance. Each costs a solve along the whole run."""
_LEAP = 0.03
"""Metres by which the filter moved more than the odometry, in one message."""


def smooth(recorder: Recorder) -> Iterator[Estimate]:
    """One estimate for each that the recorder gave."""
    for lap in recorder.laps:
        if lap.placements:
            yield from _smooth_lap(lap, recorder)


def _smooth_lap(lap: Lap, recorder: Recorder) -> Iterator[Estimate]:
    known, system = recorder.learned
    filtered, tables = lap.published(), lap.sightings.tables()
    chain = _with_nodes_at_leaps(lap.chain(system.options.has_odometry), lap, filtered)
    learned = replace(known, covariance=_CALIBRATION_DOUBT * known.covariance)
    # Least squares would take the odometry's jitter for mount error.
    for index in system.columns("mount_x", "mount_y"):
        learned = learned.pinned(index, 0.0 if known.pivot else known.mean.item(index))
    for table in tables if known.pivot else ():  # As in the filter, the nodes are the antenna's.
        table.mounts[:] = 0.0
    poses, anchors, cuts = _start(lap, chain, filtered)
    nodes = np.pad(poses, ((0, 0), (0, system.motion.kinematic - 3)))
    # The filter has learned the beacons' errors only where the geometry shows them.
    errors = known.beacon_states.constants(known.gaussian)
    batch = Batch(chain, tables, system, learned, nodes, anchors, cuts, errors=errors)
    batch.solve("smoothing")
    if sum(_rematch(batch, table) for table in batch.sightings):
        batch.solve("smoothing", warm=True)
    yield from _estimates(batch, known, chain.stamps[np.isfinite(filtered[:, 0])])


def _estimates(batch: Batch, known: Belief, stamps: Array) -> Iterator[Estimate]:
    """At these stamps, with the doubt of the calibration and of the beacons' errors."""
    chain, system = batch.chain, batch.system
    nodes, states = chain.states_at(stamps, system.motion, batch.nodes, batch.state)
    affordable = batch.beacon_errors.size <= _MOST_FREE_ERRORS
    doubting = replace(batch, learned=known, free_errors=affordable)
    covariances = _upper(doubting.information().pose_covariances())[nodes]
    unobservable = Unobservable.of(replace(known, mean=batch.state), system)
    period = float(np.median(np.diff(chain.stamps))) if len(chain.stamps) > 1 else 0.0
    rows = zip(stamps, states[:, :3], covariances, chain.velocities(stamps), strict=True)
    for stamp, pose, covariance, velocity in rows:
        spread = PoseCovariance(*covariance.tolist())
        if known.pivot:
            spread = spread._replace(cov_x_yaw=0.0, cov_y_yaw=0.0, var_yaw=0.0)
            spread = spread.plus(any_heading(known.pivot.mount))
        published = unobservable.applied(Pose(*pose.tolist()), spread, velocity.tolist(), period)
        yield Estimate(float(stamp), *published)


def _upper(covariances: Array) -> Array:
    rows, columns = np.triu_indices(3)
    return covariances[:, rows, columns]


def _with_nodes_at_leaps(chain: Chain, lap: Lap, filtered: Array) -> Chain:
    """A parked robot has no nodes, but can be shoved, carried or given a pose."""
    placed = np.searchsorted(chain.stamps, [each.estimate.stamp for each in lap.placements])
    moved = np.searchsorted(chain.stamps, [each.since for each in lap.placements], side="right")
    steps = np.nan_to_num(np.abs(np.diff(paths.positions(filtered))))
    leaps = np.flatnonzero(steps - np.abs(np.diff(paths.positions(chain.odometry))) > _LEAP) + 1
    extra = np.concatenate([placed, np.minimum(moved, placed), leaps[: len(leaps) * chain.wheeled]])
    return chain._replace(nodes=np.union1d(chain.nodes, extra))


def _start(lap: Lap, chain: Chain, filtered: Array) -> tuple[Array, list[Anchor], list[int]]:
    """The filter's poses, except that each placement reaches back to when the robot was moved."""
    stamps, odometry = chain.stamps[chain.nodes], chain.odometry[chain.nodes]
    poses, anchors, cuts = filtered[chain.nodes], [], []
    previous = -1
    for (stamp, pose, covariance), since in lap.placements:
        node = int(np.searchsorted(stamps, stamp))
        first = min(max(int(np.searchsorted(stamps, since, side="right")), previous + 1), node)
        poses[first:node] = paths.compose(
            poses[node], paths.between(odometry[node], odometry[first:node])
        )
        anchors.append(Anchor(node, np.array(pose), np.array(covariance.rows())))
        cuts += [first] * (previous >= 0)
        previous = node
    return poses, anchors, cuts


def _rematch(batch: Batch, sightings: Sightings) -> bool:
    """Match the points without ids again, now that the poses are better. True if there are any."""
    if sightings.model is not RANGE_BEARING or sightings.named.all():
        return False
    again, beacons = sightings.take(~sightings.named), batch.system.beacons
    view = batch.looks(again).view
    points = again.model.locate(view, again.measured).points(view.position, view.heading)
    best, chosen = np.full(len(points), FITS), np.full(len(points), UNNAMED)
    for rows in beacons.nearest(points, min(len(beacons), _REMATCH_CHOICES)).T:
        misfits = batch.misfits(again._replace(beacons=rows))
        chosen, best = np.where(misfits < best, rows, chosen), np.minimum(misfits, best)
    sightings.beacons[~sightings.named] = chosen
    return True
