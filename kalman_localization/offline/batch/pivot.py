"""Nodes that follow an antenna instead of the base, where the heading can be unknown.

The antenna's ranges then do not depend on the heading, so least squares cannot swing the lever arm
about to fit their noise. The filter does the same: see `tracking.unknown_heading`.
"""

from kalman_localization.localization.integrity.output import any_heading
from kalman_localization.localization.results import PoseCovariance
from kalman_localization.localization.se2 import Pose
from kalman_localization.localization.tracking.unknown_heading import WIDEST_KNOWN_VARIANCE


def along_arm(pose: Pose, covariance: PoseCovariance, arm: Pose) -> tuple[Pose, PoseCovariance]:
    """The pose at the end of `arm`. Without a heading, that is anywhere on a circle."""
    if covariance.var_yaw > WIDEST_KNOWN_VARIANCE:
        position = covariance._replace(cov_x_yaw=0.0, cov_y_yaw=0.0, var_yaw=0.0)
        return pose, position.plus(any_heading(arm))
    end = pose.compose(arm)
    return end, covariance.moved(end.x - pose.x, end.y - pose.y)
