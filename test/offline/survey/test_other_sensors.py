"""Surveys with tags, a gyro, fixes, no odometry and antenna delays."""

import math
from dataclasses import replace

import numpy as np
import pytest
from scipy.spatial.transform import Rotation
from support.driving import hall
from support.recorded import Recorded
from support.surveying import Surveyed, site

from kalman_localization.errors import InputError
from kalman_localization.inputs.map_file import read_map, write_map
from kalman_localization.localization.beacons import BeaconMap
from kalman_localization.localization.scan import Fix
from kalman_localization.localization.se2 import Pose
from kalman_localization.offline.survey import placing, verdict
from kalman_localization.simulation.controls import Controls
from kalman_localization.simulation.scenario import FixModel

TAPE, TILT = 0.05, 0.05
"""Metres and radians: what a tape measure and the eye would give."""


def room(duration=15.0, **controls):
    return Controls(arena=6.0, beacon_count=12, speed=1.0, **controls).scenario(duration=duration)


def surveyed(run, changes=None):
    out = run.folder / "surveyed.csv"
    assert run.command("survey", run.parameters({"map_file": "", **(changes or {})}), out) == 0
    found = read_map(out)
    return found, [run.simulation.beacons.index_of(name) for name in found.ids]


def aligned_errors(found, true):
    return np.abs(placing.carried(found, placing.rigid_fit(found, true)) - true)


def tilts(found, true, yaw=0.0):
    turned = Rotation.from_euler("z", yaw) * Rotation.from_matrix(found)
    return (turned * Rotation.from_matrix(true).inv()).magnitude()


@pytest.mark.parametrize(
    "controls",
    [
        {"sensor": "wall-tags"},
        {"sensor": "ceiling-tags", "gyro": True, "gyro_outage_at": 5.0},
        {"sensor": "floor-tags"},
        {"sensor": "wall-tags", "no_odometry": True},
    ],
    ids=str,
)
def test_tags_get_their_height_and_orientation(tmp_path, controls):
    run = Recorded(tmp_path, room(**controls))
    (found, rows), true = surveyed(run), run.simulation.beacons
    assert len(found) >= 4
    assert aligned_errors(found.points, true.points[rows]).max() < TAPE
    assert np.abs(found.z - true.z[rows]).max() < TAPE
    yaw = placing.rigid_fit(found.points, true.points[rows])[2]
    assert tilts(found.orientations, true.orientations[rows], yaw).max() < TILT


def test_the_localizer_uses_whole_poses_on_a_surveyed_map(tmp_path):
    run = Recorded(tmp_path, room(8.0, sensor="wall-tags"))
    surveyed(run)
    summary = run.replay("--no-report", "--map", tmp_path / "surveyed.csv")
    assert "camera.corner_std" in summary["noise"]
    assert not summary["sensors"]["camera"]["mismatched_tags"]


@pytest.mark.parametrize("oriented", [True, False])
def test_given_tags_stay_as_they_are_and_hold_the_frame(tmp_path, oriented):
    run = Recorded(tmp_path, room(sensor="wall-tags"))
    true = run.simulation.beacons
    orientations = true.orientations[::2] if oriented else None
    write_map(
        tmp_path / "given.csv",
        BeaconMap(true.ids[::2], true.xy[::2], true.z[::2], orientations=orientations),
    )
    changes = {"map_file": str(tmp_path / "given.csv"), "set_initial_pose": False}
    found, rows = surveyed(run, changes)
    assert found.xy[:6].tolist() == true.xy[::2].tolist()
    assert np.isfinite(found.orientations[:6]).all() == oriented
    assert np.abs(found.points - true.points[rows]).max() < TAPE
    assert tilts(found.orientations[6:], true.orientations[rows[6:]]).max() < TILT


@pytest.mark.parametrize("no_odometry", [False, True])
def test_fixes_give_the_frame(tmp_path, no_odometry):
    kit = FixModel(mount=Pose(0.3), outliers=0.05)
    run = Recorded(tmp_path, replace(room(no_odometry=no_odometry), fixes=(kit,)))
    found, rows = surveyed(run, {"set_initial_pose": False})
    assert np.abs(found.points - run.simulation.beacons.points[rows]).max() < kit.position_std


def test_anchors_whose_ranges_read_far_too_long(tmp_path):
    sensor = {"kind": "range-only", "range_offset": 0.7}
    run = Recorded(tmp_path, hall(40.0, sensor, arena=10.0, beacon_count=12, speed=1.0))
    found, rows = surveyed(run)
    assert len(found) == 12
    assert aligned_errors(found.points, run.simulation.beacons.points[rows]).max() < 0.12


def test_ranges_alone_without_odometry_are_refused_with_the_reason(tmp_path, capsys):
    run = Recorded(tmp_path, room(2.0, sensor="range-only", no_odometry=True))
    assert run.command("survey", run.parameters({"map_file": ""}), tmp_path / "map.csv") == 1
    assert "without odometry needs" in capsys.readouterr().err


def graded(std_outside):
    """Fixes that are 1.3 m off towards the end, where they state 0.3 m."""
    random = np.random.default_rng(0)

    def alter(event, time):
        if getattr(event, "scan", None) is None or event.scan.fix is None:
            return event
        std, bias = (0.3, 1.3) if time > 25 or std_outside > 0.1 else (std_outside, 0.0)
        x, y = random.normal(event.truth[:2], 0.01)
        return event._replace(
            scan=event.scan._replace(fix=Fix(x + bias, y, math.nan, std**2, std**2))
        )

    return Surveyed(site(fixes=(FixModel(),)), alter)


def test_the_map_is_placed_by_the_best_grade_of_fixes_alone():
    run = graded(0.02)
    assert np.abs(run.found.points - run.true.points[run.rows]).max() < TAPE
    assert "poorer ones are left out" in verdict.outcome(run.result)[-1]
    assert "passes its check" in verdict.check_summary(run.result)


def test_a_map_that_only_float_fixes_place_keeps_its_shape_and_does_not_pass():
    run = graded(0.3)
    assert run.errors.max() < TAPE and run.found.std.min() > 0.25
    assert "its place is not" in verdict.check_summary(run.result)


def test_time_differences_are_refused_with_the_reason():
    with pytest.raises(InputError, match="time differences of arrival, from which anchors cannot"):
        Surveyed(site({"kind": "tdoa"}, duration=5.0))


def test_a_wrong_tag_size_is_named_first(tmp_path, capsys):
    """The wheels differ from the tags as they would if the detector had too large a size."""
    scenario = room(20.0, sensor="wall-tags")
    run = Recorded(
        tmp_path, replace(scenario, odometry=replace(scenario.odometry, distance_scale=0.75))
    )
    assert run.command("survey", run.parameters({"map_file": ""}), tmp_path / "map.csv") == 0
    said = capsys.readouterr().out
    assert "fails its check" in said and "Check first that the detector and tag_size" in said
