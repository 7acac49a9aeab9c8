"""Drives on which beacons leave the filter, and are met again after drift."""

import pytest
from support.surveying import Surveyed, site

from kalman_localization.offline.survey import first_pass

WAREHOUSE = {"arena": 50.0, "beacon_count": 250, "speed": 3.0, "duration": 70.0}


@pytest.mark.parametrize(("ids", "blind", "seed"), [(True, 20, 1), (False, 20, 2), (False, 8, 1)])
def test_a_loop_is_closed_after_more_drift_than_there_is_between_beacons(ids, blind, seed):
    sensor = {"ids": ids, "max_range": 6.0, "outages": ((30.0, 30.0 + blind),)}
    run = Surveyed(site(sensor, {"drift_noise": 0.04}, seed=seed, **WAREHOUSE))
    assert len(run.found) > first_pass._MOST_TRACKS
    assert not run.duplicates
    assert run.errors.max() < 0.2
    assert run.inside >= 0.9
    assert not run.result.flaws


def test_the_filter_does_not_grow_with_the_drive(monkeypatch):
    sizes, update = [], first_pass.update

    def counted(stack, restraint):
        sizes.append(len(stack.beacon_states.places))
        return update(stack, restraint)

    monkeypatch.setattr(first_pass, "update", counted)
    run = Surveyed(site({"max_range": 6.0}, **WAREHOUSE))
    assert max(sizes) <= first_pass._MOST_TRACKS + 5 < len(run.found)


def grid(blind, seed):
    sensor = {"ids": False, "max_range": 6.0, "outages": ((40.0, 40.0 + blind),)}
    return Surveyed(site(sensor, layout="grid", seed=seed, **WAREHOUSE))


@pytest.mark.parametrize(("blind", "seed"), [(3.0, 0), (8.0, 5)])
def test_a_regular_grid_is_not_folded_onto_itself(blind, seed):
    run = grid(blind, seed)
    assert not run.duplicates
    assert run.errors.max() < 0.2
    assert not run.result.flaws


def test_a_loop_that_fits_a_grid_in_several_ways_stays_open_and_fails_the_check():
    run = grid(14.0, 0)
    assert any("loop stays open" in flaw.reason for flaw in run.result.flaws)
    assert min(begin for begin, _ in run.flawed_parts) >= 53
    assert run.inside >= 0.9


@pytest.mark.parametrize("seed", [0, 2, 4])
def test_with_ids_the_map_survives_the_robot_being_carried(seed):
    run = Surveyed(site(kidnaps=(20.0,), seed=seed))
    assert len(run.found) == 12
    assert run.errors.max() < 0.1
    assert run.flawed_parts == [pytest.approx((20, 20), abs=1)]
