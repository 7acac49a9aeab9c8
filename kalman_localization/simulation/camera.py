"""A camera with a tag detector: true geometry in, flawed tag poses out."""

import math

import numpy as np
from transforms3d.euler import euler2mat

from kalman_localization.arrays import Array, Indices
from kalman_localization.errors import InputError
from kalman_localization.localization.beacons import BeaconMap
from kalman_localization.localization.scan import Scan, Tags
from kalman_localization.localization.se2 import Pose
from kalman_localization.simulation import detector
from kalman_localization.simulation.scenario import CameraModel

_MOST_OBLIQUE = math.cos(math.radians(75))
"""A tag that is seen more nearly edge-on cannot be decoded."""


def optical_angles(model: CameraModel) -> tuple[float, float, float]:
    """The roll, pitch and yaw of the optical frame in the levelled one, as the user states it."""
    return -math.pi / 2 - model.pitch, 0.0, -math.pi / 2


class Camera:
    """The noise is on the corners in the image, so a pose's error grows with its distance."""

    def __init__(self, model: CameraModel, beacons: BeaconMap, rng: np.random.Generator) -> None:
        if not np.isfinite(beacons.orientations[:, 0, 0] + beacons.z).any():
            raise InputError(
                f"{model.name} has no tags to see: set Scenario.tags, or give a map with "
                "heights and orientations"
            )
        self._model, self._beacons, self._rng = model, beacons, rng
        self._places = np.column_stack([beacons.xy, beacons.z - model.height])
        self._stated = euler2mat(*optical_angles(model))
        self._true = euler2mat(*model.mount_error) @ self._stated

    def observe(self, stamp: float, base_in_map: Pose) -> tuple[Scan, Indices]:
        """A scan that is levelled by the stated mount, and the map row behind each tag."""
        model = self._model
        rows, positions, orientations = self._in_sight(base_in_map.compose(model.mount))
        if len(rows):
            image = detector.projected(detector.corners_of(positions, orientations, model.tag_size))
            image += self._rng.normal(0.0, model.corner_std, image.shape)
            positions, orientations = detector.detect(
                image, positions, orientations, model.tag_size, model.flips
            )
        tags = Tags(positions @ self._stated.T, self._stated @ orientations, self._stated[:, 2])
        x, y, _ = tags.positions.T
        ids = [self._beacons.ids[row] for row in rows.tolist()]
        polar = np.hypot(x, y), np.arctan2(y, x)
        scan = Scan(model.name, stamp, *polar, ids, model.mount, model.height, False, tags=tags)
        return scan, rows

    def _in_sight(self, camera: Pose) -> tuple[Indices, Array, Array]:
        """The tags whose corners are all in the square image, and their optical-frame poses."""
        model = self._model
        axes = euler2mat(0.0, 0.0, camera.yaw) @ self._true
        positions = (self._places - [camera.x, camera.y, 0.0]) @ axes
        distances = np.linalg.norm(positions, axis=1)
        rows = np.flatnonzero((distances <= model.max_range) & (positions[:, 2] > 0))
        positions, orientations = positions[rows], axes.T @ self._beacons.orientations[rows]
        corners = detector.corners_of(positions, orientations, model.tag_size)
        reach = math.tan(model.field_of_view / 2) * corners[..., 2:]
        visible = (np.abs(corners[..., :2]) < reach).all(axis=(1, 2))
        visible &= -(positions * orientations[..., 2]).sum(axis=1) > _MOST_OBLIQUE * distances[rows]
        visible &= self._rng.random(len(rows)) >= model.dropout
        return rows[visible], positions[visible], orientations[visible]
