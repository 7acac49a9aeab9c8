"""A sensor's view: the few numbers through which its measurements depend on the state.

Measurement models, gating and the search work on the view alone, whatever the size of the state.
"""

import math
from collections.abc import Sequence
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from kalman_localization.arrays import Array, Indices
from kalman_localization.localization.se2 import Pose, Twist


class View(NamedTuple):
    """The sensor's pose in the map when it really looked, then its calibration.

    A calibration field has the name of its parameter. Fields are floats, or arrays that broadcast.
    """

    x: Any
    y: Any
    heading: Any
    range_scale: Any = 1.0
    range_offset: Any = 0.0
    range_depth: Any = 0.0
    bearing_offset: Any = 0.0
    pitch_offset: Any = 0.0
    roll_offset: Any = 0.0
    focal_scale: Any = 1.0
    height_offset: Any = 0.0
    """How far the sensor is above its stated height, as on a ramp. It has no parameter."""

    @property
    def position(self) -> Any:
        """x + iy."""
        return self.x + 1j * self.y


UNCALIBRATED = View(0.0, 0.0, 0.0)
VIEW_SIZE = len(View._fields)
VIEW_COLUMNS = {name: column for column, name in enumerate(View._fields)}
CALIBRATION = View._fields[3:]

SENSOR_STATES = (*CALIBRATION, "time_offset", "mount_x", "mount_y", "stamp_error")
"""Each sensor's block of the state. After the parameters come the error of its stated place on the
base, and the error of its latest stamp alone."""
TIME_OFFSET = SENSOR_STATES.index("time_offset")


def view_of(
    state: Sequence[float], first: int, mount: Pose, velocity: Twist, stated_delay: float = 0.0
) -> tuple[View, Array]:
    """The view of the sensor whose states start at `first`, and its Jacobian by the state.

    The base was at `-time_offset * velocity` when the sensor looked. Of that offset,
    `stated_delay` is already taken out of the stamp.
    """
    x, y, yaw = state[:3]
    *calibration, delay, mount_x, mount_y, error = state[first : first + len(SENSOR_STATES)]
    delay += error - stated_delay
    forward, left, turn = velocity
    cos, sin = math.cos(yaw), math.sin(yaw)
    speed_x, speed_y = cos * forward - sin * left, sin * forward + cos * left
    then = yaw - delay * turn
    cos, sin = math.cos(then), math.sin(then)
    mount_x, mount_y = mount_x + mount.x, mount_y + mount.y
    arm_x, arm_y = cos * mount_x - sin * mount_y, sin * mount_x + cos * mount_y
    dx, dy = arm_x - delay * speed_x, arm_y - delay * speed_y

    constant, varying = _jacobian_pattern(len(state), first)
    jacobian = constant.copy()
    by_delay = (arm_y * turn - speed_x, -arm_x * turn - speed_y, -turn)
    jacobian.put(varying, (-dy, dx, *by_delay, cos, sin, -sin, cos, *by_delay))
    return View(x + dx, y + dy, then + mount.yaw, *calibration), jacobian


@lru_cache(maxsize=256)
def _jacobian_pattern(size: int, first: int) -> tuple[Array, Indices]:
    """The ones of the view's Jacobian, and the places of its other entries."""
    constant = np.zeros((VIEW_SIZE, size))
    constant[:3, :3] = np.eye(3)
    constant[3:, first : first + len(CALIBRATION)] = np.eye(len(CALIBRATION))
    delay = first + TIME_OFFSET
    rows = [0, 1, 0, 1, 2, 0, 1, 0, 1, 0, 1, 2]
    columns = [2, 2, *[delay] * 3, *[delay + 1] * 2, *[delay + 2] * 2, *[delay + 3] * 3]
    return constant, np.array(np.ravel_multi_index((rows, columns), constant.shape))
