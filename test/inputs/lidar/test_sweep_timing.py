"""The direction and the stamp of a sweep are learned, or stated."""

from itertools import groupby

import numpy as np
import pytest
from support.lidar import LASER, RADIUS, START, Drive, laser_scan, lidar_cloud, lidar_points
from support.rig import Bench, sensor

from kalman_localization import Pose, PoseCovariance
from kalman_localization.inputs.saved_state import SavedState

TOUR = Drive([(1, 0, 0)] + [(1.5, 0.5, 0), (1.5, 0, 1.0), (1.5, 0.3, -1.0), (1.5, 0, 1.0)] * 2)
BEAMS = 1440
SHARES = {"start": 0.0, "middle": 0.5, "end": 1.0}
TOLERANCE = 0.06
"""Metres, at a steady turn: half a post cut off by the seam, and the noise. A wrong timing puts
the farthest post off by half a sweep's turn or more, which is 0.17 m at 15 Hz."""


def run(direction, stamp, rate=8.0, says=1, latency=0.005, as_cloud=False, drive=TOUR, **more):
    """`says` is the stated time between beams, in true ones. `clock` is how late the stamps are."""
    turn_scale, clock = more.pop("turn_scale", 1.0), more.pop("clock", 0.0)
    saved = more.pop("saved", None)
    kind = {"mount__x": 0.0} if as_cloud else {"type": LASER}
    noise = {"range_std": 0.02, "bearing_std": 0.005, "reflectors__radius": RADIUS}
    bench, period = Bench(sensor(**kind | noise | more)), 1 / rate
    if saved:
        bench.pipeline.restore(saved)
    phases = np.arange(BEAMS) / BEAMS
    phases = {"forward": phases, "reversed": 1 - phases, "instant": 0 * phases}[direction]
    events = [(time, "odom", drive.odometry(time, turn_scale)) for time in drive.times[50::50]]
    for start in np.arange(START + 0.013, drive.times[-1] - 2 * period, period):
        times, stamped = start + period * phases, start + SHARES[stamp] * period + clock
        if as_cloud:
            message = lidar_cloud(
                lidar_points(*drive.at(times), rings=2, columns=BEAMS), stamped, rings=2
            )
        else:
            message = laser_scan(drive, stamped, times, says * period / BEAMS)
        events.append((times.max() + latency, "beacons", message))
    told = []
    for bench.now, topic, message in sorted(events, key=lambda event: event[0]):
        bench.send(message, topic)
        if bench.scans and topic == "beacons":
            told.append(bench.check().values["sweep"].partition(" (")[0])
    bench.timings = [timing for timing, _ in groupby(told)]
    return bench


def assert_timed(bench, direction, stamp):
    told = bench.check().values["sweep"]
    assert told.startswith(direction)
    assert direction == "instant" or f"stamped at the {stamp}" in told
    assert max(map(TOUR.error, bench.scans[-3:])) < TOLERANCE


@pytest.mark.parametrize(
    ("stamp", "rate"), [("start", 5.5), ("middle", 5.5), ("end", 5.5), ("start", 15), ("end", 15)]
)
@pytest.mark.parametrize("direction", ["forward", "reversed"])
def test_a_sweep_is_learned(direction, stamp, rate):
    assert_timed(run(direction, stamp, rate), direction, stamp)


@pytest.mark.parametrize(
    ("direction", "stamp", "how"),
    [
        ("instant", "start", {}),
        ("instant", "start", {"says": 0}),
        ("forward", "start", {"says": 0}),
        ("reversed", "end", {"says": 0}),
        ("reversed", "end", {"says": -1}),
        ("reversed", "end", {"latency": 0.3}),
        ("forward", "end", {"as_cloud": True}),
        ("instant", "start", {"as_cloud": True}),
    ],
    ids=str,
)
def test_whatever_the_driver_states(direction, stamp, how):
    assert_timed(run(direction, stamp, **how), direction, stamp)


@pytest.mark.parametrize("turn_scale", [0.75, 1.25])
@pytest.mark.parametrize(("direction", "changes"), [("forward", 0), ("reversed", 1)])
def test_rough_odometry_does_not_make_the_timing_waver(direction, changes, turn_scale):
    timings = run(direction, "start", turn_scale=turn_scale).timings
    assert timings[changes:] == [f"{direction} over 0.125 s, stamped at the start"]


def test_a_stated_time_offset_is_allowed_for():
    told = run("reversed", "start", clock=0.7, time_offset=0.7).check().values["sweep"]
    assert told.startswith("reversed over 0.125 s, stamped at the start")


@pytest.mark.parametrize("clock", [-0.5, 0.5])
def test_a_wrong_clock_is_not_taken_for_a_sweep(clock):
    assert run("instant", "start", says=0, clock=clock).check().values["sweep"].startswith("inst")


@pytest.mark.parametrize(
    ("stamp", "basis"), [("start", "as the messages state"), ("end", "from the times of arrival")]
)
def test_at_a_standstill_only_the_arrivals_tell(stamp, basis):
    told = run("reversed", stamp, drive=Drive([(4, 0, 0)])).check().values["sweep"]
    assert told == f"forward over 0.125 s, stamped at the {stamp} ({basis})"


def test_what_the_parameters_state_holds_from_the_first_scan_and_is_never_overruled():
    stated = {"sweep__direction": "reversed", "sweep__stamp": "end"}
    turning = Drive([(1, 0, 1.0)])
    assert turning.error(run("reversed", "end", drive=turning, **stated).scans[4]) < TOLERANCE
    told = run("forward", "start", **stated).check().values["sweep"]
    assert told == "reversed over 0.125 s, stamped at the end (as the parameters state)"


def test_the_stamp_is_learned_where_only_the_direction_is_stated():
    bench = run("reversed", "end", latency=0.3, sweep__direction="reversed")
    assert_timed(bench, "reversed", "end")


@pytest.mark.parametrize(("stated", "expected"), [("auto", "reversed"), ("forward", "forward")])
def test_a_learned_timing_is_saved_and_holds_from_the_first_scan_of_the_next_run(stated, expected):
    anywhere = SavedState(Pose(), PoseCovariance(1, 0, 0, 1, 0, 1), {}, "map")
    saved = run("reversed", "end").pipeline.updated(anywhere)
    parked = {"drive": Drive([(1, 0, 0)]), "sweep__direction": stated}
    assert run("reversed", "end", saved=saved, **parked).timings[0].startswith(expected)
