"""Fixes whose error wanders over minutes, and fixes of several grades."""

import math

import numpy as np
import pytest

from kalman_localization.localization.beacons import BeaconMap
from kalman_localization.localization.localizer import Localizer
from kalman_localization.localization.options import Options, SensorOptions
from kalman_localization.localization.results import PoseCovariance
from kalman_localization.localization.scan import Fix, Scan
from kalman_localization.localization.se2 import Pose, exp

PERIOD = 0.2


def drive(fix_at, seconds, speed=1.0, **sensor):
    """Rows of time, error and the ellipse's longer standard deviation."""
    options = Options(sensors={"gnss": SensorOptions(**sensor)})
    start = Pose(), PoseCovariance(4.0, 0.0, 0.0, 4.0, 0.0, 0.01)
    localizer, rows = Localizer(BeaconMap([], []), options, start), []
    for time in np.arange(0, seconds, PERIOD):
        truth = exp(speed * time, 0.0, 0.05 * speed * time)
        localizer.add_scan(Scan.of_fix("gnss", 100 + time, fix_at(time, truth)))
        _, pose, covariance = localizer.add_odometry(100 + time, truth)
        rows.append((time, math.dist(pose[:2], truth[:2]), covariance.longest_std))
    return np.array(rows)


@pytest.mark.parametrize("speed", [0.0, 1.0])
@pytest.mark.parametrize("in_message", [True, False])
def test_averaging_never_shrinks_the_ellipse_below_an_error_that_lasts(speed, in_message):
    random, std, kept = np.random.default_rng(0), 1.5, math.exp(-PERIOD / 120)
    error = random.normal(0, std, 2)

    def fix_at(_, truth):
        error[:] = kept * error + math.sqrt(1 - kept**2) * random.normal(0, std, 2)
        return Fix(*(truth[:2] + error), math.nan, *[std**2 * in_message] * 2)

    rows = drive(fix_at, 180, speed, **({} if in_message else {"position_std": std}))
    assert rows[50:, 2].min() > 0.85 * std  # It takes a minute to learn how little is scatter.


def test_white_noise_is_still_averaged():
    random = np.random.default_rng(0)
    rows = drive(lambda _, at: Fix(*random.normal(at[:2], 1.5), math.nan, 2.25, 2.25), 180)
    # The ellipse keeps the prior's slow share, which a lone sensor cannot rule out.
    assert rows[-100:, 1].max() < 0.75 and rows[-100:, 2].max() < 1.0


def test_a_float_stretch_neither_drags_the_pose_nor_widens_the_fixed_one():
    random = np.random.default_rng(0)

    def fix_at(time, truth):
        std, bias, status = (0.15, 0.5, 1) if 40 < time < 50 else (0.014, 0.0, 2)
        return Fix(*random.normal(truth[:2], 0.012) + bias, math.nan, std**2, std**2, 0.0, status)

    time, errors, stds = drive(fix_at, 70).T
    assert errors[time > 5].max() < 0.35  # Half of the float's error.
    assert errors[time > 53].max() < 0.05 and stds[time > 53].max() < 1.5 * stds[time < 40][-1]
