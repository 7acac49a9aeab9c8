"""A search runs in slices, so it may end at any time before or after the sensors' scans."""

from types import SimpleNamespace

from kalman_localization.localization.integrity.acceptance import AcceptanceTest


def scan_at(stamp):
    return SimpleNamespace(scan=SimpleNamespace(stamp=stamp), sensor=SimpleNamespace(number=0))


def test_a_pose_that_is_confirmed_before_any_scan_is_noted_stays_undisputed():
    test = AcceptanceTest()
    test.take_as_usual()
    assert not test.is_disputed(0.0)


def test_a_confirmed_pose_ends_the_alarm_that_a_crowd_had_raised():
    test = AcceptanceTest()
    for scan in range(200):
        test.note(4, 20, scan_at(0.1 * scan), is_excused=False)
    assert test.alarmed
    test.take_as_usual()
    assert test.content and not test.alarmed
