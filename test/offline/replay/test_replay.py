import json
from collections import Counter

import numpy as np
import pytest
from rosbags.typesys.store import Typestore
from support import bags

from kalman_localization.cli import main
from kalman_localization.inputs.common import drops
from kalman_localization.inputs.parameter_file import load_settings
from kalman_localization.inputs.pipeline import Pipeline
from kalman_localization.localization.localizer import Localizer
from kalman_localization.localization.se2 import Pose
from kalman_localization.offline.bags.feed import Feed
from kalman_localization.offline.bags.reader import BagReader
from kalman_localization.offline.bags.writer import BagWriter
from kalman_localization.offline.evaluation import scoring
from kalman_localization.simulation.simulator import OdometryEvent


@pytest.fixture(scope="module")
def bag(tmp_path_factory):
    return bags.write_run(tmp_path_factory.mktemp("run") / "bag")


@pytest.fixture
def out(tmp_path):
    return tmp_path / "results" / "run"


@pytest.fixture
def replay(tmp_path, out):
    def run(bag, *flags, changes=None):
        params = bags.write_settings(tmp_path, changes)
        arguments = ["replay", bag, "--params", params, "--out", out, "--no-report", *flags]
        return main([str(argument) for argument in arguments])

    return run


def rows(out):
    return np.loadtxt(out / "trajectory.csv", delimiter=",", skiprows=1)


def summary(out):
    return json.loads((out / "summary.json").read_text(), parse_constant=pytest.fail)


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def test_files_hold_the_localizers_own_estimates(bag, replay, out, tmp_path):
    assert replay(bag) == 0
    settings = load_settings(tmp_path / "params.yaml")
    localizer = Localizer(bags.SIMULATION.beacons, settings, settings.initial)
    estimates, levels = [], []
    for event in bags.SIMULATION.events():
        if isinstance(event, OdometryEvent):
            estimates.append(localizer.add_odometry(event.stamp, event.pose))
            levels.append((localizer.protection.position, 1, localizer.protection.heading))
        else:
            localizer.add_scan(event.scan)
    expected = scoring.trajectory_of(estimates)
    header = (out / "trajectory.csv").read_text().splitlines()[0]
    assert header == "t,x,y,yaw,var_x,cov_xy,var_y,cov_x_yaw,cov_y_yaw,var_yaw" + (
        ",protection_level,localized,heading_protection_level"
    )
    np.testing.assert_allclose(rows(out)[:, :4], expected[:, :4], rtol=0, atol=1e-6)
    np.testing.assert_allclose(rows(out)[:, 4:10], expected[:, 4:], rtol=1e-6, atol=1e-12)
    np.testing.assert_allclose(rows(out)[:, 10:], levels, rtol=1e-5)
    tum = np.loadtxt(out / "trajectory.tum")
    np.testing.assert_array_equal(tum[:, :3], rows(out)[:, :3])
    np.testing.assert_allclose(2 * np.arctan2(tum[:, 6], tum[:, 7]), expected[:, 3], atol=1e-6)


def as_ros1(folder, messages):
    return bags.record_ros1(folder / "run.bag", messages, "LZ4")


def as_humble(folder, messages):
    return bags.strip_definitions(bags.record(folder / "bag", messages, "SQLITE3")).parent


def as_split(folder, messages):
    (folder / "bag").mkdir()
    for part, start in enumerate(range(0, len(messages), 100)):
        file = bags.record(folder / str(part), messages[start : start + 100], "SQLITE3")
        file.rename(folder / f"bag/run_{part}.db3")
    return folder / "bag"


def recorded(storage, compression="NONE", pick=lambda file: file.parent):
    return lambda folder, run: pick(bags.record(folder / "bag", run, storage, compression))


FORMATS = {
    "sqlite": recorded("SQLITE3"),
    "file compression": recorded("SQLITE3", "FILE"),
    "message compression": recorded("SQLITE3", "MESSAGE"),
    "chunk compression": recorded("MCAP", "STORAGE"),
    "single mcap file": recorded("MCAP", pick=lambda file: file),
    "single db3 file": recorded("SQLITE3", pick=lambda file: file),
    "single compressed file": recorded("MCAP", "FILE", lambda file: file),
    "single file of compressed messages": recorded("MCAP", "MESSAGE", lambda file: file),
    "metadata.yaml": recorded("MCAP", pick=lambda file: file.with_name("metadata.yaml")),
    "no definitions": as_humble,
    "split": as_split,
    "ros 1": as_ros1,
}


@pytest.mark.parametrize("name", FORMATS)
def test_every_format_gives_the_same_trajectory(bag, replay, out, tmp_path, name):
    assert replay(bag) == 0
    expected = rows(out)
    assert replay(FORMATS[name](tmp_path, bags.messages_of(bag))) == 0
    np.testing.assert_array_equal(rows(out), expected)


