from dataclasses import replace

import pytest
from support.driving import hall
from support.recorded import Recorded

from kalman_localization.inputs.map_file import write_map
from kalman_localization.localization.beacons import BeaconMap
from kalman_localization.simulation.scenario import OdometryModel


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    return Recorded(tmp_path_factory.mktemp("run"), hall(30.0, speed=1.0, beacon_count=20))


def test_a_sound_run_ends_with_one_sentence(run, capsys):
    verdict = run.replay("--no-report")["verdict"]
    assert verdict["trusted"]
    assert verdict["sentences"] == capsys.readouterr().out.splitlines()[-1:]


def test_a_broken_run_ends_and_its_report_opens_with_the_cause_and_the_cure(run, capsys):
    summary = run.replay(parameters=run.parameters({"odometry.turn_scale": -1.0}))
    first, cause, *_ = summary["verdict"]["sentences"]
    assert not summary["verdict"]["trusted"] and "cannot be trusted" in first
    assert "set odometry.turn_scale to " in cause and cause in capsys.readouterr().out
    page = (run.out / "report.html").read_text()
    assert page.index("set odometry.turn_scale") < page.index("<dl>")
    rows = [each["message"] for each in summary["diagnostics"]["fired"]]
    assert sum("contradict the model" in each for each in rows) == 1


def test_dead_reckoning_alone_is_not_trusted(tmp_path):
    run = Recorded(tmp_path, hall(3.0))
    write_map(run.map_file, BeaconMap(["other"], [(0.0, 0.0)]))
    verdict = run.replay("--no-report")["verdict"]
    assert not verdict["trusted"]
    assert any("No id in the messages is in the map" in each for each in verdict["sentences"])


def test_calibration_far_from_its_start_is_shown(tmp_path):
    scenario = replace(hall(15.0, speed=1.0), odometry=OdometryModel(distance_scale=1.15))
    sentences = Recorded(tmp_path, scenario).replay("--no-report")["verdict"]["sentences"]
    assert sentences[-1].startswith("odometry.distance_scale was learned as 1.1")
