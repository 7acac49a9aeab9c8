"""`simulator_node` over real DDS."""

import signal

import numpy as np
import pytest

pytest.importorskip("rclpy")

from geometry_msgs.msg import PoseStamped
from nav_msgs.msg import Odometry
from sensor_msgs.msg import Imu, PointCloud2
from support.robot import LATCHED, planar

from benchmarks.wire.domain import PATIENCE
from benchmarks.wire.messages import stamp_of
from kalman_localization.simulation.controls import Controls
from kalman_localization.simulation.simulator import OdometryEvent, ScanEvent, Simulation

SIMULATOR = "kalman_localization.ros.simulator_node"


def test_it_publishes_the_seeded_run_and_stops_cleanly(wire):
    odometry, truth = wire.listen(Odometry, "odom"), wire.listen(PoseStamped, "truth")
    clouds = wire.listen(PointCloud2, "beacons")
    process = wire.start(SIMULATOR, "--ros-args", "-p", "seed:=7", "-p", "speed:=2")
    wire.wait(lambda: clouds and len({*map(stamp_of, odometry)} & {*map(stamp_of, truth)}) > 5)
    assert process.stop(signal.SIGTERM) == 0

    events = list(Simulation(Controls(seed=7, speed=2.0).scenario(duration=PATIENCE)).events())
    truth_by_stamp = {stamp_of(each): each.pose for each in truth}
    latest = next(each for each in reversed(odometry) if stamp_of(each) in truth_by_stamp)
    pose, true = latest.pose.pose, truth_by_stamp[stamp_of(latest)]
    (sent,) = (e for e in events if isinstance(e, OdometryEvent) and e.pose.x == pose.position.x)
    assert planar(pose.position, pose.orientation) == pytest.approx(sent.pose)
    assert planar(true.position, true.orientation) == pytest.approx(sent.truth)
    points = np.frombuffer(clouds[-1].data, "<f8,<f8,<i4")
    assert [field.name for field in clouds[-1].fields] == ["range", "bearing", "id"]
    scans = (event for event in events if isinstance(event, ScanEvent))
    assert points.tolist() in (list(zip(*e.scan[2:4], e.sources, strict=True)) for e in scans)


def test_tf_joins_the_odometry_frame_to_the_sensor(wire):
    tf_message = pytest.importorskip("tf2_msgs.msg").TFMessage
    moving, fixed = wire.listen(tf_message, "/tf"), wire.listen(tf_message, "/tf_static", LATCHED)
    clouds = wire.listen(PointCloud2, "beacons")
    process = wire.start(SIMULATOR)
    wire.wait(lambda: moving and fixed and clouds)
    (base,), (sensor,) = moving[0].transforms, fixed[0].transforms
    assert (base.header.frame_id, base.child_frame_id) == ("odom", sensor.header.frame_id)
    assert sensor.child_frame_id == clouds[0].header.frame_id
    assert sensor.transform.translation.x == 0.2
    assert process.stop(signal.SIGINT) == 0


@pytest.mark.parametrize("sensor", ["ceiling-tags", "pose-fixes"])
def test_tags_or_fixes_come_with_a_gyro_and_no_odometry(wire, sensor):
    tf_message = pytest.importorskip("tf2_msgs.msg").TFMessage
    tags, fixes = wire.listen(tf_message, "/tf"), wire.listen(PoseStamped, "fixes")
    imu, truth = wire.listen(Imu, "imu"), wire.listen(PoseStamped, "truth")
    settings = (f"sensor:={sensor}", "arena:=5", "gyro:=true", "no_odometry:=true")
    wire.start(SIMULATOR, "--ros-args", *(word for each in settings for word in ("-p", each)))
    wire.wait(lambda: imu and truth and (fixes or any(each.transforms for each in tags)))
    assert bool(fixes) == (sensor == "pose-fixes")
    assert all(t.child_frame_id.startswith("tag36h11:") for each in tags for t in each.transforms)
    assert not wire.node.count_publishers("/odom")


@pytest.mark.parametrize(
    ("setting", "message"),
    [("clutter:=2", "'clutter' must be from 0 to 0.95"), ("map_file:=absent.csv", "absent.csv")],
)
def test_a_bad_parameter_is_named(wire, setting, message):
    process = wire.start(SIMULATOR, "--ros-args", "-p", setting)
    assert process.popen.wait(PATIENCE) == 1
    assert message in process.output
