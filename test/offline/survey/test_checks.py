"""The map's `std`, and the check that the survey makes of its own result."""

import numpy as np
import pytest
from support.surveying import Surveyed, only, site

from kalman_localization.offline.survey import verdict
from kalman_localization.simulation.simulator import ScanEvent


@pytest.mark.parametrize(
    ("sensor", "odometry", "stated"),
    [
        ({}, {}, {}),
        ({"max_range": 5.0, "field_of_view": 1.2}, {}, {}),
        ({"range_std": 0.15, "bearing_std": 0.05}, {}, {"range_std": 0.03, "bearing_std": 0.01}),
        ({}, {"distance_scale": 1.06}, {}),
        ({"kind": "range-only", "range_scale": 1.05}, {}, {}),
    ],
    ids=["as stated", "camera", "noise understated", "wheels too large", "ranges too long"],
)
def test_std_covers_the_real_error_and_is_not_merely_large(sensor, odometry, stated):
    runs = [Surveyed(site(sensor, odometry, seed=seed), stated=stated) for seed in range(3)]
    nees = np.concatenate([(run.errors / run.found.std) ** 2 for run in runs])
    assert np.mean(nees < 5.991) >= 0.9
    if sensor:
        assert nees.mean() > 2 / 3**2  # It is 2 for the right std.
    else:  # This lidar gives an exact size, but `std` must allow that the wheels were right.
        assert all(np.median(run.found.std) < 2 * 0.05 for run in runs)
    assert not any(run.result.flaws for run in runs)


def moved_from(begin, shift, name="3"):
    def alter(event, time):
        if not isinstance(event, ScanEvent) or time < begin:
            return event
        scan, moved = event.scan, np.array([str(each) == name for each in event.scan.ids])
        points = scan.ranges * np.exp(1j * scan.bearings)
        points += moved * shift * np.exp(-1j * event.truth.yaw)
        return only(event, slice(None), ranges=np.abs(points), bearings=np.angle(points))

    return alter


def test_a_beacon_that_was_moved_is_named_with_the_time():
    run = Surveyed(site(), moved_from(30.0, 1.0))
    row = run.found.index_of("3")
    assert [flaw.rows.tolist() for flaw in run.result.flaws] == [[row]]
    assert run.flawed_parts == [pytest.approx((30, 40), abs=1)]
    assert run.found.std[row] > 1.0 / np.sqrt(5.991)  # It covers both places.
    assert np.delete(run.found.std, row).max() < 0.05
    assert "fails its check" in verdict.check_summary(run.result)
    (line,) = verdict.flaw_lines(run.result)
    assert "30 s to 40 s into the drive" in line
    assert line.endswith("Beacons: 3")


def test_halves_that_differ_fail_although_each_sighting_fits():
    run = Surveyed(site(), moved_from(20.0, 0.22))
    (flaw,) = run.result.flaws
    assert "two halves" in flaw.reason
    assert flaw.rows.tolist() == [run.found.index_of("3")]
    assert run.inside == 1


@pytest.mark.parametrize("seed", [0, 1])
def test_beacons_that_are_mapped_twice_fail_the_check_and_get_a_wide_std(seed):
    run = Surveyed(site({"ids": False}, kidnaps=(20.0,), seed=seed))
    assert run.duplicates
    assert run.flawed_parts[0][0] == pytest.approx(20, abs=2)
    assert run.inside >= 0.9


def test_a_drive_that_never_comes_back_is_not_said_to_pass():
    run = Surveyed(site({"max_range": 3.0}, arena=60.0, beacon_count=200, duration=12.0, speed=3.0))
    assert "could not be checked" in verdict.check_summary(run.result)


def test_an_accurate_lidar_gives_the_map_its_size_whatever_the_wheels_say():
    """It is stated to 0.2% of its usual range, and the bound is that."""
    run = Surveyed(site({"range_std": 0.01}, {"distance_scale": 1.02}))
    found, true = run.found.points, run.true.points[run.rows]
    assert abs(found - found.mean()).sum() / abs(true - true.mean()).sum() == pytest.approx(
        1, abs=0.002
    )


@pytest.mark.parametrize("factor", [0.75, 1.3])
def test_ranges_far_from_what_the_wheels_say_fail_the_check(factor):
    def resized(event, _):
        if not isinstance(event, ScanEvent):
            return event
        return only(event, slice(None), ranges=event.scan.ranges * factor)

    run = Surveyed(site({"max_range": 5.0, "field_of_view": 1.2}), resized)
    said = verdict.check_summary(run.result)
    assert said.startswith("The map fails its check: ")
    assert float(said.partition("distances ")[2].split()[0]) == pytest.approx(factor, abs=0.05)
