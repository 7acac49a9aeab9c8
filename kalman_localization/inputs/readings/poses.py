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
    if is_vector(value):
        return (float(value[0]), float(value[1]), float(value[2]) if len(value) == 3 else 0.0), None
    if hasattr(value, "x"):
        return (float(value.x), float(value.y), float(getattr(value, "z", 0.0))), None
    for name in _WRAPPERS:
        if hasattr(value, name):
            point, orientation = read_pose(getattr(value, name))
            rotation = (
                getattr(value, _ROTATION_BESIDE[name], None) if name in _ROTATION_BESIDE else None
            )
            return point, read_orientation(rotation) if hasattr(rotation, "w") else orientation
    raise InputError(f"a {type(value).__name__} holds no point")


def read_orientation(rotation: Any) -> Quaternion | None:
    """A measured orientation. None for NaN, and for the placeholders: zero and the identity."""
    w, x, y, z = rotation.w, rotation.x, rotation.y, rotation.z
    norm = math.hypot(w, x, y, z)
    if not (1e-6 < norm < 1e6 and (x or y or z)):
        return None
    return w / norm, x / norm, y / norm, z / norm
