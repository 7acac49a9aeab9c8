"""The motion and measurement models, linearized along a whole chain of nodes."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from kalman_localization.arrays import Array, Indices, Points
from kalman_localization.localization.models.motion import Increment, MotionModel, NoiseScales
from kalman_localization.localization.models.view import View
from kalman_localization.localization.se2 import wrap
from kalman_localization.offline.batch import paths
from kalman_localization.offline.batch.chain import Chain
from kalman_localization.offline.batch.sightings import Sightings


class Steps(NamedTuple):
    """From each node to the next."""

    residuals: Array
    """Where the motion model leads, less the next node."""
    jacobians: Array
    """Of minus that: by the node, by the next node, and by the calibration."""
    covariances: Array


def linearize_steps(
    model: MotionModel, nodes: Array, state: Array, increments: Increment, scales: NoiseScales
) -> Steps:
    """`nodes` hold the kinematic states, and `state` the calibration."""
    count, kinematic = len(nodes) - 1, model.kinematic
    start = [*nodes[:-1].T, *state[kinematic : model.size].tolist()]
    moved = model.move(start, increments)
    residuals = np.column_stack(moved) - nodes[1:]
    residuals[:, 2] = wrap(residuals[:, 2])
    by_start = -_matrices(model.jacobian(start, increments), count)
    by_end = np.tile(np.eye(kinematic), (count, 1, 1))
    jacobians = np.concatenate([by_start[..., :kinematic], by_end, by_start[..., kinematic:]], 2)
    noise = model.noise(start, moved, increments, model.disturbance(increments, scales))
    return Steps(residuals, jacobians, _matrices(noise, count))


def _matrices(rows: Sequence[Sequence[Any]], count: int) -> Array:
    entries = [[np.broadcast_to(entry, count) for entry in row] for row in rows]
    return np.moveaxis(np.array(entries, dtype=float), 2, 0)


class Looks(NamedTuple):
    """From where each sighting was made."""

    view: View
    times: Array
    """When the sensor really looked."""
    nodes: Indices
    """The node that each hangs from."""
    bases: Array
    """The base's pose then."""
    by_node: Array
    """Its derivatives by that node's states."""


def looks_of(
    sightings: Sightings, chain: Chain, model: MotionModel, nodes: Array, state: Array
) -> Looks:
    """For the nodes and the calibration as they stand."""
    sensor = sightings.sensor
    stamps, scans = np.unique(sightings.stamps, return_inverse=True)
    # The stamps are corrected by the stated offset. Only odometry has a clock to learn the rest by.
    delay = state[sensor.column("time_offset")] - sensor.options.time_offset
    times = stamps - delay * chain.wheeled
    before, start, increments = chain.legs(times, model, nodes, state)
    bases = np.column_stack(model.move(start, increments)[:3])[scans]
    slopes = [row[: model.kinematic] for row in model.jacobian(start, increments)[:3]]
    error = np.array([state[sensor.column("mount_x")], state[sensor.column("mount_y")], 0.0])
    x, y, heading = paths.compose(bases, sightings.mounts + error).T
    view = sensor.calibration(state)._replace(x=x, y=y, heading=heading)
    return Looks(view, times[scans], before[scans], bases, _matrices(slopes, len(times))[scans])


def sighting_jacobians(by_view: Array, looks: Looks, velocities: Array) -> Array:
    """By the node's states, then by the sensor's states, then by the beacon's position."""
    by_position, by_heading = by_view[:, :, 0] - 1j * by_view[:, :, 1], by_view[:, :, 2]
    facing = np.exp(1j * looks.bases[:, 2])

    def moving(direction: Points) -> Array:
        return (by_position * direction[:, None]).real

    by_turn = moving(1j * (looks.view.position - paths.positions(looks.bases))) + by_heading
    by_time = moving(facing * paths.positions(velocities)) + by_turn * velocities[:, 2:]
    by_node = np.dstack([by_view[:, :, :2], by_turn]) @ looks.by_node
    by_mount = moving(facing), moving(1j * facing)
    by_stamp = np.zeros_like(by_time)  # Each scan's own error of time is left to the robust loss.
    by_sensor = np.dstack([by_view[:, :, 3:], -by_time, *by_mount, by_stamp])
    return np.dstack([by_node, by_sensor, -by_view[:, :, :2]])
