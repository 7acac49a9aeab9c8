"""The best track in hindsight, at the stamps of the published poses."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from kalman_localization.arrays import Array
from kalman_localization.localization.integrity.unobservable import Unobservable
from kalman_localization.localization.models.catalog import RANGE_BEARING
from kalman_localization.localization.models.observations import UNNAMED
from kalman_localization.localization.results import Estimate, PoseCovariance
from kalman_localization.localization.se2 import Pose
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
_LEAP = 0.03
"""Metres by which the filter moved more than the odometry, in one message."""


def smooth(recorder: Recorder) -> Iterator[Estimate]:
    """One estimate for each that the recorder gave."""
    for lap in recorder.laps:
        if lap.placements:
            yield from _smooth_lap(lap, recorder)


def _smooth_lap(lap: Lap, recorder: Recorder) -> Iterator[Estimate]:
    stamps, odometry, filtered = lap.odometry()
    chain = _with_nodes_at_leaps(Chain.along(stamps, odometry), lap, filtered)
    known, system = recorder.learned
    learned = replace(known, covariance=_CALIBRATION_DOUBT * known.covariance)
    # Least squares would take the odometry's jitter for mount error.
    for index in system.columns("mount_x", "mount_y"):
        learned = learned.pinned(index, known.mean.item(index))
    poses, anchors, cuts = _start(lap, chain, filtered)
    batch = Batch(chain, lap.sightings.tables(), system, learned, poses, anchors, cuts)
    batch.solve("smoothing")
    if sum(_rematch(batch, table) for table in batch.sightings):
        batch.solve("smoothing", warm=True)

    published = stamps[np.isfinite(filtered[:, 0])]
    nodes, poses = chain.states_at(published, system.motion, batch.nodes, batch.state)
    covariances = _upper(replace(batch, learned=known).information().pose_covariances())
    unobservable = Unobservable.of(replace(known, mean=batch.state), system)
    period = float(np.median(np.diff(stamps))) if len(stamps) > 1 else 0.0
    rows = zip(published, poses, covariances[nodes], chain.velocities(published), strict=True)
    for stamp, pose, covariance, velocity in rows:
        spread = PoseCovariance(*covariance.tolist())
        yield Estimate(
            float(stamp),
            *unobservable.applied(Pose(*pose.tolist()), spread, velocity.tolist(), period),
        )


def _upper(covariances: Array) -> Array:
    rows, columns = np.triu_indices(3)
    return covariances[:, rows, columns]


def _with_nodes_at_leaps(chain: Chain, lap: Lap, filtered: Array) -> Chain:
    """A parked robot has no nodes, but can be shoved, carried or given a pose."""
    placed = np.searchsorted(chain.stamps, [each.estimate.stamp for each in lap.placements])
    moved = np.searchsorted(chain.stamps, [each.since for each in lap.placements], side="right")
    steps = np.nan_to_num(np.abs(np.diff(paths.positions(filtered))))
    leaps = np.flatnonzero(steps - np.abs(np.diff(paths.positions(chain.odometry))) > _LEAP) + 1
    extra = np.concatenate([placed, np.minimum(moved, placed), leaps])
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
