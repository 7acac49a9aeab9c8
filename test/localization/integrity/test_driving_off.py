"""A robot with one antenna drives off before its heading is known."""

import math

import numpy as np

from kalman_localization import BeaconMap, Fix, Localizer, Options, Pose, Scan, SensorOptions


def test_the_level_covers_the_distance_driven_since_the_last_fix():
    options = Options(sensors={"kit": SensorOptions(position_std=0.01)})
    localizer, start, errors = Localizer(BeaconMap([], []), options), Pose(1.0, 1.0, 2.5), []
    for step, stamp in enumerate(np.arange(0.0, 6.0, 0.1).tolist()):
        odometry = Pose(max(stamp - 3.0, 0.0))
        truth = start.compose(odometry)
        if step % 10 == 0:
            localizer.add_scan(Scan.of_fix("kit", stamp, Fix(truth.x, truth.y)))
        if estimate := localizer.add_odometry(stamp, odometry):
            errors.append(math.dist(estimate.pose[:2], truth[:2]))
            assert errors[-1] < localizer.protection.position
    assert len(errors) > 30 and errors[-1] < 0.1
