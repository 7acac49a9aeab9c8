"""The position and orientation in a field, however its message wraps them."""

import math
from numbers import Real
from typing import Any

from kalman_localization.errors import InputError
from kalman_localization.inputs.frames.transform import Point
from kalman_localization.inputs.readings.paths import is_array
from kalman_localization.inputs.readings.reading import Quaternion

_WRAPPERS = ("pose", "position", "transform", "translation", "point")
_ROTATION_BESIDE = {"position": "orientation", "translation": "rotation"}


def is_vector(value: Any) -> bool:
    """Whether a field is an array of two or three numbers."""
    return is_array(value) and len(value) in (2, 3) and isinstance(value[0], Real)


def read_pose(value: Any) -> tuple[Point, Quaternion | None]:
    """The point inside a field, and the orientation beside it if that is a pose or transform."""
    rotation = rotation_in(value)
    return _point_in(value), None if rotation is None else read_orientation(rotation)


def _point_in(value: Any) -> Point:
    if is_vector(value):
        return float(value[0]), float(value[1]), float(value[2]) if len(value) == 3 else 0.0
    if hasattr(value, "x"):
        return float(value.x), float(value.y), float(getattr(value, "z", 0.0))
    for name in _WRAPPERS:
        if hasattr(value, name):
            return _point_in(getattr(value, name))
    raise InputError(f"a {type(value).__name__} holds no point")


def rotation_in(value: Any) -> Any:
    """The quaternion message beside the field's point, or None."""
    for name in _WRAPPERS:
        if hasattr(value, name):
            beside = getattr(value, _ROTATION_BESIDE.get(name, ""), None)
            return beside if hasattr(beside, "w") else rotation_in(getattr(value, name))
    return None


def read_orientation(rotation: Any) -> Quaternion | None:
    """A measured orientation. None for NaN, and for the placeholders: zero and the identity."""
    w, x, y, z = rotation.w, rotation.x, rotation.y, rotation.z
    norm = math.hypot(w, x, y, z)
    if not (1e-6 < norm < 1e6 and (x or y or z)):
        return None
    return w / norm, x / norm, y / norm, z / norm
