"""The Sydney car park: a utility vehicle among reflective poles, with a laser and GPS."""

import math
from pathlib import Path

import numpy as np

from benchmarks.real_runs.run import NO_ID, Run, integrated, read_matlab
from kalman_localization.arrays import Array
from kalman_localization.localization.beacons import BeaconMap
from kalman_localization.localization.se2 import wrap

_WHEELBASE, _ENCODER_LEFT, _LASER_AHEAD, _LASER_LEFT = 2.83, 0.76, 3.78, 0.5
"""Metres, from the middle of the rear axle. The base is on that axle, straight behind the laser."""
_START_HEADING = math.radians(-126)
_BEAM_SPACING, _FIRST_BEAM = math.radians(0.5), -math.pi / 2
_POLE_RADIUS = 0.03
_POLE_BEAMS, _POLE_DEPTH = 2, 0.3
"""Bright beams further apart than this many, or metres, are on different poles."""


def load_car_park(folder: Path) -> Run:
    """The poles have no ids. The GPS antenna is above the laser."""
    data = read_matlab(folder / "data_set.mat")
    poles = read_matlab(folder / "beac_juan3.mat")["estbeac"]
    t, wheel_speed, steering = (data[name].ravel() for name in ("Time_VS", "Velocity", "Steering"))
    curvature = np.tan(steering) / _WHEELBASE
    axle_speed = wheel_speed / (1 - curvature * _ENCODER_LEFT)
    speed, turn_rate = axle_speed * (1 - curvature * _LASER_LEFT), axle_speed * curvature
    held = np.diff(t)  # Each row's velocity holds until the next row.
    antenna = data["GPSLon"].ravel() + 1j * data["GPSLat"].ravel()
    return Run(
        BeaconMap([str(number + 1) for number in range(len(poles))], poles),
        integrated(t, speed[:-1] * held, turn_rate[:-1] * held, speed, turn_rate),
        _poles_seen(data["TimeLaser"].ravel(), data["Laser"], data["Intensity"]),
        np.column_stack([data["TimeGPS"].ravel(), _base_behind(antenna)]),
        range_std=0.1,
        bearing_std=math.radians(1),
        sensor_ahead=_LASER_AHEAD,
    )


def _poles_seen(stamps: Array, ranges: Array, intensities: Array) -> Array:
    """A sighting for each cluster of bright beams."""
    sweeps, beams = np.nonzero(intensities > 0)
    ranges = ranges[sweeps, beams]
    apart = (np.diff(beams) > _POLE_BEAMS) | (np.abs(np.diff(ranges)) > _POLE_DEPTH)
    poles = np.append(0, np.cumsum(apart | (np.diff(sweeps) > 0)))
    sweep, beam, range_ = (
        np.bincount(poles, each) / np.bincount(poles) for each in (sweeps, beams, ranges)
    )
    bearings, ids = _FIRST_BEAM + beam * _BEAM_SPACING, np.full(len(beam), NO_ID)
    return np.column_stack([stamps[sweep.astype(int)], ids, range_ + _POLE_RADIUS, bearings])


def _base_behind(antenna: Array) -> Array:
    """Rows of x, y, yaw. The rear axle does not slip sideways, so it follows a tractrix."""
    yaws = [_START_HEADING]
    for step in np.diff(antenna):
        course, decay = np.angle(step), math.exp(-abs(step) / _LASER_AHEAD)
        yaws.append(course + 2 * math.atan(decay * math.tan((yaws[-1] - course) / 2)))
    base = antenna - _LASER_AHEAD * np.exp(1j * np.array(yaws))
    return np.column_stack([base.real, base.imag, wrap(np.array(yaws))])
