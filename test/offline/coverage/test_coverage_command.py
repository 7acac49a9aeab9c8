import csv
import json
import math
import re

import pytest

from kalman_localization.cli import main

SQUARE = "id,x,y\n$\\bad{$,0,0\n<script>,10,0\n2,10,10\n3,0,10\n"
TWO_SENSORS = """
/**:
  ros__parameters:
    map_file: map.csv
    sensors: [lidar, radio]
    radio: {range_std: 0.3, use_ids: false, mount: {z: 1.5}}
"""


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    (tmp_path / "map.csv").write_text(SQUARE)
    (tmp_path / "params.yaml").write_text(TWO_SENSORS)
    monkeypatch.chdir(tmp_path)
    return tmp_path


def coverage(flags):
    try:
        return main(["coverage", "--out", "out", *flags.split()])
    except SystemExit as refusal:
        return refusal.code


def results(folder):
    rows = list(csv.DictReader((folder / "out/coverage.csv").read_text().splitlines()))
    summary = json.loads((folder / "out/coverage.json").read_text())
    return rows, summary, (folder / "out/coverage.html").read_text(encoding="utf-8")


def test_a_walk_away_from_a_square_meets_each_verdict_in_all_three_files(folder, capsys):
    flags = "--map map.csv --kind range-only --max-range 8 --area 4 4 22 8 --cell 2"
    assert coverage(flags) == 0

    rows, summary, report = results(folder)
    cells = {(float(row["x"]), float(row["y"])): row for row in rows}
    assert len(cells) == 18
    assert float(cells[5, 5]["error"]) == pytest.approx(0.05)
    verdicts = [cells[at]["verdict"] for at in ((5, 5), (13, 5), (17, 7), (21, 5))]
    assert verdicts == ["covered", "ambiguous", "degenerate", "blind"]
    assert cells[21, 5]["error"] == ""
    printed = capsys.readouterr().out
    for verdict, share in summary["shares"].items():
        assert share == pytest.approx(sum(row["verdict"] == verdict for row in rows) / 18)
        assert f"{share:.1%}" in printed
        assert f"{share:.1%}" in report


def test_the_report_needs_no_other_file_and_takes_ids_as_text(folder):
    assert coverage("--map map.csv --max-range 20 --fov-degrees 120 --cell 4") == 0
    report = results(folder)[2]
    links = re.findall(r'(?:src|href)="([^,"]*)', report)
    assert links == ["data:", *["data:image/png;base64"] * 4]
    assert "<script" not in report


def test_the_parameter_file_describes_the_sensor_and_flags_override_it(folder):
    flags = "--params params.yaml --sensor radio --max-range 20 --bearing-std 0.001 --cell 6"
    assert coverage(flags) == 0
    assert results(folder)[1]["sensor"] == {
        "max_range": 20.0,
        "range_std": 0.3,
        "bearing_std": 0.001,
        "field_of_view": math.tau,
        "min_range": 0.0,
        "height": 1.5,
        "use_ids": False,
        "differences": False,
    }


def test_a_map_of_one_beacon_is_reported_as_never_covered(folder):
    (folder / "map.csv").write_text("id,x,y\n1,3,4\n")
    assert coverage("--map map.csv --max-range 5 --cell 1") == 0
    summary = results(folder)[1]
    assert summary["area"] == [-2, -1, 8, 9]
    assert summary["shares"]["degenerate"] == pytest.approx(math.pi / 4, abs=0.03)
    assert summary["error"]["median"] is None


def test_a_map_named_like_a_result_is_not_replaced(folder):
    (folder / "out").mkdir()
    (folder / "out/coverage.csv").write_text(SQUARE)
    assert coverage("--map out/coverage.csv --max-range 5") != 0
    assert (folder / "out/coverage.csv").read_text() == SQUARE


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("", "no map"),
        ("--map missing.csv", "missing.csv"),
        ("--params params.yaml", "lidar, radio"),
        ("--params params.yaml --sensor camera", "lidar, radio"),
        ("--map map.csv --min-range 5", "--min-range"),
        ("--map map.csv --range-std nan", "--range-std"),
        ("--map map.csv --fov-degrees 1.57", "from 10 to 360"),
        ("--map map.csv --area 0 5 5 0", "--area"),
        ("--map map.csv --cell 0.001", "larger --cell"),
        ("--map map.csv --kind range-only --tag-size 0.1", "--kind tags"),
        ("--map map.csv --route missing.tum", "missing.tum"),
    ],
)
def test_bad_input_gives_its_cause_and_writes_nothing(folder, capsys, flags, message):
    assert coverage(f"--max-range 5 {flags}") != 0
    assert message in capsys.readouterr().err.splitlines()[-1]
    assert not (folder / "out").exists()


