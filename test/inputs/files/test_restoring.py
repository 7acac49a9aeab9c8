"""What a restart takes over from the saved state, and what the user's changes override."""

import logging

import pytest
from support import messages
from support.rig import BEACONS, Robot

from kalman_localization.inputs.saved_state import load_state, save_state
from kalman_localization.localization.beacons import BeaconMap
from kalman_localization.ros.localization.map_keeper import MapKeeper
from kalman_localization.ros.localization.state_keeper import StateKeeper

MOUNT = {"beacons.mount.yaw": 0.0}


@pytest.fixture
def path(tmp_path):
    return tmp_path / "state.json"


def keeper_of(path, pipeline):
    return StateKeeper(str(path), pipeline, MapKeeper(pipeline.settings), logging.getLogger("node"))


def restarted(path, parameters, beacons=BEACONS):
    pipeline = Robot(parameters, beacons=beacons).pipeline
    keeper_of(path, pipeline).restore()
    return pipeline.localizer


@pytest.mark.parametrize(
    ("edit", "name", "value"),
    [
        ({"odometry.turn_scale": 0.6}, "odometry.turn_scale", 0.6),
        ({"beacons.mount.yaw": 0.1}, "beacons.bearing_offset", 0.0),
    ],
)
def test_an_edited_parameter_wins_and_the_log_says_so(path, caplog, edit, name, value):
    save_state(path, saved := Robot(MOUNT).drive(5).pipeline.saved_state())
    assert load_state(path) == saved
    with caplog.at_level(logging.INFO):
        restored = restarted(path, MOUNT | edit).calibration()
    expected = {key: each.value for key, each in saved.calibration.items()} | {name: value}
    assert {key: restored[key].value for key in expected} == expected
    assert f"Changed since the state was saved: {next(iter(edit))}." in caplog.text


def test_anchors_offsets_are_restored_unless_the_anchor_was_moved(path):
    robot = Robot()

    def ranges():
        seen = robot.sightings()
        too_long = seen["range"] + (0.2, 0, -0.1, 0)
        return messages.cloud(robot.time, "base_link", range=too_long, id=seen["id"])

    save_state(path, saved := robot.drive(10, ranges).pipeline.saved_state())
    moved = BeaconMap(BEACONS.ids, [*BEACONS.xy[:3], (3.0, -5.0)])
    restored = restarted(path, {}, moved).range_offsets()
    expected = {key: each.value for key, each in saved.range_offsets.items() if key[1] != "4"}
    assert len(expected) == 3 and expected["beacons", "1"] > 0.05
    assert {key: each.value for key, each in restored.items()} == pytest.approx(expected)


def test_a_calibration_that_proves_spoiled_is_taken_out_of_the_file(path):
    robot = Robot().drive(1)
    keeper = keeper_of(path, robot.pipeline)

    def too_long():
        return robot.scan(range=robot.sightings()["range"] * (1 + (robot.time - 101) / 500))

    robot.drive(10, too_long)
    keeper.save()
    spoiled = robot.pipeline.saved_state()
    robot.pipeline.localizer.distrust("a fault")
    robot.drive(1.5, too_long)
    keeper.close()
    assert spoiled.calibration["beacons.range_scale"].value > 1.002
    assert load_state(path).calibration["beacons.range_scale"].value == 1.0
    assert load_state(path).pose == spoiled.pose


def test_drafts_that_a_crash_left_are_removed_and_nothing_else(path):
    others = [path.with_name(name) for name in (".state.json.mine.tmp", ".other.json.12.tmp")]
    for each in (*others, path.with_name(".state.json.4711.tmp")):
        each.touch()
    restarted(path, {})
    assert set(path.parent.iterdir()) == set(others)
