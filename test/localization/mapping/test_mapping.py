"""Mapping while driving. A bound of 0.1 m is twice the noise of one range."""

import numpy as np
import pytest
from support.driving import SPREAD, follow
from support.surveying import only, site

from kalman_localization.inputs.map_file import read_map, write_map
from kalman_localization.localization.beacons import BeaconMap
from kalman_localization.localization.localizer import Localizer
from kalman_localization.localization.options import Options, SensorOptions
from kalman_localization.offline.survey.gathering import SurveyRecorder
from kalman_localization.offline.survey.survey import survey
from kalman_localization.simulation.simulator import ScanEvent, Simulation

TAPE = 0.1


def mapped(scenario, alter=None, given=0, mapping=True, **changes):
    """The start pose is given, so that the map comes out in the simulation's frame."""
    simulation, sensor = Simulation(scenario), scenario.sensors[0]
    true, noise = (
        simulation.beacons,
        SensorOptions(range_std=sensor.range_std, bearing_std=sensor.bearing_std),
    )
    options = Options(sensors={sensor.name: noise}, mapping=mapping, **changes)
    known = BeaconMap(true.ids[:given], true.xy[:given])
    localizer = Localizer(
        known, options, (simulation.start, SPREAD._make(np.multiply(SPREAD, 1e-4)))
    )
    return follow(localizer, altered(simulation, alter)), localizer.mapped(), true


def altered(simulation, alter):
    for event in simulation.events():
        is_altered = alter and isinstance(event, ScanEvent)
        yield alter(event, event.arrival - 1000.0, simulation.beacons) if is_altered else event


def shape_errors(found, true):
    """In the distances between beacons, which no shift or turn of the map changes."""
    turns = np.exp(1j * np.linspace(-0.1, 0.1, 21))[:, None]
    turned = (found.points - found.points.mean()) * turns + found.points.mean()
    matched = true.points[true.nearest(turned, 1)[..., 0]]
    places = matched[abs(matched - turned).sum(axis=1).argmin()]
    return abs(abs(found.points[:, None] - found.points) - abs(places[:, None] - places))


def seen_at(event, points, **changes):
    lines = (points - complex(*event.truth[:2])) * np.exp(-1j * event.truth.yaw)
    return event._replace(
        scan=event.scan._replace(ranges=abs(lines), bearings=np.angle(lines), **changes)
    )


def points_of(event):
    return complex(*event.truth[:2]) + event.scan.ranges * np.exp(
        1j * (event.scan.bearings + event.truth.yaw)
    )


@pytest.mark.parametrize("sensor", [{}, {"ids": False}, {"ids": False, "clutter": 0.3}], ids=str)
def test_a_room_is_mapped_from_nothing_with_an_honest_ellipse(sensor):
    run, found, true = mapped(site(sensor))
    assert len(found) == len(true) and shape_errors(found, true).max() < TAPE
    assert len(run.trajectory) == len(run.truth) and run.score().inside >= 0.9


def test_a_new_map_does_not_turn_while_the_sensors_angle_is_learned():
    """Else the first poses, and the goals that were set by them, would be off in the final map."""
    simulation = Simulation(site({"bearing_offset": 0.06}))
    localizer, events = Localizer(BeaconMap([], []), Options(mapping=True)), [*simulation.events()]
    follow(localizer, events[:10])
    early = localizer.beacons
    first = {
        name: early.points[early.index_of(name)]
        for name in early.ids
        if early.index_of(name) is not None
    }
    follow(localizer, events[10:])
    final = localizer.mapped()
    turns = [np.angle(final.points[final.index_of(name)] / at) for name, at in first.items()]
    assert abs(np.mean(turns)) < 0.02


def test_the_unscented_filter_maps_too():
    _, found, true = mapped(site(duration=10.0), filter="ukf")
    assert len(found) > 6 and shape_errors(found, true).max() < TAPE


@pytest.mark.parametrize("kind", ["range-only", "bearing-only"])
def test_ranges_or_bearings_alone_add_to_a_map_that_stays(kind):
    _, found, true = mapped(site({"kind": kind}), given=6)
    rows = [true.index_of(name) for name in found.ids]
    assert len(found) > 9 and abs(found.points - true.points[rows]).max() < 2 * TAPE
    assert found.xy[-6:].tolist() == true.xy[:6].tolist()


