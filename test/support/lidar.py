"""A lidar among upright posts, on a base whose motion is known exactly."""

import math

import numpy as np
from support.messages import build, cloud, header, odometry, organised

from kalman_localization.localization.se2 import Pose

LASER = "sensor_msgs/msg/LaserScan"
POSTS = np.array([4 + 1j, 1 + 5j, -3 + 3j, -5 - 1j, -1 - 4j, 3.5 - 3j])
RADIUS = 0.05
START = 100.0


class Drive:
    """Legs of (seconds, m/s, rad/s) from the origin, each taking 0.4 s to come up to speed."""

    def __init__(self, legs):
        rates = np.vstack([np.tile(leg[1:], (round(leg[0] * 1000), 1)) for leg in legs])
        speed, turn = (np.convolve(rate, np.ones(400) / 400)[: len(rate)] for rate in rates.T)
        self.times = START + np.arange(len(rates)) / 1000
        self._yaws = np.cumsum(turn) / 1000
        self._places = np.cumsum(speed * np.exp(1j * self._yaws)) / 1000

    def at(self, times):
        """The base's places, as x + iy, and its headings."""
        return np.interp(times, self.times, self._places), np.interp(times, self.times, self._yaws)

    def odometry(self, time, turn_scale=1.0):
        steps = np.diff(self._places, prepend=0) * np.exp(1j * (turn_scale - 1) * self._yaws)
        place = np.interp(time, self.times, np.cumsum(steps))
        return odometry(time, Pose(place.real, place.imag, turn_scale * self.at(time)[1]))

    def error(self, scan, posts=POSTS):
        """How far the worst of a scan's reflectors is from a post, given the true pose."""
        place, yaw = self.at(scan.stamp)
        x, y, turned = scan.sensor_in_base
        seen = complex(x, y) + scan.ranges * np.exp(1j * (scan.bearings + turned))
        return abs((place + seen * np.exp(1j * yaw))[:, None] - posts).min(axis=1).max()


def cast(places, headings, posts=POSTS, radius=RADIUS):
    """For level rays: the distance to a post or else 20 m, and the intensity."""
    ranges = np.full(np.shape(headings), 20.0)
    for post in posts:
        seen = (post - places) * np.exp(-1j * headings)
        hit = (seen.real > 0) & (abs(seen.imag) < radius)
        depth = np.sqrt(np.maximum(radius**2 - seen.imag**2, 0))
        ranges = np.where(hit, np.minimum(seen.real - depth, ranges), ranges)
    return ranges, np.where(ranges < 20, 2000.0, 100.0)


def laser_scan(drive, stamp, times, time_increment):
    """A full circle whose beams are measured at `times`."""
    angles = np.linspace(-math.pi, math.pi, len(times), endpoint=False)
    places, yaws = drive.at(times)
    ranges, intensities = cast(places, yaws + angles)
    ranges += np.random.default_rng(round(stamp * 1000)).normal(0, 0.01, len(times))
    values = {"header": header(stamp, "base_link"), "ranges": ranges, "intensities": intensities}
    values |= {"angle_min": -math.pi, "angle_increment": math.tau / len(times)}
    return build(LASER, values | {"time_increment": time_increment})


def lidar_points(places=0j, yaws=0.0, rotation=None, rings=16, columns=1024, **scene):
    """The x, y, z and intensity of a spinning lidar's points, ring after ring."""
    around = np.linspace(-math.pi, math.pi, columns, endpoint=False)
    around, up = np.meshgrid(around, np.linspace(-0.2, 0.2, rings))
    rays = np.stack([np.cos(up) * np.cos(around), np.cos(up) * np.sin(around), np.sin(up)], -1)
    level = rays if rotation is None else rays @ rotation.T
    flat = level[..., 0] + 1j * level[..., 1]
    ranges, intensities = cast(places, yaws + np.angle(flat), **scene)
    x, y, z = (rays * (ranges / abs(flat))[..., None]).reshape(-1, 3).T
    return {"x": x, "y": y, "z": z, "intensity": intensities.ravel()}


def lidar_cloud(points, stamp=START, dtype=None, rings=16):
    return organised(cloud(stamp, "lidar", dtype, **points), rings)
