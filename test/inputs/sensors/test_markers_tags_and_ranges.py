import math

import pytest
from numpy.testing import assert_allclose
from support.messages import OPTICAL, build, distance, header, link, odometry, pose, tf, xyz
from support.rig import Bench, Robot, places, sensor

from kalman_localization.localization.beacons import BeaconMap

SPHERE, LINE_LIST, POINTS, TEXT, DELETE_ALL = 2, 5, 8, 9, 3
RANGE = "sensor_msgs/msg/Range"


def named(*ids):
    return BeaconMap(ids, [(row, 0) for row in range(len(ids))])


def draw(*markers, beacons=None):
    common = {"header": header(100, "base_link"), "type": SPHERE, "pose": pose((1, 2))}
    kind = "visualization_msgs/msg/MarkerArray"
    message = build(kind, {"markers": [common | marker for marker in markers]})
    return Bench(sensor(type=kind), beacons or named("1")).send(message)


def test_markers_without_their_decoration():
    [scan] = draw({"action": DELETE_ALL}, {"id": 1}, {"type": TEXT}, {"type": LINE_LIST})
    assert scan.ids == [1]
    assert_allclose(places(scan), [[1, 2]])


def test_markers_keep_their_own_stamps_and_namespaces():
    older = {"header": header(99.5, "base_link"), "ns": "post", "id": 3}
    scans = draw(older, {"ns": "other", "id": 3}, beacons=named("post:3"))
    assert [(scan.stamp, scan.ids) for scan in scans] == [(99.5, ["post:3"]), (100, [3])]


def test_each_point_of_a_list_marker_is_a_beacon():
    marker = {"type": POINTS, "pose": pose((1, 0), math.pi / 2), "points": [xyz(1), xyz(0, 3)]}
    [scan] = draw(marker)
    assert_allclose(places(scan), [[1, 1], [-2, 0]], atol=1e-12)
    assert scan.ids == [None, None]


def camera(beacons, **parameters):
    bench = Bench(sensor(type="tf2_msgs/msg/TFMessage", **parameters), beacons)
    bench.send(tf(link("base_link", "camera", (0.5, 0, 1), OPTICAL)), "/tf_static")
    return bench


def tag(frame, parent="camera"):
    return link(parent, frame, (-1, 0.2, 3), stamp=100)


@pytest.mark.parametrize(
    ("frame", "name", "parameters"),
    [
        ("tag36h11:7", "tag36h11:7", {}),
        ("tag36h11:7", "7", {}),
        ("dock", "dock", {}),
        ("/marker_7", "7", {"id_prefix": "marker_"}),
    ],
)
def test_tags_are_picked_out_of_tf(frame, name, parameters):
    bench = camera(named(name), **parameters)
    others = [tag("wheel", "base_link"), tag("base_link", "odom"), tag(frame, "map")]
    [scan] = bench.send(tf(*others, tag(frame)), "/tf")
    assert scan.ids == [name]
    assert_allclose(places(scan), [[3.5, 1]])
    assert [topic for topic, _ in bench.pipeline.subscriptions].count("/tf") == 1
    assert bench.pipeline.needs_tf


def test_a_tag_that_the_map_lacks_is_passed_on_to_be_reported():
    assert camera(named("1")).send(tf(tag("tag16h5:9")), "/tf")[0].ids == ["tag16h5:9"]


def test_a_sensor_with_a_frame_takes_only_that_cameras_tags():
    bench = camera(named("1", "2"), frame_id="camera")
    [scan] = bench.send(tf(tag("tag:1"), tag("tag:2", "rear_camera")), "/tf")
    assert scan.ids == ["1"]


def test_the_frame_of_a_range_is_the_anchor_and_needs_no_transform():
    [scan] = Bench(sensor(type=RANGE), named("north")).send(distance(100, "/north", 2.5))
    assert (scan.ids, scan.ranges[0], scan.slant) == (["north"], 2.5, True)
    assert math.isnan(scan.bearings[0])


@pytest.mark.parametrize(
    ("ids", "prefix"),
    [(("uwb/a1/range", "uwb/a2/range"), ""), (("a1", "a2"), ""), (("1", "2"), "a")],
)
def test_each_topic_of_ranges_is_an_anchor(ids, prefix):
    topics = ["uwb/a1/range", "uwb/a2/range"]
    bench = Bench(sensor(type=RANGE, topics=topics, id_prefix=prefix), named(*ids))
    bench.send(tf(link("base_link", "antenna", (0.3, 0, 0.5))), "/tf_static")
    scans = [bench.send(distance(100, "antenna", 2.0), topic)[0] for topic in topics]
    assert [scan.ids for scan in scans] == [[name] for name in ids]
    assert (scans[0].sensor_in_base.x, scans[0].height) == (0.3, 0.5)


@pytest.mark.parametrize("value", [math.inf, -math.inf, 0.0, 60.0])
def test_a_range_dropout_is_counted_and_no_fault(value):
    bench = Bench(sensor(type=RANGE))
    assert not bench.send(distance(100, "1", value, min_range=0.1, max_range=50.0))
    assert (bench.check().level, bench.check().values["dropped: dropout"]) == (0, "1")


@pytest.mark.parametrize("kind", ["std_msgs/msg/Float64", "std_msgs/msg/Float32"])
def test_a_plain_number_is_a_range_to_the_anchor_in_its_topic(kind):
    topics = [f"dwm1001/tag/cart/to/anchor/{name}/distance" for name in ("AN0", "AN1")]
    bench = Bench(sensor(type=kind, topics=topics, fields__length_unit=0.01), named("AN0", "AN1"))
    scans = [bench.send(build(kind, {"data": 250.0}), topic)[0] for topic in topics]
    assert [(scan.ids, scan.ranges[0], scan.stamp) for scan in scans] == [
        (["AN0"], 2.5, 100),
        (["AN1"], 2.5, 100),
    ]
    assert not bench.send(build(kind, {"data": math.inf}), topics[0])
    assert bench.check().values["dropped: dropout"] == "1"


def test_a_range_may_state_its_variance():
    [scan] = Bench(sensor(type=RANGE)).send(distance(100, "1", 2.0, variance=0.04))
    assert_allclose(scan.range_stds, [0.2])


def test_anchors_on_the_ceiling_give_slant_ranges():
    anchors = BeaconMap(list("1234"), [(4, 1), (-1, 4), (-3, -2), (3, -3)], z=[4.0] * 4)
    robot = Robot(sensor(type=RANGE, mount__z=0.5), beacons=anchors)
    robot.send("odom", odometry(robot.time, robot.odometry))
    for _ in range(60):
        robot.send("odom", robot.move())
        for name, (x, y) in zip(anchors.ids, anchors.xy, strict=True):
            slant = math.dist((x, y, 4.0), (*robot.truth[:2], 0.5))
            robot.send("beacons", distance(robot.time, name, slant))
    assert robot.error < 0.01
    assert robot.sensor.values["accepted"] == "240"