@pytest.mark.parametrize(("kind", "seed"), [("range-only", 11), ("bearing-only", 0)])
def test_the_first_steps_of_vague_places_do_not_tell_how_the_map_is_turned(kind, seed):
    run, found, _ = mapped(site({"kind": kind, "max_range": 20.0}, seed=seed, duration=15.0))
    assert len(found) > 6 and run.score().inside >= 0.9


def test_the_state_stays_small_on_a_large_site_and_the_ellipse_stays_honest():
    run, found, _ = mapped(
        site({"max_range": 6.0}, arena=50.0, beacon_count=250, speed=3.0, duration=70.0)
    )
    assert len(run.localizer.learned[0].beacon_states.places) <= 40 < len(found)
    assert run.score().inside >= 0.9


def moved(event, time, true):
    return seen_at(event, points_of(event) + 0.6 * (time > 15) * (event.sources == 3))


@pytest.mark.parametrize("ids", [True, False])
@pytest.mark.parametrize("mapping", [True, False])
def test_a_moved_beacon_is_named_and_with_mapping_keeps_its_id(ids, mapping):
    run, found, true = mapped(site({"ids": ids}), moved, given=12, mapping=mapping)
    assert run.localizer.status.moved_beacons == {true.ids[3]: pytest.approx(0.6, abs=2 * TAPE)}
    assert set(found.ids) == set(true.ids)
    assert abs(found.points[found.index_of(true.ids[3])] - true.points[3] - 0.6 * mapping) < TAPE


def test_a_beacon_that_is_taken_away_is_retired():
    def taken(event, time, _):
        return only(event, (event.sources != 3) | (time < 10))

    run, found, true = mapped(site({"ids": False}, duration=60.0), taken)
    assert len(run.localizer.mapper.retired) == 1 and len(found) == len(true) - 1


def test_a_robot_that_is_carried_among_new_beacons_keeps_the_old_ones():
    def elsewhere(event, time, _):
        ids = [f"new{each}" if time > 15 else each for each in event.scan.ids]
        return event._replace(scan=event.scan._replace(ids=ids))

    run, found, true = mapped(site(duration=60.0), elsewhere, given=12)
    assert not run.localizer.mapper.retired and len(found) > len(true)


def with_a_vest(event, time, true):
    """Its wearer walks, stands for 5 s, and walks on."""
    walked = time - np.clip(time - 8, 0, 5)
    return seen_at(event, np.append(points_of(event), true.middle + 3 * np.exp(0.3j * walked)))


def test_a_vest_becomes_no_beacon_live_or_in_a_survey():
    scenario = site({"ids": False})
    run, found, true = mapped(scenario, with_a_vest)
    assert len(found) == len(true)
    options = run.localizer.options
    recorder = SurveyRecorder(Localizer(BeaconMap([], []), Options(sensors=options.sensors)))
    follow(recorder.localizer, altered(Simulation(scenario), with_a_vest))
    assert len(survey(recorder, recorder.localizer.options).beacons) == len(true)


@pytest.mark.parametrize("file", ["map.csv", "map.yaml"])
def test_the_name_of_the_newest_beacon_is_not_given_again_by_a_later_run(tmp_path, file):
    scenario = site({"ids": False}, duration=60.0)
    true = Simulation(scenario).beacons

    def run(known, alter):
        simulation, noise = Simulation(scenario), SensorOptions(range_std=0.05, bearing_std=0.02)
        options = Options(sensors={scenario.sensors[0].name: noise}, mapping=True)
        localizer = Localizer(known, options, (simulation.start, SPREAD))
        follow(localizer, altered(simulation, alter))
        write_map(tmp_path / file, localizer.mapped())
        return read_map(tmp_path / file)

    names = [f"b{99 if row == 3 else row + 1}" for row in range(len(true))]
    without = run(
        BeaconMap(names, true.xy),
        lambda event, time, _: only(event, (event.sources != 3) | (time < 10)),
    )
    assert set(without.ids) == set(names) - {"b99"}
    assert set(run(without, None).ids) - set(without.ids) == {"b100"}
