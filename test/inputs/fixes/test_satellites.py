"""A GNSS receiver's messages, from the globe onto the map."""

import math

import numpy as np
import pytest
from support import messages
from support.outdoors import (
    DATUM,
    FIXED,
    IMU,
    LATITUDE,
    LONGITUDE,
    NAV_SAT_FIX,
    NO_FIX,
    heading,
    nav_sat_fix,
    on_globe,
)
from support.rig import Bench, Robot, sensor
from support.third_party import GPS_FIX

from kalman_localization.errors import InputError
from kalman_localization.inputs.saved_state import load_state, save_state
from kalman_localization.localization.beacons import BeaconMap
from kalman_localization.localization.se2 import Pose

RECEIVER = sensor(type=NAV_SAT_FIX)
NO_MAP = BeaconMap([], [])


@pytest.mark.parametrize("yaw", [0.0, 2.0])
def test_a_fix_lands_in_the_map_and_its_antenna_comes_from_tf(yaw):
    bench = Bench(RECEIVER | DATUM | {"datum.yaw": yaw})
    bench.send(messages.tf(messages.link("base_link", "gps", (0.4, 0.1, 1.0))), "/tf_static")
    (scan,) = bench.send(nav_sat_fix(100.0, (30.0, -40.0), 0.02, frame="gps", yaw=yaw))
    assert scan.fix[:2] == pytest.approx((30, -40), abs=1e-3)
    assert scan.sensor_in_base == pytest.approx((0.4, 0.1, 0))
    assert bench.pipeline.datum.to_globe(30, -40) == pytest.approx(on_globe(30, -40, yaw), abs=1e-8)


def test_the_covariance_is_turned_from_east_and_north_into_the_map():
    bench = Bench(RECEIVER | DATUM | {"datum.yaw": math.pi / 2})
    message = nav_sat_fix(100.0, (0, 0), position_covariance=np.diag([4.0, 1.0, 9.0]).ravel())
    assert bench.send(message)[0].fix[3:5] == pytest.approx((1, 4))


@pytest.mark.parametrize(
    ("stated", "statuses", "std"),
    [({}, [0], 3.0), ({}, [FIXED], 0.5), ({"position_std": 0.02}, [0], 0.02)],
)
def test_with_no_covariance_the_status_or_the_parameter_gives_the_noise(stated, statuses, std):
    bench = Bench(RECEIVER | DATUM | sensor(**stated))
    for status in statuses:
        (scan,) = bench.send(nav_sat_fix(100.0, (0, 0), status=status))
    assert scan.fix.var_x == pytest.approx(std**2)


def test_the_parameter_is_not_taken_for_a_receiver_that_has_lost_its_corrections():
    bench = Bench(RECEIVER | DATUM | sensor(position_std=0.02))
    fixes = [bench.send(nav_sat_fix(100.0, (0, 0), status=each))[0].fix for each in (FIXED, 0)]
    assert [each.var_x for each in fixes] == pytest.approx([0.02**2, 3.0**2])


def test_a_gps_fix_may_state_only_its_95_percent_radius():
    latitude, longitude = on_globe(3, 4)
    message = GPS_FIX.message(latitude=latitude, longitude=longitude, err_horz=2.45)
    (scan,) = Bench(sensor(type=GPS_FIX.type) | DATUM).send(message)
    assert (*scan.fix[:2], scan.fix.var_x) == pytest.approx((3, 4, 1), abs=1e-3)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"status": NO_FIX}, "no solution"),
        ({"latitude": 0.0, "longitude": 0.0}, "no solution"),
        ({"latitude": math.nan}, "NaN"),
        ({"latitude": LATITUDE + 1}, "over 50 km from the datum"),
        ({"latitude": -LATITUDE, "longitude": LONGITUDE - 180}, "over 50 km from the datum"),
    ],
)
def test_a_bad_fix_is_dropped_counted_and_named(changes, words):
    bench = Bench(RECEIVER | DATUM)
    assert not bench.send(nav_sat_fix(100.0, (1, 1), **changes))
    assert words in bench.check().message and bench.check().values["dropped"] == "1"


def test_beside_a_map_the_datum_must_be_set():
    bench = Bench(RECEIVER)
    assert not bench.send(nav_sat_fix(100.0, (1, 1)))
    assert bench.check().level == 2 and "set datum.latitude" in bench.check().message


def test_half_a_datum_is_refused():
    with pytest.raises(InputError, match=r"datum\.longitude"):
        Bench(RECEIVER | {"datum.latitude": 1.0})


def test_with_no_map_the_first_good_fix_is_the_datum_and_it_is_saved(tmp_path):
    robot = Robot(RECEIVER | {"set_initial_pose": False}, beacons=NO_MAP)
    robot.send("beacons", nav_sat_fix(robot.time, (500, 0), status=NO_FIX))
    robot.drive(10.0, lambda: nav_sat_fix(robot.time, robot.truth, 0.02))
    datum, here = robot.pipeline.datum, on_globe(*robot.truth[:2])
    assert datum.to_globe(*robot.estimate.pose[:2]) == pytest.approx(here, abs=1e-6)
    save_state(tmp_path / "state.yaml", robot.pipeline.saved_state())
    later = Bench(RECEIVER, NO_MAP)
    later.pipeline.restore(load_state(tmp_path / "state.yaml"))
    assert later.pipeline.datum == pytest.approx(datum, abs=1e-9)
    with pytest.raises(InputError, match="another datum"):
        Bench(RECEIVER | DATUM, NO_MAP).pipeline.restore(load_state(tmp_path / "state.yaml"))


def test_a_heading_counts_from_east_and_a_void_one_is_dropped():
    bench = Bench(sensor(type=IMU) | DATUM | {"datum.yaw": 0.2})
    (scan,) = bench.send(heading(100.0, 0.7))
    assert (scan.fix.yaw, scan.fix.var_yaw) == pytest.approx((0.5, 1e-4))
    assert not bench.send(heading(100.0, 0.7, std=1000**0.5))
    assert "no solution" in bench.check().message


def test_a_second_antenna_gives_a_parked_robot_its_heading():
    groups = {"sensors": ["beacons", "heading"], "heading.type": IMU, "beacons.mount.x": 0.5}
    robot = Robot(RECEIVER | DATUM | groups | {"set_initial_pose": False}, beacons=NO_MAP)

    def both():
        robot.send("heading", heading(robot.time, robot.truth.yaw))
        return nav_sat_fix(robot.time, robot.truth.compose(Pose(0.5)), 0.02)

    robot.drive(5.0, both, speed=0.0)
    assert abs(robot.estimate.pose.yaw - robot.truth.yaw) < 0.03 and robot.error < 0.03
    assert not robot.faults()
