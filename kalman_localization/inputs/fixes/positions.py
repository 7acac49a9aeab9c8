"""Position fixes: a sensor's own point or pose in the global frame."""

import math
from typing import Any

from kalman_localization.errors import InputError
from kalman_localization.inputs.common import drops
from kalman_localization.inputs.common.headers import frame_name, read_header
from kalman_localization.inputs.frames.transform import MAX_LENGTH, read_transform
from kalman_localization.inputs.odometry.initial_pose import PLACEHOLDER_VARIANCE
from kalman_localization.inputs.readings.poses import read_pose
from kalman_localization.inputs.readings.reading import Quaternion, Reading, Source
from kalman_localization.localization.scan import Fix

POINT_TYPE = "geometry_msgs/msg/PointStamped"
FIX_TYPES = (
    POINT_TYPE,
    "geometry_msgs/msg/PoseStamped",
    "geometry_msgs/msg/PoseWithCovarianceStamped",
    "nav_msgs/msg/Odometry",
)

_XX, _XY, _YY, _YAW = 0, 1, 7, 35
"""Places in a ROS pose covariance."""


class FixDecoder:
    """The reading's frame is the one that is located: an `Odometry`'s child, or else the base."""

    def __init__(self, source: Source) -> None:
        if source.settings.use_heading and source.settings.type.strip().endswith("/PointStamped"):
            raise InputError(f"{source.name}.use_heading is set, but {POINT_TYPE} has no heading")
        self._source = source

    def __call__(self, message: Any, topic: str) -> list[Reading]:
        source = self._source
        stamp, frame = read_header(message)
        reading = Reading(stamp, frame_name(getattr(message, "child_frame_id", "")))
        (x, y, _), _ = read_pose(message)
        unit = source.settings.fields.length_unit or 1.0
        if frame not in ("", source.global_frame):
            source.dropped[drops.FIX_IN_WRONG_FRAME] += 1
            source.wrong_frame = frame
        elif not math.hypot(x, y) * unit < MAX_LENGTH or (x == y == 0 and _is_blank(message)):
            source.dropped[drops.BAD_VALUE] += 1
        else:
            reading.fix = Fix(x * unit, y * unit, math.nan, *self._variances(message, unit))
            if source.settings.use_heading:
                reading.orientations = [self._orientation(message.pose)]
        return [reading]

    def _orientation(self, pose: Any) -> Quaternion | None:
        """Unlike a tag's, the identity counts: the parameter vouches for it."""
        pose = getattr(pose, "pose", pose)
        transform = read_transform(pose.position, pose.orientation)
        if transform is None:
            self._source.dropped[drops.BAD_VALUE] += 1
        return transform and transform.quaternion

    def _variances(self, message: Any, unit: float) -> tuple[float, float, float]:
        """Of x, y and the heading, with zero for what is not given.

        The localizer takes x and y as independent. With |cov_xy| added to both, that ellipse
        holds the stated one.
        """
        covariance = getattr(getattr(message, "pose", None), "covariance", None)
        if covariance is None:
            return 0.0, 0.0, 0.0
        xx, xy, yy = (float(covariance[place]) * unit**2 for place in (_XX, _XY, _YY))
        yaw = float(covariance[_YAW])
        if not math.isfinite(xx + xy + yy + yaw):
            self._source.dropped[drops.BAD_VALUE] += 1
        shared = _given(abs(xy))
        var_x, var_y = (_given(each) and each + shared for each in (xx, yy))
        return var_x, var_y, _given(yaw)


def _is_blank(message: Any) -> bool:
    """A tracker that sees nothing may send a pose that it never filled in."""
    pose = getattr(message, "pose", None)
    turn = getattr(getattr(pose, "pose", pose), "orientation", None)
    return turn is not None and not (turn.x or turn.y or turn.z or turn.w)


def _given(variance: float) -> float:
    return variance if 0 < variance < PLACEHOLDER_VARIANCE else 0.0
