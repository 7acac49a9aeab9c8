"""`simulate`, and `replay` on what it writes."""

import json
import shlex

import pytest

from kalman_localization.cli import main
from kalman_localization.inputs.map_file import read_map


def simulate(out, *flags):
    return main(["simulate", "--out", str(out), "--duration", "10", *map(str, flags)])


def replayed(out, truth="truth"):
    flags = ["--params", out / "parameters.yaml", "--truth", truth, "--out", out / "replay"]
    assert main(["replay", str(out / "bag"), *map(str, flags), "--no-report"]) == 0
    return json.loads((out / "replay/summary.json").read_text())


def test_the_printed_command_localizes_and_both_truths_agree(tmp_path, capsys):
    out = tmp_path / "my run"
    assert simulate(out, "--clutter", 0.3, "--latency", 0.2, "--anonymous", "--holonomic") == 0
    _, *command = shlex.split(capsys.readouterr().out.splitlines()[-1])
    assert main([*command, "--no-report"]) == 0
    by_file = json.loads((out / "replay/summary.json").read_text())["score"]
    assert by_file["poses"] == 201 and by_file["rmse"] < 0.1
    assert replayed(out)["score"] == pytest.approx(by_file, rel=1e-2)


def test_a_kidnapped_robot_recovers_once(tmp_path):
    simulate(tmp_path, "--kidnap-at", 4)
    summary = replayed(tmp_path)
    assert summary["score"]["max_error"] > 4
    assert (summary["recoveries"], summary["state"]) == (1, "tracking")


def test_a_run_replaces_an_earlier_one_and_the_seed_fixes_its_bytes(tmp_path):
    def bag(seed):
        assert simulate(tmp_path, "--seed", seed) == 0
        return (tmp_path / "bag/bag.mcap").read_bytes()

    assert bag(1) != bag(2) == bag(2)


def test_files_that_no_simulation_wrote_are_left_alone(tmp_path, capsys):
    (tmp_path / "parameters.yaml").write_text("mine")
    assert simulate(tmp_path) == 1
    assert "parameters.yaml: exists and is not simulated" in capsys.readouterr().err
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]


def test_a_map_with_named_beacons_needs_an_anonymous_sensor(tmp_path, capsys):
    site, out = tmp_path / "site.csv", tmp_path / "out"
    site.write_text("id,x,y,z\ndoor,100,50,2\nshelf,106,51,2\ndock,103,56,2.5\n")
    assert simulate(out, "--map", site) == 1
    assert "site.csv: the id 'door'" in capsys.readouterr().err and not out.exists()
    assert simulate(out, "--map", site, "--anonymous", "--sensor", "range-only") == 0
    assert read_map(out / "beacons.csv").ids == ("door", "shelf", "dock")
    assert replayed(out)["score"]["rmse"] < 0.15


@pytest.mark.parametrize(
    ("flag", "value", "cause"),
    [
        ("--clutter", "1", "from 0 to 0.95"),
        ("--speed", "nan", "a number"),
        ("--seed", "1.5", "invalid int"),
        ("--layout", "ring", "one of 'random'"),
    ],
)
def test_a_bad_flag_is_named_with_its_cause(tmp_path, capsys, flag, value, cause):
    with pytest.raises(SystemExit, match="2"):
        simulate(tmp_path, flag, value)
    message = capsys.readouterr().err.splitlines()[-1]
    assert flag in message and cause in message


@pytest.mark.parametrize(
    ("flags", "limit"),
    [
        ("--sensor wall-tags --arena 6 --gyro --gyro-outage-at 2 --gyro-latency 0.02", 0.05),
        ("--sensor ceiling-tags --arena 8 --miscalibrated", 0.1),
        ("--sensor floor-tags --arena 4 --no-odometry --gyro", 0.1),
        ("--sensor pose-fixes --clutter 0.05 --slip-at 3", 0.2),
    ],
)
def test_each_device_is_set_up_by_the_parameter_file(tmp_path, flags, limit):
    assert simulate(tmp_path, *flags.split(), "--duration", 8) == 0
    summary = replayed(tmp_path)
    assert summary["score"]["rmse"] < limit
    assert ("imu" in summary["topics"]) == ("--gyro" in flags)
    assert not any(each["mismatched_tags"] for each in summary["sensors"].values())


def test_fixes_without_odometry_need_no_map_to_replay_and_report(tmp_path):
    assert simulate(tmp_path, "--sensor", "position-fixes", "--no-odometry") == 0
    assert not (tmp_path / "beacons.csv").exists()
    flags = ["--params", tmp_path / "parameters.yaml", "--truth", "truth", "--out", tmp_path / "o"]
    assert main(["replay", str(tmp_path / "bag"), *map(str, flags)]) == 0
    summary = json.loads((tmp_path / "o/summary.json").read_text())
    assert summary["poses"] == summary["topics"]["fixes"]["messages"] == 100
    assert "Odometry jumps" not in (tmp_path / "o/report.html").read_text()
    assert "map_file" not in (tmp_path / "o/calibration.yaml").read_text()


def test_the_summary_has_each_anchors_offset(tmp_path):
    flags = "--sensor range-only --arena 5 --beacon-count 5 --anchor-offset 0.3"
    simulate(tmp_path, *flags.split())
    assert {each["id"] for each in replayed(tmp_path)["range_offsets"]} == set("01234")


def test_fixes_are_tuned_without_a_map_and_leave_nothing_to_survey(tmp_path, capsys):
    simulate(tmp_path, "--sensor", "pose-fixes", "--duration", 15)
    given = [str(tmp_path / "bag"), "--params", str(tmp_path / "parameters.yaml"), "--out"]
    assert main(["tune", *given, str(tmp_path / "tuned.yaml")]) == 0
    assert "map_file" not in (tmp_path / "tuned.yaml").read_text()
    assert main(["survey", *given, str(tmp_path / "map.csv")]) == 1
    assert "nothing to survey" in capsys.readouterr().err
