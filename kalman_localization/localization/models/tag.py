"""A square tag's whole pose, measured as the directions to its four corners.

The corners are projected from the reported pose onto a plane square to the line of sight. That is
what the camera really measured. A detector's flipped pose has nearly the same corners, so flips
need no handling, and a far tag says little about distance and orientation, as it should.

The eight coordinates are mixed into the centre, the two edges and the twist of the quadrilateral.
That keeps their noise independent, and puts the map's and the mount's errors into the centre.
"""

from types import MappingProxyType
from typing import Any, NamedTuple

import numpy as np

from kalman_localization.arrays import Array, Indices
from kalman_localization.localization.beacons import BeaconMap
from kalman_localization.localization.models.measurement import (
    Measured,
    MeasurementModel,
    Polar,
    Row,
    Sight,
    Slopes,
    Targets,
)
from kalman_localization.localization.models.view import View
from kalman_localization.localization.options import SensorOptions
from kalman_localization.localization.scan import Scan

_SIGNS = np.array([[1.0, -1.0, -1.0, 1.0], [1.0, 1.0, -1.0, -1.0]])
"""Where the corners are along a tag's two edges."""
_MIXING = np.array([np.ones(4), *_SIGNS, _SIGNS.prod(axis=0)]).T / 4
_NEAREST_DEPTH = 0.05
"""Of a corner's distance. A corner that is predicted behind the camera is taken to be this deep."""
_ROCKING = 0.005
"""Radians by which a base rocks on its wheels, which moves a tag's centre in the image."""
_AXES = np.eye(3)
_TURNS = np.array([np.cross(axis, _AXES).T for axis in _AXES])
"""The cross product with each axis, as a matrix."""
MAP_ERROR_STDS = np.array([0.0045] * 3 + [0.007] * 3)
"""Metres along and radians about the axes of the map: a tag put up with a tape and a level."""
_SLOPE_NAMES = (
    *("x", "y", "height_offset", "heading", "range_scale"),
    *("roll_offset", "pitch_offset", "focal_scale"),
)


class Tag(MeasurementModel):
    """A target's details are its rotation matrix in the map."""

    # The noise has heavy tails, and a flip reverses the twist, so little may be learned away.
    rows = (
        Row("tag azimuth", is_angle=True, lowest_level=0.3),
        Row("tag elevation", is_angle=True, lowest_level=0.3),
        *[Row("corner_std", is_angle=True, lowest_level=0.3)] * 4,
        *[Row("tag twist", is_angle=True, lowest_level=1.0)] * 2,
    )
    fixes_pose = locates_on_level = True
    prior_stds = MappingProxyType(
        {
            "range_scale": 0.04,
            "pitch_offset": 0.03,
            "roll_offset": 0.03,
            "focal_scale": 0.02,
            "height_offset": 0.01,
        }
    )
    beacon_errors = len(MAP_ERROR_STDS)

    def read(self, scan: Scan, options: SensorOptions) -> Measured:
        assert scan.tags is not None
        positions, orientations, axis, normal, stated = scan.tags
        count = len(positions)
        sizes = np.full(count, options.tag_size)
        if stated is not None:
            sizes = np.where(stated > 0, stated, sizes)
        outlines = np.delete(_AXES, normal, axis=1) @ _SIGNS * sizes[:, None, None] / 2
        planes = _planes(positions)
        seen = planes @ (positions[:, :, None] + orientations @ outlines)
        conditions = {
            "position": positions,
            "orientation": orientations,
            "outline": outlines,
            "plane": planes,
            "axis": np.tile(axis, (count, 1)),
        }
        variances = np.full((count, len(self.rows)), options.corner_std**2 / 4)
        variances[:, 0] += (_ROCKING * planes[:, 2, 2]) ** 2
        variances[:, 1] += _ROCKING**2
        return Measured(_mixed(seen[:, :2] / _depths(seen)), variances, conditions)

    def targets(
        self, beacons: BeaconMap, rows: Indices, measured: Measured, heights: Any
    ) -> Targets:
        """A tag without `z` is as high as it is seen."""
        rises = beacons.z[rows] - heights
        rises = np.where(np.isnan(rises), measured.conditions["position"][..., 2], rises)
        return Targets(beacons.points[rows], rises, beacons.orientations[rows])

    def predict(self, sight: Sight) -> list[Array]:
        return list(np.moveaxis(_mixed(_project(sight).image), -1, 0))

    def slopes(self, sight: Sight) -> list[Slopes]:
        projection, view = _project(sight), sight.view
        camera, corners, axis = projection.camera, projection.corners, sight.conditions["axis"]
        from_map = camera @ projection.unturn
        along_axis = axis[..., :, None] * axis[..., None, :]
        changes = [
            *(-from_map[..., :, column, None] for column in range(3)),
            -camera @ _TURNS[2] @ corners,
            -from_map @ projection.arms / _matrix_factor(view.range_scale),
            *(projection.lens @ _TURNS[about] @ corners for about in (0, 1)),
            sight.conditions["plane"] @ along_axis @ projection.tilt @ corners,
        ]
        by_row = np.moveaxis(projection.slopes(changes), -1, 0)
        rows = [dict(zip(_SLOPE_NAMES, row, strict=True)) for row in by_row]
        return [{**row, "bearing_offset": -row["heading"]} for row in rows]

    def beacon_jacobian(self, sight: Sight, by_view: Array) -> Array:
        projection = _project(sight)
        from_map = projection.camera @ projection.unturn
        changes = [from_map[..., :, column, None] for column in range(3)]
        changes += [from_map @ turn @ projection.arms for turn in _TURNS]
        return np.moveaxis(projection.slopes(changes), 0, -1) * MAP_ERROR_STDS

    def locate(self, view: View, measured: Measured, doubt: View | None = None) -> Polar:
        """The camera's tilt and focal length are left in."""
        x, y, z = np.moveaxis(measured.conditions["position"], -1, 0) / view.range_scale
        ranges = np.hypot(x, y)
        distances, size = np.hypot(ranges, z), np.abs(measured.conditions["outline"]).max((-2, -1))
        across = measured.variances[..., 1] * distances**2
        along = measured.variances[..., -1] * (ranges * distances / size) ** 2
        if doubt is not None:
            across = across + doubt.pitch_offset * z**2
            along = along + (doubt.range_scale + doubt.focal_scale) * ranges**2
        bearings = np.arctan2(y, x) - view.bearing_offset
        return Polar(ranges, bearings, along + across, across / np.maximum(ranges**2, across))

    def reaches(self, sight: Sight) -> Array:
        return sight.distances


