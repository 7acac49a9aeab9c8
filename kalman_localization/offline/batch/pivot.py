"""Nodes that follow an antenna instead of the base, where the heading can be unknown.

The antenna's ranges then do not depend on the heading, so least squares cannot swing the lever arm
about to fit their noise. The filter does the same: see `tracking.unknown_heading`.
"""

import numpy as np

from kalman_localization.localization.integrity.output import any_heading
from kalman_localization.localization.results import PoseCovariance
from kalman_localization.localization.se2 import Pose
from kalman_localization.localization.tracking.unknown_heading import WIDEST_KNOWN_VARIANCE
from kalman_localization.offline.batch.chain import Chain
from kalman_localization.offline.batch.sightings import Sightings

_PARKED = 0.03
"""Metres or radians within which the odometry of a robot that never drives stays."""


def pivot_of(chain: Chain, tables: list[Sightings]) -> Pose | None:
    """The place of the busiest antenna on the base, unless driving on odometry gives a heading."""
    antennas = [table for table in tables if not table.model.senses_heading]
    if not antennas or np.ptp(chain.odometry, axis=0).max() > _PARKED:
        return None
    x, y, _ = max(antennas, key=lambda table: len(table.stamps)).mounts[0].tolist()
    return Pose(x, y)


def along_arm(pose: Pose, covariance: PoseCovariance, arm: Pose) -> tuple[Pose, PoseCovariance]:
    """The pose at the end of `arm`. Without a heading, that is anywhere on a circle."""
    if covariance.var_yaw > WIDEST_KNOWN_VARIANCE:
        position = covariance._replace(cov_x_yaw=0.0, cov_y_yaw=0.0, var_yaw=0.0)
        return pose, position.plus(any_heading(arm))
    end = pose.compose(arm)
    return end, covariance.moved(end.x - pose.x, end.y - pose.y)
