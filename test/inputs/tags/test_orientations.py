"""A tag's orientation, frame and size, from the message to the reading."""

import math

import pytest
from numpy.testing import assert_allclose
from support.messages import build, header, link, pose, tf
from support.rig import BEACONS, sensor
from support.third_party import LAYOUTS, YAW

from kalman_localization.inputs.parameters.schema import settings_from
from kalman_localization.inputs.readings.reading import Source
from kalman_localization.inputs.sensors.catalog import decoder_for

TURNED = (math.cos(YAW / 2), 0, 0, math.sin(YAW / 2))
WITH_POSES = {
    name: layout for name, layout in LAYOUTS.items() if "orientation" in str(layout.values)
} | {"fiducials": LAYOUTS["fiducials"]}


def decode(message, **parameters):
    settings = settings_from(sensor(type=message.__msgtype__, **parameters)).sensors["beacons"]
    [reading] = decoder_for(Source("beacons", settings, BEACONS, lambda _: False))(message, "")
    return reading


@pytest.mark.parametrize("name", LAYOUTS)
def test_a_preset_gives_the_orientation_if_it_has_one(name):
    reading = decode(LAYOUTS[name].message())
    if name in WITH_POSES:
        assert_allclose(reading.orientations, [TURNED])
    else:
        assert reading.orientations is None
    assert reading.tag_normal == ("-z" if name == "isaac" else "z")
    assert reading.tag_sizes == ([0.16] if name == "apriltag_ros, ROS 1" else None)


@pytest.mark.parametrize("wxyz", [(1, 0, 0, 0), (-1, 0, 0, 0), (0, 0, 0, 0), (1, math.nan, 0, 0)])
def test_a_placeholder_is_no_orientation(wxyz):
    good, bad = (link("camera", f"tag:{n}", (0, 0, 2), (0, 0, YAW)) for n in (1, 2))
    bad["transform"]["rotation"] = dict(zip("wxyz", wxyz, strict=True))
    reading = decode(tf(good, bad))
    assert_allclose(reading.orientations[0], TURNED)
    assert (reading.orientations[1], len(reading)) == (None, 2)
    assert decode(tf(bad)).orientations is None


def test_an_orientation_is_scaled_to_unit_length():
    tag = link("camera", "tag:1", (0, 0, 2))
    tag["transform"]["rotation"] = {"x": 2.0}
    assert decode(tf(tag)).orientations == [(0, 1, 0, 0)]


def test_the_parameter_overrides_the_tag_normal():
    assert decode(tf(link("camera", "tag:1")), tag_normal="-x").tag_normal == "-x"
    assert decode(LAYOUTS["isaac"].message(), tag_normal="z").tag_normal == "z"


def test_a_path_to_a_pose_gives_its_orientation_and_one_to_its_point_does_not():
    message = build("geometry_msgs/msg/PoseArray", {"poses": [pose((1, 2), YAW)]})
    assert_allclose(decode(message).orientations, [TURNED])
    assert decode(message, fields__position="position").orientations is None


def test_of_markers_only_a_plate_has_an_orientation():
    common = {"header": header(100, "camera"), "pose": pose((1, 2), YAW)}
    cube, cylinder = common | {"type": 1}, common | {"type": 3}
    reading = decode(build("visualization_msgs/msg/MarkerArray", {"markers": [cube, cylinder]}))
    assert_allclose(reading.orientations[0], TURNED)
    assert reading.orientations[1] is None


def test_a_size_that_is_left_out_or_zero_is_nan():
    layout = LAYOUTS["apriltag_ros, ROS 1"]
    message = layout.message(detections=[{"size": size} for size in ([], [0.0], [0.1])])
    assert_allclose(decode(message).tag_sizes, [math.nan, math.nan, 0.1])
