"""The picture for RViz."""

import math

import pytest

pytest.importorskip("rclpy")

import numpy as np
from support.robot import BEACONS
from visualization_msgs.msg import MarkerArray

from benchmarks.wire.messages import cloud
from kalman_localization.inputs.map_file import write_map
from kalman_localization.localization.beacons import BeaconMap
from kalman_localization.ros.localization.markers import MAX_BEACONS, MAX_LABELS


def named(array, name):
    return [marker for marker in array.markers if marker.ns == name]


def points(array, name):
    return [(point.x, point.y) for marker in named(array, name) for point in marker.points]


def test_a_late_subscriber_sees_beacons_matches_rejections_and_the_ellipse(robot, wire):
    robot.start().drive(10)
    heard = wire.listen(MarkerArray, "markers")
    wire.wait(lambda: heard)
    robot.move()
    scan = robot.scan()
    scan.ranges[0] *= 3
    robot.beacons.publish(cloud(scan))
    robot.send_odometry()
    covariance = np.reshape(robot.answer().pose.covariance, (6, 6))[:2, :2]

    (picture,) = wire.wait(lambda: [array for array in heard if named(array, "matches")])
    beacons = list(map(tuple, BEACONS.xy))
    assert {marker.header.frame_id for marker in picture.markers} == {"map"}
    assert sorted(points(picture, "beacons")) == sorted(beacons)
    assert sorted(label.text for label in named(picture, "labels")) == list(BEACONS.ids)
    assert np.allclose(points(picture, "matches")[1::2], beacons[1:])
    x, y, _ = robot.truth
    assert np.allclose(points(picture, "rejections"), [(x, y), (-2 * x, -2 * y)], atol=0.05)
    heard.clear()
    (ellipse,) = named(wire.wait(lambda: heard)[0], "ellipse")
    axes = 2 * np.sqrt(5.991 * np.linalg.eigvalsh(covariance))
    assert (ellipse.scale.y, ellipse.scale.x) == pytest.approx(axes)


def test_of_a_huge_map_only_the_nearest_beacons_are_drawn(robot, wire):
    grid = 2.0 * np.argwhere(np.ones((400, 250)))
    write_map(robot.map_file, BeaconMap([str(row) for row in range(len(grid))], grid))
    heard = wire.listen(MarkerArray, "markers", 1)
    robot.start().drive(seeing=False)

    picture = wire.wait(lambda: heard and named(heard[-1], "ellipse") and heard[-1])
    drawn = points(picture, "beacons")
    assert (len(drawn), len(named(picture, "labels"))) == (MAX_BEACONS, MAX_LABELS)
    assert max(math.dist(point, robot.truth[:2]) for point in drawn) < 75
