from collections import Counter
from types import SimpleNamespace

import pytest

from kalman_localization.errors import InputError
from kalman_localization.inputs.pipeline import Subscription
from kalman_localization.offline.bags.storage.records import Channel
from kalman_localization.offline.bags.topics import resolve

TYPES = {
    "odom": "nav_msgs/msg/Odometry",
    "beacons": "sensor_msgs/msg/PointCloud2",
    "tags": "sensor_msgs/msg/PointCloud2",
    "imu": "sensor_msgs/msg/Imu",
    "initialpose": "geometry_msgs/msg/PoseWithCovarianceStamped",
    "tf": "tf2_msgs/msg/TFMessage",
}


def resolved(topics, names="odom beacons", warnings=None, odometry=True):
    def type_of(name):
        return TYPES[name.rpartition("/")[2]]

    channels = {Channel(topic, type_of(topic), "cdr", "") for topic in topics.split()}
    warn = pytest.fail if warnings is None else warnings.append
    bag = SimpleNamespace(path="bag", channels=channels, counts=Counter(), warn=warn)
    wanted = [Subscription(name, type_of(name)) for name in f"{names} initialpose /tf".split()]
    return " ".join(resolve(bag, wanted, names.split()[0] if odometry else None).values())


@pytest.mark.parametrize(
    ("topics", "names", "expected"),
    [
        ("/odom /beacons /a/odom /a/beacons /a/tf", "odom beacons", "/odom /beacons"),
        ("/a/odom /a/beacons /a/tf /tf", "odom beacons", "/a/odom /a/beacons /a/tf"),
        ("/a/wheels/odom /a/lidar/beacons", "odom beacons", "/a/wheels/odom /a/lidar/beacons"),
        (
            "/a/odom /a/beacons /a/initialpose /b/odom /b/beacons /tf",
            "/b/odom beacons",
            "/b/odom /b/beacons /tf",
        ),
        ("/a/odom /a/x/beacons /b/odom /b/x/beacons", "a/odom beacons", "/a/odom /a/x/beacons"),
        ("/odom /tf", "odom", "/odom /tf"),
    ],
)
def test_names_follow_the_robots_namespace(topics, names, expected):
    assert resolved(topics, names) == expected


@pytest.mark.parametrize(
    ("topics", "names", "cause"),
    [
        ("/a/odom /b/odom /a/beacons", "odom beacons", "could be /a/odom or /b/odom"),
        ("/a/odom /b/odom /b/beacons", "/a/odom beacons", "no sensor topic 'beacons'"),
        ("/a/odom /a/beacons", "/odom beacons", "no odometry topic '/odom'"),
        ("/odom", "odom", "no sensor topic '/tf'"),
    ],
)
def test_nothing_is_guessed(topics, names, cause):
    with pytest.raises(InputError, match=cause):
        resolved(topics, names)


def test_one_missing_sensor_of_two_is_a_warning_that_lists_the_topics():
    warnings = []
    assert resolved("/odom /beacons", "odom beacons tags", warnings) == "/odom /beacons"
    assert "'tags'" in warnings[0]
    assert "/beacons" in warnings[0]


@pytest.mark.parametrize(
    ("topics", "names", "expected"),
    [
        ("/wheels/odom /kit/odom", "odom kit/odom", "/wheels/odom /kit/odom"),
        ("/wheels/odom /odom", "wheels/odom odom", "/wheels/odom /odom"),
        ("/a/odom /kit/odom /kit/imu", "odom kit/odom imu", "/a/odom /kit/odom /kit/imu"),
    ],
)
def test_fixes_of_the_odometrys_type_are_told_from_it(topics, names, expected):
    assert resolved(topics, names) == expected


def test_fixes_do_not_stand_in_for_missing_odometry():
    with pytest.raises(InputError, match="no odometry topic 'odom'"):
        resolved("/kit/odom", "odom kit/odom")


def test_without_odometry_the_first_sensor_decides_the_robot():
    topics = "/a/beacons /a/imu /b/beacons /b/imu /b/tf"
    assert resolved(topics, "b/beacons imu", odometry=False) == "/b/beacons /b/imu /b/tf"


def test_a_missing_imu_is_a_warning_that_lists_the_topics():
    warnings = []
    assert resolved("/odom /beacons", "odom beacons imu", warnings) == "/odom /beacons"
    assert "no IMU topic 'imu'" in warnings[0]
    assert "/beacons" in warnings[0]
