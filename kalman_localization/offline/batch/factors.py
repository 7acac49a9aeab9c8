"""The terms of the batch problem, as whitened residuals and sparse Jacobian entries."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from scipy import sparse

from kalman_localization.arrays import Array, Indices, Points
from kalman_localization.localization.beacon_model import VIEW
from kalman_localization.localization.layout import MOTION, SENSOR_STATES, TIME_OFFSET
from kalman_localization.localization.motion_model import Arc, calibrated
from kalman_localization.localization.se2 import wrap
from kalman_localization.offline.batch import paths
from kalman_localization.offline.batch.views import misfits

_NUDGE = 1e-6


class Factors(NamedTuple):
    """Residuals (count, size), their Jacobians (count, size, width), and the unknowns' columns.

    A column of -1 is a quantity that is held fixed.
    """

    residuals: Array
    jacobians: Array
    columns: Indices

    def scaled(self, weights: Array) -> "Factors":
        """With each residual multiplied by its weight."""
        return Factors(self.residuals * weights, self.jacobians * weights[..., None], self.columns)


def pose_columns(nodes: Indices) -> Indices:
    """The three columns of each node."""
    return 3 * nodes[:, None] + np.arange(3)


def motion_factors(poses: Array, steps: Arc, state: Array, state_columns: Indices) -> Factors:
    """Calibrated odometry minus the arc between consecutive nodes."""
    arcs = paths.log(paths.between(poses[:-1], poses[1:]))
    expected = np.stack(calibrated(steps, state[3:MOTION].tolist()), axis=-1)
    middle = poses[:-1, 2] + arcs[:, 2] / 2
    cos, sin, zero = np.cos(middle), np.sin(middle), np.zeros(len(arcs))
    forward, left = arcs[:, 0] / 2, arcs[:, 1] / 2
    by_poses = np.array(
        [
            [-cos, -sin, left, cos, sin, left],
            [sin, -cos, -forward, -sin, cos, -forward],
            [zero, zero, zero - 1, zero, zero, zero + 1],
        ]
    )
    by_state = -np.array([calibrated(steps, unit) for unit in np.eye(MOTION - 3).tolist()])
    jacobians = np.concatenate([by_poses.transpose(2, 0, 1), by_state.T], axis=2)
    nodes = np.arange(len(arcs))
    shared = np.tile(state_columns[3:MOTION], (len(arcs), 1))
    columns = np.hstack([pose_columns(nodes), pose_columns(nodes + 1), shared])
    return Factors(expected - arcs, jacobians, columns)


def view_slopes(view: list[Array], points: Points, rises: Array, measured: Array) -> Array:
    """The prediction's derivative by the view: (count, 2, 7)."""
    centre = misfits(view, points, rises, measured)
    slopes = []
    for entry in range(VIEW):
        nudged = [value + _NUDGE * (index == entry) for index, value in enumerate(view)]
        slopes.append(wrap(centre - misfits(nudged, points, rises, measured)) / _NUDGE)
    return np.stack(slopes, axis=-1)


def sighting_jacobians(
    slopes: Array, view: list[Array], nodes: Array, bases: Array, velocities: Array
) -> Array:
    """By the node's pose, the sensor's states and the beacon's position."""
    by_position, by_heading = slopes[:, :, 0] - 1j * slopes[:, :, 1], slopes[:, :, 2]
    sensors, facing = view[0] + 1j * view[1], np.exp(1j * bases[:, 2])

    def moving(direction: Points) -> Array:
        return (by_position * direction[:, None]).real

    turning = moving(1j * (sensors - paths.positions(bases))) + by_heading
    jacobians = np.empty((len(bases), 2, 3 + SENSOR_STATES + 2))
    jacobians[:, :, :2], jacobians[:, :, -2:] = slopes[:, :, :2], -slopes[:, :, :2]
    jacobians[:, :, 2] = moving(1j * (sensors - paths.positions(nodes))) + by_heading
    delay = 3 + TIME_OFFSET
    jacobians[:, :, 3:delay] = slopes[:, :, 3:]
    jacobians[:, :, delay] = -moving(facing * paths.positions(velocities))
    jacobians[:, :, delay] -= turning * velocities[:, 2:]
    jacobians[:, :, delay + 1], jacobians[:, :, delay + 2] = moving(facing), moving(1j * facing)
    return jacobians


def prior_factor(error: Array, covariance: Array, columns: Indices) -> Factors:
    """A Gaussian prior whose mean is `error` away."""
    whitening = np.linalg.inv(
        np.linalg.cholesky(covariance + np.diag(1e-9 * covariance.diagonal()))
    )
    return Factors((whitening @ error)[None], whitening[None], columns[None])


def normal_equations(terms: Iterable[Factors], size: int) -> tuple[sparse.csc_matrix, Array]:
    """J'J and J'r, summed over the terms."""
    normal, right = sparse.csc_matrix((size, size)), np.zeros(size)
    for term in terms:
        jacobian = _assembled(term, size)
        normal = normal + jacobian.T @ jacobian
        right += jacobian.T @ term.residuals.ravel()
    return normal.tocsc(), right


def _assembled(term: Factors, size: int) -> sparse.csr_matrix:
    count, height, width = term.jacobians.shape
    columns = np.repeat(term.columns, height, axis=0)
    values = term.jacobians.reshape(-1, width) * (columns >= 0)
    starts = np.arange(count * height + 1) * width
    matrix = sparse.csr_matrix(
        (values.ravel(), np.maximum(columns, 0).ravel(), starts), shape=(count * height, size)
    )
    matrix.eliminate_zeros()
    return matrix
