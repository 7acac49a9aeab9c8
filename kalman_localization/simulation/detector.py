"""A tag detector's last step: the pose that best explains four corners in the image.

Everything is batched over tags and in the optical frame. Corners are rows.
"""

import numpy as np

from kalman_localization.arrays import Array

_ITERATIONS = 8
"""Of Levenberg-Marquardt, which starts next to its minimum."""
_FIRST_DAMPING = 1e-3
"""As a share of the normal matrix's diagonal. A tag seen head-on leaves that nearly singular."""
_OUTLINE = np.array([[1, 1, 0], [-1, 1, 0], [-1, -1, 0], [1, -1, 0]]) / 2
_IDENTITY = np.eye(3)


def corners_of(positions: Array, orientations: Array, size: float) -> Array:
    """The corners of tags with these poses."""
    return positions[:, None] + size * _OUTLINE @ orientations.swapaxes(1, 2)


def projected(corners: Array) -> Array:
    """Through a pinhole with a focal length of one."""
    return corners[..., :2] / corners[..., 2:]


def detect(
    image: Array, positions: Array, orientations: Array, size: float, flips: bool
) -> tuple[Array, Array]:
    """The poses near the true ones that fit `image`.

    A plane has a second fit, mirrored about the line of sight. With `flips` the better of the
    two is reported, as real detectors do, and noise makes that the wrong one for far tags.
    """
    count = len(image)
    if flips:
        sight = positions / np.linalg.norm(positions, axis=1, keepdims=True)
        mirrored = (_IDENTITY - 2 * sight[:, :, None] * sight[:, None]) @ orientations * [1, 1, -1]
        image, positions = np.tile(image, (2, 1, 1)), np.tile(positions, (2, 1))
        orientations = np.vstack([orientations, mirrored])
    positions, orientations, costs = _refined(image, positions, orientations, size)
    best = costs.reshape(-1, count).argmin(axis=0) * count + np.arange(count)
    return positions[best], orientations[best]


def _refined(
    image: Array, positions: Array, orientations: Array, size: float
) -> tuple[Array, Array, Array]:
    damping = np.full(len(image), _FIRST_DAMPING)
    costs = _costs(image, positions, orientations, size)
    for _ in range(_ITERATIONS):
        step = _step(image, positions, corners_of(positions, orientations, size), damping)
        half_turn = _cross_matrices(step[:, 3:] / 2)
        turn = np.linalg.solve(_IDENTITY - half_turn, _IDENTITY + half_turn)  # Cayley's rotation.
        moved, turned = positions + step[:, :3], turn @ orientations
        tried = _costs(image, moved, turned, size)
        better = tried < costs
        positions = np.where(better[:, None], moved, positions)
        orientations = np.where(better[:, None, None], turned, orientations)
        costs, damping = np.fmin(tried, costs), damping * np.where(better, 0.1, 30.0)
    return positions, orientations, costs


def _costs(image: Array, positions: Array, orientations: Array, size: float) -> Array:
    return ((image - projected(corners_of(positions, orientations, size))) ** 2).sum(axis=(1, 2))


def _step(image: Array, positions: Array, corners: Array, damping: Array) -> Array:
    """A shift and a turn about the tag's centre, for each tag."""
    predicted = projected(corners)
    by_corner = (_IDENTITY[:2] - predicted[..., None] * _IDENTITY[2]) / corners[..., 2:, None]
    by_turn = -by_corner @ _cross_matrices(corners - positions[:, None])
    jacobian = np.concatenate([by_corner, by_turn], axis=-1).reshape(-1, 8, 6)
    normal = jacobian.swapaxes(1, 2) @ jacobian * (1 + damping[:, None, None] * np.eye(6))
    gradient = jacobian.swapaxes(1, 2) @ (image - predicted).reshape(-1, 8, 1)
    return np.linalg.solve(normal + 1e-18 * np.eye(6), gradient)[..., 0]


def _cross_matrices(vectors: Array) -> Array:
    return np.cross(_IDENTITY, vectors[..., None, :])
