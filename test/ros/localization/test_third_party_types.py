"""Other packages' messages on the wire, from the definitions in interfaces/."""

import time

import pytest

pytest.importorskip("mrpt_msgs")
pytest.importorskip("gtec_msgs")

from gtec_msgs.msg import Ranging
from mrpt_msgs.msg import ObservationRangeBearing, SingleRangeBearingObservation
from support.robot import KNOWN_START, MOUNTED

from benchmarks.wire.messages import nanoseconds
from kalman_localization.localization.se2 import Pose
from kalman_localization.ros.common.fill import fill_stamp

OFF_THE_MARK = KNOWN_START | MOUNTED | {"initial_pose.x": 1.2, "beacons.topic": "seen"}


def test_mrpt_ranges_and_bearings_correct_the_pose(robot):
    publisher = robot.publisher(ObservationRangeBearing, "seen")
    robot.launch(OFF_THE_MARK | {"beacons.type": "mrpt_msgs/msg/ObservationRangeBearing"})
    robot.connect(publisher)
    assert robot.drive(seeing=False) > 0.15
    for _ in range(20):
        scan, message = robot.scan(), ObservationRangeBearing()
        fill_stamp(message.header.stamp, nanoseconds(scan.stamp))
        message.sensed_data = [
            SingleRangeBearingObservation(range=distance, yaw=bearing, id=beacon)
            for distance, bearing, beacon in zip(
                scan.ranges.tolist(), scan.bearings.tolist(), scan.ids, strict=True
            )
        ]
        publisher.publish(message)
        robot.drive(seeing=False)
    assert robot.error() < 0.03


def test_gtec_millimetres_without_a_header_count_at_their_arrival(robot):
    publisher = robot.publisher(Ranging, "seen")
    # Parked, so that the test's timing cannot matter. Calibration would take motion.
    radio = {"beacons.type": "gtec_msgs/msg/Ranging"}
    robot.launch(OFF_THE_MARK | radio)
    robot.connect(publisher)
    scan = robot.scan()
    for _ in range(20):
        for distance, anchor in zip(scan.ranges, scan.ids, strict=True):
            publisher.publish(Ranging(anchor_id=anchor, range=round(1000 * distance)))
        robot.move(Pose())
        robot.stamp = time.time()
        robot.send_odometry()
        robot.answer()
        robot.wire.spin(0.02)
    assert robot.error() < 0.15  # Parked, each anchor's offset stays in doubt by 0.1 m.
    assert int(robot.values("sensor beacons")["accepted"]) >= 70