class _Projection(NamedTuple):
    """The way from the map to the image. Points are columns, a column a corner."""

    arms: Array
    """From the tag's centre to its corners, along the axes of the map."""
    unturn: Array
    corners: Array
    """In the levelled frame, into which `unturn` leads."""
    tilt: Array
    lens: Array
    camera: Array
    """`lens` after `tilt`. It leads on to the plane's frame."""
    depths: Array
    image: Array

    def slopes(self, changes: list[Array]) -> Array:
        """What each change of the corners in the plane's frame does to the rows."""
        moves = np.array(np.broadcast_arrays(*changes, self.corners)[:-1])
        return _mixed((moves[..., :2, :] - self.image * moves[..., 2:, :]) / self.depths)


def _project(sight: Sight) -> _Projection:
    view, conditions, offsets = sight.view, sight.conditions, sight.offsets
    centres = np.empty((*offsets.shape, 3, 1))
    centres[..., 0, 0], centres[..., 1, 0] = offsets.real, offsets.imag
    centres[..., 2, 0] = sight.targets.rises - view.height_offset
    # A detector that is told too large a size reports a tag too far away.
    arms = sight.targets.details @ conditions["outline"] / _matrix_factor(view.range_scale)
    yaw = _matrix_factor(view.bearing_offset - view.heading)
    unturn = _AXES + np.sin(yaw) * _TURNS[2] + (1 - np.cos(yaw)) * (_TURNS[2] @ _TURNS[2])
    corners = unturn @ (centres + arms)
    tilt = _AXES + _matrix_factor(view.roll_offset) * _TURNS[0]
    tilt = tilt + _matrix_factor(view.pitch_offset) * _TURNS[1]
    axis = conditions["axis"]
    stretch = _matrix_factor(view.focal_scale - 1) * axis[..., :, None] * axis[..., None, :]
    lens = conditions["plane"] @ (_AXES + stretch)
    camera = lens @ tilt
    seen = camera @ corners
    depths = _depths(seen)
    return _Projection(arms, unturn, corners, tilt, lens, camera, depths, seen[..., :2, :] / depths)


def _planes(positions: Array) -> Array:
    """Rotations into frames whose z is along each line of sight, and whose x is level."""
    x, y, z = positions.T
    azimuth, elevation = np.arctan2(y, x), np.arctan2(z, np.hypot(x, y))
    cos, sin, level, steep = np.cos(azimuth), np.sin(azimuth), np.cos(elevation), np.sin(elevation)
    axes = [
        [-sin, cos, np.zeros_like(x)],
        [-steep * cos, -steep * sin, level],
        [level * cos, level * sin, steep],
    ]
    return np.moveaxis(np.array(axes), 2, 0)


def _depths(corners: Array) -> Array:
    aside = np.abs(corners[..., :2, :]).sum(axis=-2, keepdims=True)
    return np.maximum(corners[..., 2:, :], _NEAREST_DEPTH * aside + 1e-9)


def _mixed(image: Array) -> Array:
    """(..., coordinates, corners) as rows, the centre's two first."""
    mixed = (image @ _MIXING).swapaxes(-1, -2)
    return mixed.reshape(*mixed.shape[:-2], 8)


def _matrix_factor(numbers: Any) -> Array:
    return np.asarray(numbers)[..., None, None]
