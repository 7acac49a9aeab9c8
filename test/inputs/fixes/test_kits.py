"""Fixes in a kit's own message type, frame or unit."""

import math

import pytest
from support import messages
from support.outdoors import on_globe
from support.rig import Bench, Robot, sensor
from support.third_party import FIX_LAYOUTS, YAW

from kalman_localization.errors import InputError
from kalman_localization.localization.beacons import BeaconMap
from kalman_localization.localization.se2 import Pose

POSE, POINT = "geometry_msgs/msg/PoseStamped", "geometry_msgs/msg/PointStamped"


@pytest.mark.parametrize("layout", FIX_LAYOUTS.values(), ids=FIX_LAYOUTS)
@pytest.mark.parametrize("use_heading", [False, True])
def test_a_preset_needs_only_its_type(layout, use_heading):
    bench = Bench(sensor(type=layout.type, use_heading=use_heading))
    (scan,) = bench.send(layout.message(frame="map"))
    heading = YAW if use_heading and layout.has_bearing else math.nan
    assert scan.fix[:3] == pytest.approx((3, 4, heading), nan_ok=True)


@pytest.mark.parametrize(
    ("name", "void"), [("hedgehog", {"flags": 3}), ("sick", {"pose_valid": 0})]
)
def test_a_fix_that_its_kit_marks_as_void_is_dropped_and_named(name, void):
    bench = Bench(sensor(type=FIX_LAYOUTS[name].type))
    assert not bench.send(FIX_LAYOUTS[name].message(frame="map", **void))
    assert "no solution" in bench.check().message


def test_one_of_several_bodies_must_be_chosen():
    layout = FIX_LAYOUTS["named poses"]
    poses = [{"name": name, "pose": messages.pose((x, 0))} for x, name in enumerate("ab", 1)]
    message, bench = layout.message(frame="map", poses=poses), Bench(sensor(type=layout.type))
    assert not bench.send(message) and "several bodies (a, b)" in bench.check().message
    (scan,) = Bench(sensor(type=layout.type, fields__where="name == b")).send(message)
    assert scan.fix.x == 2


@pytest.mark.parametrize("upside_down", [0.0, math.pi])
@pytest.mark.parametrize("is_parent", [False, True])
def test_a_kits_frame_is_taken_through_tf_whichever_way_it_is_linked(upside_down, is_parent):
    bench = Bench(sensor(type=POINT))
    frames, shift = (("kit", "map"), -10) if is_parent else (("map", "kit"), 10)
    link = messages.link(*frames, (shift, 0), (upside_down, 0, 0))
    bench.send(messages.tf(link), "/tf_static")
    (scan,) = bench.send(messages.fix(POINT, 100.0, Pose(1, 2), "kit"))
    assert scan.fix[:2] == pytest.approx((11, -2 if upside_down else 2))


def test_our_own_output_never_relates_a_frame_to_the_map():
    bench = Bench(sensor(type=POINT))
    bench.send(messages.tf(messages.link("map", "odom", stamp=100.0)), "/tf")
    assert not bench.send(messages.fix(POINT, 100.0, Pose(1, 2), "odom"))


def test_a_frame_with_y_up_is_named():
    bench = Bench(sensor(type=POINT))
    for step in range(30):
        message = messages.fix(POINT, 100.0, Pose(0.1 * step, 0.3))
        message.point.z = 0.1 * step
        bench.send(message)
    assert "z does not point up" in bench.check().message


@pytest.mark.parametrize("in_degrees", [False, True])
def test_a_latitude_in_a_field_for_metres_is_named(in_degrees):
    robot = Robot(sensor(type=POINT, mount__x=0.0), beacons=BeaconMap([], []))

    def fix():
        place = on_globe(*robot.truth[:2]) if in_degrees else robot.truth[:2]
        return messages.fix(POINT, robot.time, Pose(*place))

    for _ in range(150):  # In a straight line, so that it gets far from the start.
        robot.truth, robot.odometry = (
            each.compose(Pose(0.1)) for each in (robot.truth, robot.odometry)
        )
        robot.time += 0.1
        robot.send("beacons", fix())
        robot.send("odom", messages.odometry(robot.time, robot.odometry))
    assert ("degrees of latitude" in robot.sensor.message) == in_degrees


def test_a_path_to_a_latitude_is_refused():
    with pytest.raises(InputError, match="names a latitude"):
        Bench(sensor(type="acme/msg/Place", fields__fix="longitude, latitude"))
