import numpy as np
import pytest
from rosbags.highlevel import AnyReader
from rosbags.interfaces import QosDurability

from kalman_localization.errors import InputError
from kalman_localization.localization.scan import Scan
from kalman_localization.localization.se2 import Pose
from kalman_localization.offline.bags.writer import BagWriter


@pytest.mark.parametrize("storage", ["mcap", "sqlite3"])
def test_rosbags_reads_what_was_written(tmp_path, storage):
    scan = Scan("s", 1.7e9 + 0.25, np.array([2.0, 3.0]), np.array([0.5, np.nan]), ["0x10", None])
    with BagWriter(tmp_path / "bag", storage) as writer:
        writer.static_transform(1.7e9, "base_link", "laser", Pose(0.2), height=0.5)
        writer.scan("beacons", "laser", scan, arrival=1.7e9 + 0.5)
        writer.odometry("odom", 1.7e9 + 1, Pose(1.0, 2.0, np.pi), (0.3, 0.0, 0.1))
    with AnyReader([tmp_path / "bag"]) as reader:
        connections, times, raw = zip(*reader.messages(), strict=True)
        tf, cloud, odometry = map(reader.deserialize, raw, [c.msgtype for c in connections])
    assert [connection.topic for connection in connections] == ["/tf_static", "/beacons", "/odom"]
    assert connections[0].ext.offered_qos_profiles[0].durability is QosDurability.TRANSIENT_LOCAL
    assert tf.transforms[0].transform.translation.z == 0.5
    assert (times[1] % 10**9, cloud.header.stamp.nanosec) == (500_000_000, 250_000_000)
    layout = [(field.name, field.offset, field.datatype) for field in cloud.fields]
    assert layout == [("range", 0, 8), ("bearing", 8, 8), ("id", 16, 5)]
    points = np.frombuffer(cloud.data, "<f8,<f8,<i4").tolist()
    np.testing.assert_equal(points, [(2.0, 0.5, 16), (3.0, np.nan, -1)])
    assert (odometry.pose.pose.orientation.z, odometry.twist.twist.angular.z) == (1.0, 0.1)


def test_existing_path_is_never_overwritten(tmp_path):
    with pytest.raises(InputError, match="exists already"):
        BagWriter(tmp_path)


def test_text_id_is_refused(tmp_path):
    with pytest.raises(InputError, match="'door'"), BagWriter(tmp_path / "bag") as writer:
        writer.scan("beacons", "laser", Scan("s", 1.0, np.ones(1), np.ones(1), ["door"]))
