"""Satellite fixes about a datum, by geodesy of the tests' own."""

import cmath
import math

import numpy as np
from support import messages

NAV_SAT_FIX, IMU = "sensor_msgs/msg/NavSatFix", "sensor_msgs/msg/Imu"
LATITUDE, LONGITUDE = -33.9, 151.2
DATUM = {"datum.latitude": LATITUDE, "datum.longitude": LONGITUDE}
NO_FIX, PLAIN, FLOAT, FIXED = -1, 0, 1, 2
_A, _E2 = 6378137.0, 0.00669437999014


def on_globe(x, y, yaw=0.0):
    """By the ellipsoid's two radii of curvature, which is good to a millimetre within 80 m."""
    place, latitude = complex(x, y) * cmath.exp(1j * yaw), math.radians(LATITUDE)
    across = _A / math.sqrt(1 - _E2 * math.sin(latitude) ** 2)
    along = across**3 * (1 - _E2) / _A**2
    east = place.real / across / math.cos(latitude)
    return LATITUDE + math.degrees(place.imag / along), LONGITUDE + math.degrees(east)


def nav_sat_fix(stamp, at, std=0.0, status=PLAIN, frame="base_link", yaw=0.0, **changes):
    latitude, longitude = on_globe(*at[:2], yaw)
    values = {
        "header": messages.header(stamp, frame),
        "status": {"status": status},
        "latitude": latitude,
        "longitude": longitude,
        "position_covariance": np.eye(3).ravel() * std**2,
    }
    return messages.build(NAV_SAT_FIX, values | changes)


def heading(stamp, yaw, std=0.01, frame="base_link"):
    """As u-blox's driver sends it."""
    values = {
        "header": messages.header(stamp, frame),
        "orientation": messages.quaternion(yaw=yaw),
        "orientation_covariance": np.diag([1000.0, 1000.0, std**2]).ravel(),
        "angular_velocity_covariance": [-1.0] + [0.0] * 8,
    }
    return messages.build(IMU, values)