@pytest.mark.parametrize("storage", ["mcap", "sqlite3"])
def test_crashed_recording_replays_up_to_the_damage(bag, replay, out, tmp_path, capsys, storage):
    replay(bag)
    whole = rows(out)
    crashed = bags.write_run(tmp_path / "crashed", storage)
    (crashed / "metadata.yaml").unlink()
    bags.cut(next(crashed.iterdir()), 0.7)
    assert replay(crashed) == 0
    assert len(whole) / 2 < len(rows(out)) < len(whole)
    np.testing.assert_array_equal(rows(out), whole[: len(rows(out))])
    assert f"warning: {summary(out)['warnings'][1]}" in capsys.readouterr().err


def test_rows_go_on_with_the_new_stamps_after_a_loop(replay, out, tmp_path):
    with BagWriter(tmp_path / "bag") as writer:
        bags.write_events(writer)
        bags.write_events(writer)
    assert replay(tmp_path / "bag", "--truth", "truth") == 0
    assert np.flatnonzero(np.diff(rows(out)[:, 0]) <= 0).tolist() == [bags.POSES - 1]
    assert len(rows(out)) > 1.9 * bags.POSES
    assert summary(out)["restarts"] == 1
    assert summary(out)["score"]["rmse"] < 0.1


def test_undecodable_message_is_counted(bag, replay, out, tmp_path, capsys):
    messages = bags.messages_of(bag)
    index = [message[0] for message in messages].index("/odom", 100)
    messages[index] = (*messages[index][:3], messages[index][3][:50])
    assert replay(bags.record(tmp_path / "bag", messages)) == 0
    assert len(rows(out)) == bags.POSES - 1
    assert summary(out)["topics"]["odom"]["undecodable"] == 1
    assert f"/odom: skipped 1 of {bags.POSES} messages" in capsys.readouterr().err


@pytest.mark.parametrize(("mount", "uses_tf"), [(0.0, False), (None, True)])
def test_only_needed_messages_are_deserialized(bag, tmp_path, monkeypatch, mount, uses_tf):
    with BagWriter(tmp_path / "tf") as writer:
        writer.static_transform(0.0, "base_link", "sensor", Pose())
    ((_, kind, _, transform),) = bags.messages_of(tmp_path / "tf")
    messages = bags.messages_of(bag)
    messages += [("/tf", kind, time, transform) for _, _, time, _ in messages for _ in range(4)]
    messages += [("/image", "sensor_msgs/msg/Image", messages[50][2], b"\0\1\0\0")]
    seen, original = Counter(), Typestore.deserialize_cdr

    def spy(store, data, type_name):
        seen[type_name.rpartition("/")[2]] += 1
        return original(store, data, type_name)

    monkeypatch.setattr(Typestore, "deserialize_cdr", spy)
    settings = load_settings(bags.write_settings(tmp_path, {"beacons.mount.x": mount}))
    pipeline = Pipeline(settings, bags.SIMULATION.beacons)
    with BagReader(bags.record(tmp_path / "bag", messages)) as bag:
        assert len(list(Feed(bag, pipeline))) == bags.POSES
    assert seen.keys() == {"Odometry", "PointCloud2", "TFMessage"}
    sent = sum(topic == "/tf" for topic, *_ in messages)
    assert seen["TFMessage"] == sent if uses_tf else seen["TFMessage"] < sent / 4
    assert pipeline.localizer.status.sensors["beacons"].accepted > 100


def test_truth_from_a_topic_or_a_file_scores_alike_and_changes_no_pose(bag, replay, out, tmp_path):
    replay(bag)
    blind = rows(out)
    assert summary(out)["score"] is None
    replay(bag, "--truth", "/truth")
    by_topic = summary(out)["score"]
    assert by_topic["poses"] == bags.POSES
    assert 0 < by_topic["rmse"] < 0.1
    np.testing.assert_array_equal(rows(out), blind)
    events = [event for event in bags.SIMULATION.events() if isinstance(event, OdometryEvent)]
    t, x, y, yaw = np.array([(event.stamp, *event.truth) for event in events]).T
    tum = np.column_stack([t, x, y, 0 * t, 0 * t, 0 * t, np.sin(yaw / 2), np.cos(yaw / 2)])
    np.savetxt(tmp_path / "truth.tum", tum)
    replay(bag, "--truth", tmp_path / "truth.tum")
    assert summary(out)["score"] == pytest.approx(by_topic)


def test_truth_on_another_clock_is_pointed_out(bag, replay, out, tmp_path, capsys):
    (tmp_path / "truth.tum").write_text("5.0 0 0 0 0 0 0 1\n5.1 0 0 0 0 0 0 1\n")
    assert replay(bag, "--truth", tmp_path / "truth.tum") == 0
    assert "the ground truth 5.000 to 5.100 s" in capsys.readouterr().err
    assert summary(out)["score"]["rmse"] is None