WALL_TAG = "id,x,y,z,roll,pitch,yaw\n1,0,0,0.5,1.5708,0,1.5708\n"
CEILING_TAG = "id,x,y,z,roll,pitch,yaw\n1,0,0,3,3.1416,0,0\n"
CAMERA = "--max-range 5 --fov-degrees 60 --area -3 -1 3 1 --cell 2"


def with_parameters(folder, text):
    (folder / "params.yaml").write_text(f"/**: {{ros__parameters: {{map_file: map.csv, {text}}}}}")
    return "--params params.yaml"


def test_a_map_with_orientations_is_planned_for_a_camera(folder, capsys):
    (folder / "map.csv").write_text(WALL_TAG)
    assert coverage(f"--map map.csv {CAMERA} --tag-size 0.3") == 0
    rows, summary, report = results(folder)
    assert [row["verdict"] for row in rows] == ["blind", "blind", "covered"]
    assert all(float(row["driving_error"]) > 0 for row in rows)
    assert 0 < summary["pose_shares"]["covered"] < summary["shares"]["covered"] / 4
    driving = f"{summary['driving']['error']['median']:.2g} m"
    assert driving in report
    assert driving in capsys.readouterr().out


@pytest.mark.parametrize(
    ("tag", "mount", "pitch", "yaw"),
    [
        (WALL_TAG, "{z: 0.5}", 0.0, 0.0),
        (WALL_TAG, "{roll: -1.7708, yaw: 0.0}", 0.2, math.pi / 2),
        (WALL_TAG, "{pitch: -0.3, yaw: 1.0}", -0.3, 1.0),
        ("id,x,y,z\n1,0,0,3\n", "{z: 0.5}", -math.pi / 2, 0.0),
        ("id,x,y,z\n1,0,0,0\n", "{z: 0.5}", math.pi / 2, 0.0),
        (CEILING_TAG, "{z: 0.5}", -math.pi / 2, 0.0),
        (CEILING_TAG, "{yaw: -1.5708}", -math.pi / 2, 0.0),
    ],
)
def test_where_the_camera_looks_follows_from_its_mount_or_the_tags(folder, tag, mount, pitch, yaw):
    (folder / "map.csv").write_text(tag)
    sensor = f"motion_source: none, beacons: {{type: tf2_msgs/msg/TFMessage, mount: {mount}}}"
    assert coverage(f"{with_parameters(folder, sensor)} {CAMERA} --heading-degrees 0") == 0
    summary = results(folder)[1]
    assert [summary["camera"][key] for key in ("pitch", "yaw")] == pytest.approx(
        [pitch, yaw], abs=1e-3
    )
    assert summary["driving"] is None


def test_a_given_route_is_judged_only_where_it_runs(folder):
    (folder / "route.csv").write_text("t,x,y,yaw\n0,1,1,0\n16,9,1,0\n")
    assert coverage("--map map.csv --max-range 20 --area 0 0 10 10 --cell 2 --route route.csv") == 0
    rows = results(folder)[0]
    assert all(0 < float(row["driving_error"]) < float(row["error"]) for row in rows[1:5])
    assert not any(row["driving_error"] for row in rows[10:])


def test_a_map_without_ids_is_planned_without_them(folder):
    (folder / "map.csv").write_text("x,y\n0,0\n10,0\n10,10\n0,10\n")
    assert coverage("--map map.csv --max-range 20 --cell 6") == 0
    assert results(folder)[1]["shares"]["ambiguous"] == 1.0


def test_a_camera_on_the_floor_is_asked_for_its_height(folder, capsys):
    (folder / "map.csv").write_text("id,x,y,z,roll,pitch,yaw\n1,0,0,0,0,0,0\n")
    assert coverage(f"--map map.csv {CAMERA}") != 0
    assert "--height" in capsys.readouterr().err
