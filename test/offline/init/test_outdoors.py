"""`init` and `replay` with satellite fixes."""

import math

import numpy as np
import pytest
from support import messages
from support.first_run import FirstRun
from support.outdoors import FIXED, NO_FIX, heading, nav_sat_fix, on_globe
from support.rig import BEACONS

from kalman_localization.inputs.parameter_file import load_settings
from kalman_localization.localization.se2 import Pose
from kalman_localization.offline.init.command import init_from_bag
from kalman_localization.offline.replay import replay

YAW, SHIFT, ANTENNA = 2.0, Pose(30.0, -20.0), Pose(0.6, 0.2)


@pytest.fixture
def run(tmp_path):
    run = FirstRun(tmp_path).odometry()
    run.rows.append((100.0, "/tf_static", messages.tf(messages.link("base_link", "gps", ANTENNA))))
    return run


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
    last = np.genfromtxt(run.folder / "out/trajectory.csv", delimiter=",", names=True)[-1]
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
