"""`init` and `replay` with satellite fixes."""

import math

import numpy as np
import pytest
from support import messages
from support.first_run import FirstRun
from support.outdoors import DATUM, FIXED, IMU, NO_FIX, heading, nav_sat_fix, on_globe
from support.rig import BEACONS

from kalman_localization.inputs.map_file import read_map, write_map
from kalman_localization.inputs.parameter_file import load_settings, write_parameters
from kalman_localization.localization.beacons import BeaconMap
from kalman_localization.localization.se2 import Pose
from kalman_localization.offline.init.command import init_from_bag
from kalman_localization.offline.replay import replay

YAW, SHIFT, ANTENNA = 2.0, Pose(30.0, -20.0), Pose(0.6, 0.2)


@pytest.fixture
def run(tmp_path):
    return with_wheels_and_antenna(FirstRun(tmp_path))


def with_wheels_and_antenna(run):
    run.rows.append((100.0, "/tf_static", messages.tf(messages.link("base_link", "gps", ANTENNA))))
    return run.odometry()


def with_fixes(run, std=0.02, stated=None, mirror=1, topic="/fix"):
    def fix(stamp, pose):
        x, y, _ = SHIFT.compose(pose).compose(ANTENNA)
        place = np.array([x, mirror * y]) + run.random.normal(0, std, 2)
        return nav_sat_fix(stamp, place, std if stated is None else stated, FIXED, "gps", YAW)

    return run.add(topic, fix)


def with_beacons(run):
    def cloud(stamp, pose):
        return messages.cloud(
            stamp,
            **dict(zip(("id", "range", "bearing"), zip(*run.seen(pose), strict=True), strict=True)),
        )

    return run.add("/beacons", cloud)


def with_slow_start(tmp_path, every):
    """It is parked for 3 s, and only one in `every` fixes is kept."""
    run = FirstRun(tmp_path)
    run.poses = [(stamp, run.poses[max(at - 30, 0)][1]) for at, (stamp, _) in enumerate(run.poses)]
    with_fixes(with_beacons(with_wheels_and_antenna(run)))
    fixes = [row for row in run.rows if row[1] == "/fix"]
    run.rows = [row for row in run.rows if row[1] != "/fix"] + fixes[::every]
    return run


def last_pose(run):
    return np.genfromtxt(run.folder / "out/trajectory.csv", delimiter=",", names=True)[-1]


def replayed(run, parameters):
    """The summary, and the last pose's metres from the truth on the globe."""
    write_parameters(run.folder / "robot.yaml", parameters)
    bag, out = run.folder / "bag", run.folder / "out"
    summary = replay(bag, run.folder / "robot.yaml", out, report=False)
    last = last_pose(run)
    truth = on_globe(*SHIFT.compose(run.poses[-1][1])[:2], YAW)
    return summary, 1e5 * math.dist((last["latitude"], last["longitude"]), truth)


def for_mapping(run):
    """What `init` writes, less its datum."""
    values = run.init(with_map=False)
    return {key: each for key, each in values.items() if "datum" not in key} | {"mapping": True}


def test_the_datum_is_estimated_from_a_drive_with_both_beacons_and_fixes(run):
    values = with_fixes(with_beacons(run)).init()
    assert values["sensors"] == ["beacons", "gnss"] and "gnss.position_std" not in values
    datum = load_settings(run.folder / "robot.yaml").datum.stated
    assert abs(datum.to_map(*on_globe(*SHIFT[:2], YAW))[0]) < 0.05
    assert datum.yaw == pytest.approx(YAW, abs=0.01) and "estimated from this drive" in run.said


@pytest.mark.parametrize(
    ("how", "why"), [({"std": 3.0}, "too short"), ({"mirror": -1}, "The datum must be set")]
)
def test_a_drive_that_cannot_tell_the_datum_says_so_and_keeps_the_sensor(run, how, why):
    values = with_fixes(with_beacons(run), **how).init()
    assert "gnss" in values["sensors"] and "datum.latitude" not in values
    assert "The datum must be set" in run.said and why in run.said


def test_a_map_in_latitude_and_longitude_gives_the_datum(run):
    with_fixes(with_beacons(run)).init()
    places = (on_globe(*SHIFT.compose(Pose(*each))[:2], YAW) for each in BEACONS.xy)
    rows = (
        f"{name},{north},{east}" for name, (north, east) in zip(BEACONS.ids, places, strict=True)
    )
    (run.folder / "globe.csv").write_text("\n".join(["id,latitude,longitude", *rows]))
    init_from_bag(run.folder / "bag", run.folder / "robot.yaml", run.folder / "globe.csv")
    summary = replay(
        run.folder / "bag", run.folder / "robot.yaml", run.folder / "out", report=False
    )
    last = last_pose(run)
    truth = on_globe(*SHIFT.compose(run.poses[-1][1])[:2], YAW)
    assert math.dist((last["latitude"], last["longitude"]), truth) < 5e-7  # About 5 cm.
    assert summary["verdict"]["trusted"]


