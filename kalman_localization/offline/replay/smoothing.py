"""The best track in hindsight, at the stamps of the published poses."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from kalman_localization.arrays import Array
from kalman_localization.localization.fitting.locating import FITS
from kalman_localization.localization.integrity.unobservable import Unobservable
from kalman_localization.localization.models.catalog import RANGE_BEARING
from kalman_localization.localization.models.observations import UNNAMED
from kalman_localization.localization.results import Estimate, PoseCovariance
from kalman_localization.localization.se2 import Pose
from kalman_localization.localization.tracking.belief import Belief
from kalman_localization.offline.batch import filtered
from kalman_localization.offline.batch.pivot import along_arm, pivot_of
from kalman_localization.offline.batch.priors import after_filter, holding_unlearned
from kalman_localization.offline.batch.problem import Batch
from kalman_localization.offline.batch.recording import Lap, Recorder
from kalman_localization.offline.batch.sightings import Sightings

_REMATCH_CHOICES = 3
"""The beacons nearest to a point, of which one fits it best."""
_MOST_FREE_ERRORS = 300
"""Of beacons, whose doubt goes into the covariance. Each costs a solve along the whole run."""


def smooth(recorder: Recorder) -> Iterator[Estimate]:
    """One estimate for each that the recorder gave."""
    for lap in recorder.laps:
        if lap.placements:
            yield from _smooth_lap(lap, recorder)


def _smooth_lap(lap: Lap, recorder: Recorder) -> Iterator[Estimate]:
    known, system = recorder.localizer.learned
    tables = lap.sightings.tables()
    chain = filtered.with_nodes_at_leaps(lap.chain(system.options.has_odometry), lap)
    if pivot := pivot_of(chain, tables):
        for table in tables:
            table.mounts[:] -= pivot
    poses, anchors, cuts = filtered.start(lap, chain, pivot)
    nodes = np.pad(poses, ((0, 0), (0, system.motion.kinematic - 3)))
    # The filter has learned the beacons' errors only where the geometry shows them.
    errors = known.beacon_states.constants(known.gaussian)
    prior = after_filter(known, system, tables)
    held = holding_unlearned(prior, known, system)
    batch = Batch(chain, tables, system, held, nodes, anchors, cuts, errors=errors)
    batch.motion_noise = filtered.motion_noise(lap, chain.stamps[chain.nodes[1:]])
    batch.unknowns.calibrate(known.mean)
    batch.solve("smoothing")
    if sum(_rematch(batch, table) for table in batch.sightings):
        batch.solve("smoothing", warm=True)
    yield from _estimates(batch, prior, chain.stamps[np.isfinite(lap.published()[:, 0])], pivot)


def _estimates(
    batch: Batch, prior: Belief, stamps: Array, pivot: Pose | None
) -> Iterator[Estimate]:
    """At these stamps, with the doubt of the calibration and of the beacons' errors."""
    chain, system, solved = batch.chain, batch.system, batch.unknowns
    nodes, states = chain.states_at(stamps, system.motion, solved.nodes, solved.state)
    affordable = solved.errors.size <= _MOST_FREE_ERRORS
    doubting = replace(batch, start=solved.nodes, learned=prior, free_errors=affordable)
    doubting.unknowns.state[:] = solved.state
    covariances = _upper(doubting.information().pose_covariances())[nodes]
    unobservable = Unobservable.of(replace(prior, mean=solved.state), system)
    period = float(np.median(np.diff(chain.stamps))) if len(chain.stamps) > 1 else 0.0
    rows = zip(stamps, states[:, :3], covariances, chain.velocities(stamps), strict=True)
    for stamp, state, covariance, velocity in rows:
        pose, spread = Pose(*state.tolist()), PoseCovariance(*covariance.tolist())
        if pivot:
            pose, spread = along_arm(pose, spread, pivot.inverse())
        yield Estimate(float(stamp), *unobservable.applied(pose, spread, velocity.tolist(), period))


def _upper(covariances: Array) -> Array:
    rows, columns = np.triu_indices(3)
    return covariances[:, rows, columns]


def _rematch(batch: Batch, sightings: Sightings) -> bool:
    """Match the points without ids again, now that the poses are better. True if there are any."""
    if sightings.model is not RANGE_BEARING or sightings.named.all():
        return False
    again, beacons = sightings.take(~sightings.named), batch.system.beacons
    view = batch.terms.looks(again).view
    points = again.model.locate(view, again.measured).points(view.position, view.heading)
    best, chosen = np.full(len(points), FITS), np.full(len(points), UNNAMED)
    for rows in beacons.nearest(points, min(len(beacons), _REMATCH_CHOICES)).T:
        misfits = batch.misfits(again._replace(beacons=rows))
        chosen, best = np.where(misfits < best, rows, chosen), np.minimum(misfits, best)
    sightings.beacons[~sightings.named] = chosen
    return True
