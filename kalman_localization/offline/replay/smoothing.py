"""The best track in hindsight, at the stamps of the published poses."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from kalman_localization.arrays import Array
from kalman_localization.localization.beacon_model import off_axis, on_axis
from kalman_localization.localization.layout import MOTION
from kalman_localization.localization.options import Options
from kalman_localization.localization.results import Estimate, PoseCovariance
from kalman_localization.localization.se2 import Pose
from kalman_localization.localization.unobservable import Unobservable
from kalman_localization.offline.batch import paths
from kalman_localization.offline.batch.batch import Anchor, Batch
from kalman_localization.offline.batch.chain import Chain
from kalman_localization.offline.batch.recording import Lap, Recorder

_CALIBRATION_DOUBT = 4.0
"""The filter's calibration came from the same data, so it counts for less as a prior."""
_REMATCH_GATE = 14.0
_LEAP = 0.03


def smooth(recorder: Recorder) -> Iterator[Estimate]:
    """One estimate for each that the recorder gave."""
    for lap in recorder.laps:
        if lap.fixes:
            yield from _smooth_lap(lap, recorder, recorder.options)


def _smooth_lap(lap: Lap, recorder: Recorder, options: Options) -> Iterator[Estimate]:
    stamps, odometry, filtered = lap.odometry()
    chain = _with_nodes_at_leaps(Chain.along(stamps, odometry), lap, filtered)
    known, layout = recorder.learned
    learned = replace(known, covariance=_CALIBRATION_DOUBT * known.covariance)
    for index in layout.mounts:  # Least squares would take the odometry's jitter for mount error.
        learned = learned.pinned(index, known.mean.item(index))
    poses, anchors, cuts = _start(lap, chain, filtered)
    sightings = lap.sightings()
    batch = Batch(
        chain, sightings, recorder.beacons, learned, layout, options, poses, anchors, cuts
    )
    batch.solve("smoothing")
    if _rematch(batch):
        batch.solve("smoothing", warm=True)

    published = stamps[np.isfinite(filtered[:, 0])]
    nodes, poses = chain.poses_at(published, batch.poses, batch.state[3:MOTION])
    covariances = _upper(replace(batch, learned=known).information().pose_covariances())
    unobservable = Unobservable.of(replace(known, mean=batch.state), layout, options)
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
    fixed = np.searchsorted(chain.stamps, [fix.estimate.stamp for fix in lap.fixes])
    moved = np.searchsorted(chain.stamps, [fix.since for fix in lap.fixes], side="right")
    steps = np.nan_to_num(np.abs(np.diff(paths.positions(filtered))))
    leaps = np.flatnonzero(steps - np.abs(np.diff(paths.positions(chain.odometry))) > _LEAP) + 1
    extra = np.concatenate([fixed, np.minimum(moved, fixed), leaps])
    return chain._replace(nodes=np.union1d(chain.nodes, extra))


def _start(lap: Lap, chain: Chain, filtered: Array) -> tuple[Array, list[Anchor], list[int]]:
    """The filter's poses, except that each fix reaches back to when the robot was moved."""
    stamps, odometry = chain.stamps[chain.nodes], chain.odometry[chain.nodes]
    poses, anchors, cuts = filtered[chain.nodes], [], []
    previous = -1
    for (stamp, pose, covariance), since in lap.fixes:
        node = int(np.searchsorted(stamps, stamp))
        first = min(max(int(np.searchsorted(stamps, since, side="right")), previous + 1), node)
        poses[first:node] = paths.compose(
            poses[node], paths.between(odometry[node], odometry[first:node])
        )
        anchors.append(Anchor(node, np.array(pose), np.array(covariance.rows())))
        cuts += [first] * (previous >= 0)
        previous = node
    return poses, anchors, cuts


def _rematch(batch: Batch) -> bool:
    """Match the points without ids again, now that the poses are better. True if there are any."""
    sightings = batch.sightings
    rows = np.flatnonzero(~sightings["named"] & np.isfinite(sightings["measured"]).all(axis=1))
    if not len(rows):
        return False
    again = sightings[rows]
    view = batch.views(again)
    x, y, heading, scale, offset, _, bearing_offset = view
    ranges, bearings = again["measured"].T
    ranges, bearings = (
        (on_axis(view, ranges, off_axis(bearings)) - offset) / scale,
        bearings - bearing_offset,
    )
    best, chosen = np.full(len(rows), _REMATCH_GATE), np.full(len(rows), -1)
    points = x + 1j * y + ranges * np.exp(1j * (heading + bearings))
    for beacons in batch.beacons.nearest(points, min(len(batch.beacons), 3)).T:
        again["beacon"] = beacons
        misfits = batch.distances(again)
        chosen, best = np.where(misfits < best, beacons, chosen), np.minimum(misfits, best)
    sightings["beacon"][rows] = chosen
    return True
