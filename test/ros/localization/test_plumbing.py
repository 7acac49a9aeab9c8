"""Mistakes that only a running node can see."""

import pytest

pytest.importorskip("rclpy")

from support.robot import KNOWN_START, MOUNTED


def test_another_type_and_a_file_for_another_node_are_named_and_logged_once(robot, tmp_path):
    file = tmp_path / "other.yaml"
    file.write_text("/robot1/kalman_localization:\n  ros__parameters: {history: 1.0}\n")
    wrong = {"beacons.type": "sensor_msgs/msg/LaserScan"}
    robot.launch(KNOWN_START | MOUNTED | wrong, "--params-file", file)
    robot.check("sensor beacons", "sensor_msgs/msg/PointCloud2, not sensor_msgs/msg/LaserScan")
    robot.check("parameters", "node /kalman_localization, only for /robot1/kalman_localization")
    assert robot.process.output.count("has no section") == 1
