import pytest
from support.driving import SPREAD, follow, hall

from kalman_localization.localization.localizer import Localizer
from kalman_localization.localization.options import Options
from kalman_localization.localization.tracking.stamps import StampGuard, Verdict
from kalman_localization.simulation.simulator import OdometryEvent, Simulation


def last_estimate(simulation, events):
    localizer = Localizer(simulation.beacons, Options(), (simulation.start, SPREAD))
    return follow(localizer, events).localizer.estimate


@pytest.mark.parametrize("ids", [True, False])
@pytest.mark.parametrize("rate", [1.3, 7.0])
def test_late_and_shuffled_scans_give_the_estimate_of_punctual_ones(ids, rate):
    sensor = {"ids": ids, "rate": rate, "latency": 0.3, "jitter": 0.5, "outages": ((6.5, 9.0),)}
    simulation = Simulation(hall(8.0, sensor, speed=2.0))
    late = list(simulation.events())
    punctual = sorted(late, key=lambda e: e.stamp if isinstance(e, OdometryEvent) else e.scan.stamp)
    assert [id(event) for event in late] != [id(event) for event in punctual]
    expected, actual = last_estimate(simulation, punctual), last_estimate(simulation, late)
    assert actual.pose == pytest.approx(expected.pose, abs=1e-9)
    assert actual.covariance == pytest.approx(expected.covariance, abs=1e-12)


@pytest.mark.parametrize(
    ("stamps", "verdicts"),
    [
        ([500.0, 10.3, 10.4], ["STRAY", "ACCEPT", "ACCEPT"]),
        ([2.0, 10.3, 10.4], ["STRAY", "ACCEPT", "ACCEPT"]),
        ([2.0, 2.1, 2.2], ["STRAY", "RESTART", "ACCEPT"]),
        ([30.0, 30.1, 30.2], ["STRAY", "ACCEPT", "ACCEPT"]),
        ([10.2, 10.15, 10.3], ["DUPLICATE", "OUT_OF_ORDER", "ACCEPT"]),
    ],
    ids=["stray ahead", "stray behind", "loop", "gap", "repeats"],
)
def test_a_jump_in_time_needs_a_second_stamp(stamps, verdicts):
    guard = StampGuard()
    assert {guard.judge(stamp) for stamp in (10.0, 10.1, 10.2)} == {Verdict.ACCEPT}
    assert [guard.judge(stamp).name for stamp in stamps] == verdicts
