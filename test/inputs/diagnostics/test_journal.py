from support.rig import Robot

from kalman_localization.inputs.common.checks import check
from kalman_localization.inputs.common.findings import Finding
from kalman_localization.inputs.diagnostics.journal import Journal


def test_a_healthy_start_ends_with_a_line_that_is_no_warning():
    robot, journal, lines = Robot({"set_initial_pose": False}), Journal(), []
    for seconds, scan in [(0, False), (8, False), (4, True), (4, True), (4, True)]:
        checks = robot.drive(seconds, scan).checks().values()
        lines += journal.entries(list(checks), robot.time)
    assert lines == [
        (True, "localization: Waiting for odometry"),
        (True, "localization: Searching for the pose"),
        (True, "sensor beacons: No messages on beacons"),
        (False, "localization: Tracking"),
        (False, "sensor beacons: Cleared: No messages on beacons"),
    ]


def test_every_change_of_state_is_logged_however_soon_it_recurs():
    journal, states = Journal(), [Finding.TRACKING, Finding.LOST] * 2
    lines = [journal.entries([check("localization", [each], {})], 0.0) for each in states]
    assert [entry.is_warning for (entry,) in lines] == [False, True, False, True]


def test_a_flickering_fault_takes_ever_longer_to_clear():
    journal, lines = Journal(), []
    for second in range(600):
        finding = Finding.GATED_BEACONS if second % 10 == 0 else Finding.RECEIVING
        lines += journal.entries([check("sensor", [finding], {}, ids=str(second))], second)
    assert [entry.is_warning for entry in lines] == [True, False] * 4 + [True]