def test_without_a_map_it_takes_one_receiver_and_its_heading(run):
    with_fixes(with_fixes(run, stated=0.0), topic="/gps/filtered")
    run.add("/navheading", lambda stamp, pose: heading(stamp, pose.yaw + YAW, frame="gps"))
    run.add("/gps2", lambda stamp, pose: nav_sat_fix(stamp, pose, status=NO_FIX))
    run.odometry("/odometry/gps", frame="map", child="")
    values = run.init(with_map=False)
    assert values["sensors"] == ["gnss", "heading"] and values["gnss.topic"] == "/fix"
    assert values["gnss.position_std"] == 0.5 and "imu_topic" not in values
    assert abs(values["datum.latitude"] - on_globe(*SHIFT[:2], YAW)[0]) < 1e-5
    assert all(f"  {name}: " in run.said for name in ("/gps/filtered", "/gps2", "/odometry/gps"))


@pytest.mark.parametrize(("ids", "every"), [(True, 1), (True, 10), (False, 2)])
def test_one_antenna_gives_the_frame_of_a_map_that_is_made_from_nothing(tmp_path, ids, every):
    run = with_slow_start(tmp_path, every)
    summary, error = replayed(run, for_mapping(run) | DATUM | {"beacons.use_ids": ids})
    found = read_map(run.folder / "out/map.csv").points
    true = (BEACONS.points + complex(*SHIFT[:2])) * np.exp(1j * YAW)
    assert len(found) == 4 and abs(found[:, None] - true).min(axis=1).max() < 0.2
    assert summary["verdict"]["trusted"] and error < 0.1


def test_a_map_that_plain_fixes_have_placed_states_their_error(run):
    with_fixes(with_beacons(run), stated=2.0)
    run.add("/navheading", lambda stamp, pose: heading(stamp, pose.yaw + YAW, frame="gps"))
    replayed(run, for_mapping(run))
    stds = [*read_map(run.folder / "out/map.csv").std, last_pose(run)["var_x"] ** 0.5]
    assert min(stds) > 0.9 * 2.0


def test_a_map_keeps_the_datum_that_the_first_fix_gave(run, caplog):
    parameters = for_mapping(with_fixes(with_beacons(run)))
    replayed(run, parameters)
    site = (run.folder / "out/map.csv").rename(run.folder / "site.csv")
    parameters |= {"mapping": False, "map_file": str(site)}
    summary, error = replayed(run, parameters)
    assert summary["sensors"]["gnss"]["accepted"] > 100 and error < 0.1

    init_from_bag(run.folder / "bag", run.folder / "again.yaml", site)
    assert load_settings(run.folder / "again.yaml").datum.stated is None
    assert "another datum" not in caplog.text
    replayed(run, parameters | DATUM)
    assert "another datum" in caplog.text


def test_good_fixes_give_a_pose_beside_a_vague_map(run):
    parameters = for_mapping(with_fixes(with_beacons(run))) | DATUM | {"datum.yaw": YAW}
    places = BEACONS.xy + SHIFT[:2]
    write_map(run.folder / "vague.csv", BeaconMap(BEACONS.ids, places, std=np.full(4, 7.0)))
    _, error = replayed(run, parameters | {"mapping": False, "map_file": "vague.csv"})
    assert error < 0.1


def test_the_verdict_says_that_fixes_about_a_wrong_datum_disagree(run):
    parameters = with_fixes(with_beacons(run)).init()
    parameters["datum.latitude"] += 5e-5
    summary, _ = replayed(run, parameters | {"set_initial_pose": True})
    first, *others = summary["verdict"]["sentences"]
    assert "gnss disagrees" in first and any("the datum" in each for each in others)


def test_a_compass_alone_turns_a_new_map_and_leaves_its_origin_at_the_start(run):
    with_beacons(run).add("/compass", lambda stamp, pose: heading(stamp, pose.yaw + YAW))
    compass = {"sensors": ["beacons", "compass"], "compass.type": IMU, "compass.topic": "compass"}
    parameters = for_mapping(run) | compass | {"imu_topic": ""}
    write_parameters(run.folder / "robot.yaml", parameters)
    replay(run.folder / "bag", run.folder / "robot.yaml", run.folder / "out", report=False)
    found = read_map(run.folder / "out/map.csv").points
    assert abs(found - BEACONS.points * np.exp(1j * YAW)).max() < 0.2
