"""The same decoders on messages out of bags, and on rclpy's."""

import array

import numpy as np
import pytest
from numpy.testing import assert_allclose
from support import messages
from support.rig import BEACONS, Bench, Robot, places, sensor
from support.third_party import LAYOUTS

from kalman_localization.cli import main
from kalman_localization.inputs.map_file import write_map
from kalman_localization.inputs.parameter_file import write_parameters
from kalman_localization.offline.bags.writer import BagWriter


def mrpt(ranges, bearings, ids):
    rows = zip(ranges, bearings, ids, strict=True)
    return [{"sensed_data": [{"range": r, "yaw": b, "id": n} for r, b, n in rows]}]


def aruco(ranges, bearings, ids):
    points = zip(ranges * np.cos(bearings), ranges * np.sin(bearings), strict=True)
    return [{"marker_ids": ids, "poses": [messages.pose(point) for point in points]}]


def gtec(ranges, _, ids):
    return [{"anchor_id": n, "range": round(1000 * r)} for r, n in zip(ranges, ids, strict=True)]


@pytest.mark.parametrize(
    ("name", "contents", "storage"),
    [
        ("mrpt range and bearing", mrpt, "mcap"),
        ("ros2_aruco", aruco, "sqlite3"),
        ("gtec", gtec, "mcap"),
    ],
)
def test_a_third_party_type_replays_from_the_definition_in_its_bag(
    name, contents, storage, tmp_path
):
    layout, robot = LAYOUTS[name], Robot()
    with BagWriter(tmp_path / "bag", storage) as bag:
        bag.typestore = layout.store
        for _ in range(150):
            bag.write("odom", robot.move(), robot.time)
            for values in contents(*robot.sightings().values()):
                message = layout.message(robot.time, store=bag.typestore, **values)
                bag.write("beacons", message, robot.time)
    write_map(tmp_path / "map.csv", BEACONS)
    parameters = {"map_file": str(tmp_path / "map.csv"), **sensor(type=layout.type)}
    write_parameters(tmp_path / "parameters.yaml", parameters)
    paths = [str(tmp_path / part) for part in ("bag", "parameters.yaml", "out")]
    assert main(["replay", paths[0], "--params", paths[1], "--out", paths[2], "--no-report"]) == 0
    last = np.genfromtxt(tmp_path / "out" / "trajectory.csv", delimiter=",", names=True)[-1]
    assert_allclose([last["x"], last["y"], last["yaw"]], robot.truth, atol=0.06)


def test_rclpy_point_cloud_and_laser_scan():
    sensor_msgs = pytest.importorskip("sensor_msgs.msg")
    field = sensor_msgs.PointField(name="range", datatype=sensor_msgs.PointField.FLOAT32, count=1)
    data = array.array("B", np.array([2.5, 4.0], "<f4").tobytes())
    cloud = sensor_msgs.PointCloud2(height=1, width=2, fields=[field], point_step=4, data=data)
    assert_allclose(Bench().send(cloud)[0].ranges, [2.5, 4.0])
    laser = sensor_msgs.LaserScan(ranges=[2.0, 9.0], intensities=[1500.0, 5.0], angle_increment=0.1)
    [scan] = Bench(sensor(type="sensor_msgs/msg/LaserScan")).send(laser)
    assert_allclose(places(scan), [[2, 0]])


def test_rclpy_arrays_through_field_paths():
    message = pytest.importorskip("sensor_msgs.msg").JointState(name=["1"], position=[2.0])
    parameters = sensor(type="sensor_msgs/msg/JointState", fields__id="name")
    [scan] = Bench(parameters | sensor(fields__range="position")).send(message)
    assert (scan.ids, scan.ranges[0]) == (["1"], 2.0)
    bench = Bench(parameters | sensor(fields__range="distance"))
    bench.send(message)
    assert "among header, name, position" in bench.check().message
