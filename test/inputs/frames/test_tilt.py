"""Roll and pitch, applied to the sensors' mounts."""

import math

import numpy as np
import pytest
from support import messages
from support.rig import Bench, places, sensor
from transforms3d.euler import euler2mat, mat2euler

from kalman_localization.localization.se2 import Pose

MOUNT, BEACON = np.array([0.3, 0.0, 1.0]), np.array([1.0, 0.5, 4.0])
MOUNTED = sensor(mount__x=0.3, mount__z=1.0)
TILT = (0.05, -0.12)


def sighting(stamp, tilt):
    """Of BEACON, which is given in the level frame at the base."""
    x, y, z = euler2mat(*tilt, 0.0).T @ BEACON - MOUNT
    return messages.cloud(stamp, "eye", x=[x], y=[y], z=[z])


def assert_level(scan, tilt):
    assert places(scan)[0] == pytest.approx(BEACON[:2], abs=1e-3)
    assert scan.height == pytest.approx((euler2mat(*tilt, 0.0) @ MOUNT)[2], abs=1e-3)


def test_a_scan_waits_for_the_odometrys_tilt_at_its_stamp():
    bench = Bench(MOUNTED)
    bench.tick(100.1, Pose(yaw=2.0), (0.05, -0.10))
    assert not bench.send(sighting(100.15, TILT))
    bench.tick(100.2, Pose(yaw=2.0), (0.05, -0.14))
    assert_level(bench.scans[0], TILT)


def test_the_imu_gives_the_tilt_through_its_mount_unless_the_odometry_has_one():
    bench = Bench(MOUNTED | {"imu_topic": "imu", "imu.mount.roll": math.pi, "imu.mount.yaw": 1.0})
    angles = mat2euler(euler2mat(*TILT, 0.7) @ euler2mat(math.pi, 0.0, 1.0))
    bench.send(messages.imu(100.0, (0, 0, 0), "imu", angles), "imu")
    assert_level(bench.send(sighting(100.0, TILT))[0], TILT)
    bench.tick(100.1, tilt=(0.0, 0.2))
    assert_level(bench.send(sighting(100.1, (0.0, 0.2)))[0], (0.0, 0.2))


@pytest.mark.parametrize("angles", [None, (0, 0, 0)], ids=["marked as absent", "the identity"])
def test_an_imu_without_an_orientation_tilts_nothing(angles):
    bench = Bench(MOUNTED | {"imu_topic": "imu", "imu.mount.pitch": 0.4})
    bench.send(messages.imu(100.0, (0, 0, 0), "imu", angles), "imu")
    assert_level(bench.send(sighting(100.0, (0, 0)))[0], (0, 0))


def test_the_odometry_of_a_tilted_camera_leaves_the_base_level():
    bench = Bench(MOUNTED | {"base_frame_id": "base_link"})
    bench.send(messages.tf(messages.link("base_link", "t265", (), (0, 0.4, 0))), "/tf_static")
    bench.send(messages.odometry(100.1, Pose(), child="t265", tilt=(0.0, 0.4)), "odom")
    assert_level(bench.send(sighting(100.1, (0, 0)))[0], (0, 0))


def test_it_can_be_switched_off():
    bench = Bench(MOUNTED | {"use_tilt": False})
    bench.tick(100.1, tilt=TILT)
    assert_level(bench.send(sighting(100.1, (0, 0)))[0], (0, 0))


def test_slope_travel_adds_up_and_down_and_skips_slight_tilts_and_jumps():
    bench = Bench(MOUNTED)
    legs = [(0.0, 0.1), (1.0, 0.1), (2.0, -0.2), (3.0, 0.01), (500.0, 0.1)]
    for second, (x, pitch) in enumerate(legs, start=101):
        bench.tick(float(second), Pose(x), (0.0, pitch))
    (scan,) = bench.send(sighting(bench.now, TILT))
    assert scan.slope_travel == pytest.approx(math.sin(0.1) + math.sin(0.2))
