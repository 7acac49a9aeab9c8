from dataclasses import replace

import numpy as np
import pytest
from support import messages
from support.driving import hall
from support.recorded import Recorded

from kalman_localization.inputs.map_file import write_map
from kalman_localization.inputs.parameter_file import write_parameters
from kalman_localization.localization.beacons import BeaconMap
from kalman_localization.localization.se2 import Pose
from kalman_localization.offline.bags.writer import BagWriter
from kalman_localization.offline.replay import replay
from kalman_localization.simulation.scenario import OdometryModel


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    return Recorded(tmp_path_factory.mktemp("run"), hall(30.0, speed=1.0, beacon_count=20))


def test_a_sound_run_ends_with_the_verdict_and_how_good_it_was(run, capsys):
    verdict = run.replay("--no-report")["verdict"]
    assert verdict["trusted"]
    assert verdict["sentences"] == capsys.readouterr().out.splitlines()[-2:]
    assert "localized for 100% of its poses" in verdict["sentences"][1]


def test_a_broken_run_ends_and_its_report_opens_with_the_cause_and_the_cure(run, capsys):
    summary = run.replay(parameters=run.parameters({"odometry.turn_scale": -1.0}))
    first, cause, *_ = summary["verdict"]["sentences"]
    assert not summary["verdict"]["trusted"] and "cannot be trusted" in first
    assert "set odometry.turn_scale to " in cause and cause in capsys.readouterr().out
    page = (run.out / "report.html").read_text()
    assert page.index("set odometry.turn_scale") < page.index("<dl>")
    rows = [each["message"] for each in summary["diagnostics"]["fired"]]
    assert sum("contradict the model" in each for each in rows) == 1


def test_a_run_that_began_an_aisle_off_is_not_trusted_after_its_recovery(tmp_path):
    racking = [(3.0 * i, 4.0 * j) for i in range(-3, 7) for j in range(-3, 4)]
    odd = [(13.4, 1.1), (14.1, -1.3), (13.1, 2.7), (14.4, 3.1), (12.7, -0.9)]
    points = np.array(racking + odd)
    write_map(tmp_path / "map.csv", BeaconMap([str(row) for row in range(len(points))], points))
    start = {"set_initial_pose": True, "initial_pose.x": 1.0, "initial_pose.y": 5.5}
    write_parameters(tmp_path / "robot.yaml", start | {"beacons.mount.x": 0.0})
    sent = []
    for step in range(260):
        seen, stamp = (points - (1.0 + step / 20, 1.5)) @ [1, 1j], 100 + step / 10
        near = seen[abs(seen) < 4.2]
        sent.append(
            ("/beacons", messages.cloud(stamp, range=abs(near), bearing=np.angle(near)), stamp)
        )
        sent.append(("/odom", messages.odometry(stamp, Pose(step / 20), (0.5, 0.0, 0.0)), stamp))
    with BagWriter(tmp_path / "bag") as bag:
        for topic, message, stamp in sent:
            kind = message.__msgtype__
            bag.write_serialized(
                topic, kind, bytes(messages.STORE.serialize_cdr(message, kind)), stamp
            )
    summary = replay(
        tmp_path / "bag", tmp_path / "robot.yaml", tmp_path / "out", tmp_path / "map.csv"
    )
    verdict = summary["verdict"]
    assert not verdict["trusted"] and "had to be moved by 4.0" in verdict["sentences"][0]
    assert "of the time, from 0 to " in verdict["sentences"][0]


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


def test_a_trusted_run_passes_on_its_advice(tmp_path):
    run = Recorded(tmp_path, hall(60.0, speed=1.0, beacon_count=20))
    summary = run.replay("--no-report", parameters=run.parameters({"odometry.turn_scale": 1.6}))
    first, advice, *_ = summary["verdict"]["sentences"]
    assert summary["verdict"]["trusted"] and "could be improved" in first
    assert advice.startswith("Advice: ") and "set odometry.turn_scale to " in advice
