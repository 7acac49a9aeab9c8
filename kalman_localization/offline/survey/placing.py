"""Putting a map that was built from the start pose into the global frame."""

import numpy as np
from scipy.spatial import cKDTree

from kalman_localization.arrays import Array, Indices, Points
from kalman_localization.errors import InputError
from kalman_localization.localization.beacons import BeaconMap
from kalman_localization.offline.batch import paths
from kalman_localization.offline.batch.chain import Chain
from kalman_localization.offline.batch.recording import Lap

_SAME_BEACON = 0.35
"""A share of the distance from a surveyed point to its nearest neighbour."""


def rigid_fit(source: Points, target: Points) -> Array:
    """The pose that best carries `source` onto `target`."""
    centred = (target - target.mean()) * (source - source.mean()).conjugate()
    yaw = float(np.angle(centred.sum()))
    shift = target.mean() - source.mean() * np.exp(1j * yaw)
    return np.array([shift.real, shift.imag, yaw])


def carried(points: Points, frame: Array) -> Points:
    """`points`, given in `frame`, in its parent."""
    return paths.positions(frame) + points * np.exp(1j * frame[2])


def carried_nodes(nodes: Array, frame: Array) -> Array:
    """The same for the kinematic states. A velocity after the pose is along the frame's axes."""
    moved = nodes.copy()
    moved[:, :3] = paths.compose(frame, nodes[:, :3])
    if nodes.shape[1] > 3:
        velocities = paths.positions(nodes[:, 3:]) * np.exp(1j * frame[2])
        moved[:, 3], moved[:, 4] = velocities.real, velocities.imag
    return moved


def place(
    points: Points, names: list[str | None], known: BeaconMap, start: Array | None
) -> tuple[Array, Indices]:
    """The start pose in the global frame, and each point's row in the known map, or -1."""
    found = [None if name is None else known.index_of(name) for name in names]
    rows = np.array([-1 if row is None else row for row in found])
    if (rows >= 0).sum() >= 2:
        start = rigid_fit(points[rows >= 0], known.points[rows[rows >= 0]])
    elif start is None and len(known):
        raise InputError(
            "the drive could not be placed in the given map: it has to pass two of its beacons "
            "with ids or several without, or else give set_initial_pose and initial_pose"
        )
    unnamed = np.array([name is None for name in names])
    return _recognize(points, rows, unnamed, np.zeros(3) if start is None else start, known)


def _recognize(
    points: Points, rows: Indices, unnamed: np.ndarray, frame: Array, known: BeaconMap
) -> tuple[Array, Indices]:
    """Add to `rows` the known beacons that unnamed points lie on, and refine the frame on all."""
    rows = rows.copy()
    places = points[:, None].view(float)
    tolerances = _SAME_BEACON * np.minimum(cKDTree(places).query(places, 2)[0][:, 1], 5.0)
    for _ in range(3 if len(known) else 0):
        placed = carried(points, frame)
        nearest = known.nearest(placed, 1)[:, 0]
        close = np.abs(known.points[nearest] - placed) < tolerances
        rows[unnamed] = np.where(close, nearest, -1)[unnamed]
        if (rows >= 0).sum() >= 2:
            frame = rigid_fit(points[rows >= 0], known.points[rows[rows >= 0]])
    return frame, rows


def start_pose(lap: Lap, chain: Chain, nodes: Array) -> Array | None:
    """Where the drive began in the global frame, by the first pose."""
    stamps, path = chain.stamps[chain.nodes], nodes[:, :3]
    if not lap.placements:
        return None
    stamp, pose, _ = lap.placements[0].estimate
    here = int(np.searchsorted(stamps, stamp, side="right")) - 1
    odometry = paths.sample(chain.stamps, chain.odometry, np.array([stamps[here], stamp]))
    there = paths.compose(path[here], paths.between(*odometry))
    return paths.compose(np.array(pose), paths.between(there, np.zeros(3)))