def test_calibration_file_is_the_input_with_the_estimates_laid_over(bag, replay, out, tmp_path):
    replay(bag, changes={"beacons.range_std": 0.07, "map_file": "map.csv"})
    settings = load_settings(out / "calibration.yaml")
    estimated = summary(out)["calibration"]["odometry.distance_scale"]["value"]
    assert settings.odometry.distance_scale == pytest.approx(estimated)
    assert estimated != 1.0
    assert settings.sensors["beacons"].range_std == 0.07
    assert settings.map_file == str(tmp_path / "map.csv")


def test_earlier_results_are_replaced_and_nothing_else_is_touched(bag, replay, out):
    out.mkdir(parents=True)
    for name in ("trajectory.csv", "smoothed.csv", "report.html", "notes.txt", "state.json"):
        (out / name).write_text("earlier")
    assert replay(bag, changes={"state_file": str(out / "state.json")}) == 0
    files = contents(out)
    assert files.pop("notes.txt") == files.pop("state.json") == b"earlier"
    assert set(files) == {"trajectory.csv", "trajectory.tum", "summary.json", "calibration.yaml"}
    assert len(rows(out)) == bags.POSES


def test_interrupted_run_loses_nothing(bag, replay, out, monkeypatch):
    replay(bag)
    before = contents(out)
    original = Pipeline.outputs_for

    def interrupt_halfway(pipeline, topic, message, arrival):
        if arrival > 1006:
            raise KeyboardInterrupt
        return original(pipeline, topic, message, arrival)

    monkeypatch.setattr(Pipeline, "outputs_for", interrupt_halfway)
    assert replay(bag) == 130
    assert contents(out) == before


def test_results_never_replace_the_truth(bag, replay, out, capsys):
    replay(bag)
    assert replay(bag, "--truth", out / "trajectory.tum") == 1
    assert "would replace this input" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("flags", "changes", "words"),
    [
        ([], {"odom_topic": "wheels"}, ["'wheels'", "odom_topic", "/odom  (nav_msgs/msg/Odometry"]),
        ([], {"beacons.topic": "tags"}, ["'tags'", "/beacons  (sensor_msgs/msg/PointCloud2"]),
        ([], {"beacons.topic": "truth"}, ["/truth is geometry_msgs/msg/PoseStamped, not sensor"]),
        ([], {"map_file": None}, ["params.yaml: no map"]),
        ([], {"beacons.range_sdt": 1}, ["params.yaml, line", "beacons.range_std"]),
        (["--map", "absent.csv"], {}, ["absent.csv"]),
        (["--truth", "vicon"], {}, ["'vicon' is no file", "/truth  ("]),
        (["--truth", "beacons"], {}, ["truth topic /beacons is sensor_msgs/msg/PointCloud2"]),
        (["--out", __file__], {}, ["it is a file, not a folder"]),
    ],
)
def test_bad_input_gives_one_message_and_no_folder(bag, replay, out, capsys, flags, changes, words):
    assert replay(bag, *flags, changes=changes) == 1
    message = capsys.readouterr().err
    assert message.count("kalman-localization: error:") == 1
    assert [word for word in words if word not in message] == []
    assert not out.parent.exists()


def test_run_without_a_pose_says_why_and_warns_once(bag, replay, out, capsys):
    assert replay(bag, changes={"set_initial_pose": False, "beacons.mount.x": None}) == 0
    assert len((out / "trajectory.csv").read_text().splitlines()) == 1
    warnings, reason = capsys.readouterr().err.split("no pose was published")
    assert warnings.count("beacons.mount") == reason.count("beacons.mount") == 1
    assert "those of beacons had no transform" in reason and "never fitted" not in reason
    (fired,) = [f for f in summary(out)["diagnostics"]["fired"] if "beacons.mount" in f["message"]]
    assert fired["count"] > 5
    assert summary(out)["sensors"]["beacons"]["dropped"][drops.NO_TRANSFORM] > 0


def test_topic_without_one_decodable_message_is_an_error(bag, replay, tmp_path, capsys):
    messages = [(*m[:3], b"junk" if m[0] == "/beacons" else m[3]) for m in bags.messages_of(bag)]
    assert replay(bags.record(tmp_path / "bag", messages)) == 1
    assert "topic /beacons: none of its" in capsys.readouterr().err


def test_namespaced_bag_needs_no_change_of_parameters(replay, out, tmp_path, capsys):
    assert replay(bags.write_run(tmp_path / "bag", namespace="/robot1"), "--truth", "truth") == 0
    assert summary(out)["score"]["poses"] == bags.POSES
    assert "beacons was read from /robot1/beacons" in capsys.readouterr().out


@pytest.mark.parametrize("storage", ["MCAP", "SQLITE3"])
def test_sensor_topic_that_was_recorded_but_silent(bag, replay, out, tmp_path, capsys, storage):
    messages = [(*m[:3], None) if m[0] == "/beacons" else m for m in bags.messages_of(bag)]
    assert replay(bags.record(tmp_path / "bag", messages, storage)) == 0
    assert len(rows(out)) == bags.POSES
    assert "No messages on beacons" in capsys.readouterr().err
