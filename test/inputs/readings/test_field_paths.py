import math

import pytest
from numpy.testing import assert_allclose
from support.messages import build, header, pose, store_with
from support.rig import Bench, places, sensor
from support.third_party import BEARING, FIX_LAYOUTS, LAYOUTS, POZYX

from kalman_localization.errors import InputError
from kalman_localization.inputs.sensors.presets import PRESETS
from kalman_localization.localization.beacons import BeaconMap

STORE = store_with(
    {
        "acme/msg/Hit": "uint16 cm; float32 degrees; string label; float64 x; float64 y",
        "acme/msg/Hits": "std_msgs/Header header; float32 sigma; Hit[] hits; int32[] numbers",
        "acme/msg/Arrays": "float64[] r; float64[] b; string[] names; float64[3] at",
    }
)


def read(kind, values, **fields):
    paths = {f"fields__{key}": value for key, value in fields.items()}
    bench = Bench(sensor(type=f"acme/{kind}", **paths))
    return bench, bench.send(build(f"acme/msg/{kind}", values, STORE))


@pytest.mark.parametrize("layout", LAYOUTS.values(), ids=LAYOUTS)
def test_a_preset_needs_only_its_type(layout):
    store = layout.store
    sent = store.serialize_cdr(layout.message(store=store), layout.type)
    [scan] = Bench(sensor(type=layout.type)).send(store.deserialize_cdr(sent, layout.type))
    assert [str(name) for name in scan.ids or ()] == ["2"] * layout.has_id
    assert_allclose(scan.ranges, [5])
    assert_allclose(scan.bearings, [BEARING if layout.has_bearing else math.nan])
    assert (scan.stamp, scan.range_stds) == (100, None)


def test_every_preset_is_tested():
    layouts = [*LAYOUTS.values(), *FIX_LAYOUTS.values(), POZYX]
    tested = {layout.type for layout in layouts} | {"geometry_msgs/msg/PoseArray"}
    assert set(PRESETS) <= tested


def test_an_id_may_be_in_the_topics_name():
    bench = Bench(sensor(type=POZYX.type, topics=["pozyx/anchor_2"], id_prefix="anchor_"))
    [scan] = bench.send(POZYX.message(), "pozyx/anchor_2")
    assert ([str(name) for name in scan.ids], scan.ranges.tolist()) == (["2"], [5.0])


def test_a_pose_array_has_no_ids():
    values = {"header": header(100, "base_link"), "poses": [pose((1, 2)), pose((-3, 1))]}
    bench = Bench(sensor(type="geometry_msgs/PoseArray"))
    [scan] = bench.send(build("geometry_msgs/msg/PoseArray", values))
    assert_allclose(places(scan), [[1, 2], [-3, 1]])
    assert scan.ids is None


def test_mrpt_gives_noise_pitch_and_the_mount():
    layout = LAYOUTS["mrpt range and bearing"]
    message = layout.message(
        sensor_pose_on_robot=pose((0.5, 0, 1), yaw=math.pi / 2),
        sensor_std_range=0.2,
        sensed_data=[{"range": 5.0, "pitch": 0.3, "id": -1}],
    )
    [scan] = Bench(sensor(type=layout.type)).send(message)
    assert_allclose(places(scan), [[0.5, 5 * math.cos(0.3)]])
    assert (scan.ids, scan.range_stds[0], scan.bearing_stds, scan.height) == ([None], 0.2, None, 1)


def test_a_marker_with_no_ids_is_unknown():
    layout = LAYOUTS["marker"]
    message = layout.message(markers=[{"ids": [], "pose": pose((1, 0))}])
    assert Bench(sensor(type=layout.type)).send(message)[0].ids == [None]


@pytest.mark.parametrize(
    ("confidences", "likeliest"), [([0.1, 0.9], 3), ([0.9, 0.1], 2), ([], 2), ([math.nan, 0.1], 3)]
)
def test_a_marker_has_its_likeliest_id(confidences, likeliest):
    layout = LAYOUTS["marker"]
    marker = {"ids": [2, 3], "ids_confidence": confidences, "pose": pose((1, 0))}
    [scan] = Bench(sensor(type=layout.type)).send(layout.message(markers=[marker]))
    assert scan.ids == [likeliest]


@pytest.mark.parametrize(("kind", "beacon"), [("4", "4"), ("7", "7"), ("tag", "3"), ("", "3")])
def test_a_numbered_class_counts_before_the_track_even_if_the_map_lacks_it(kind, beacon):
    layout = LAYOUTS["vision, class and pose"]
    results = [
        {"hypothesis": {"class_id": "1", "score": 0.2}, "pose": {"pose": pose((9, 9))}},
        {"hypothesis": {"class_id": kind, "score": 0.8}, "pose": {"pose": pose((1, 2))}},
    ]
    message = layout.message(detections=[{"id": "3", "results": results}])
    [scan] = Bench(sensor(type=layout.type)).send(message)
    assert scan.ids == [beacon]
    assert_allclose(places(scan), [[1, 2]])


@pytest.mark.parametrize(("wanted", "tag"), [("3", 3), ("0xDECA", 0xDECA - 0x10000), ("0", 0)])
def test_ranges_of_other_robots_are_left_out(wanted, tag):
    layout = LAYOUTS["gtec, ROS 1"]
    bench = Bench(sensor(type=layout.type, fields__where=f"tag_id|tagId == {wanted}"))
    assert not bench.send(layout.message(tagId=4))
    assert bench.send(layout.message(tagId=tag))
    assert (bench.check().level, bench.check().values["dropped: not selected"]) == (0, "1")


def test_entries_of_a_list_are_selected_by_text():
    hits = [{"cm": 1, "label": "post"}, {"cm": 2, "label": "vest"}, {"cm": 3, "label": "post"}]
    values = {"hits": hits, "numbers": [4, 1, 2]}
    _, [scan] = read("Hits", values, list="hits", range="cm", id="/numbers", where="label=post")
    assert (scan.ranges.tolist(), scan.ids) == ([1, 3], [4, 2])


def test_an_address_that_overflowed_int16_is_matched():
    layout, anchors = LAYOUTS["gtec"], BeaconMap(["0xDECA"], [(0, 0)])
    bench = Bench(sensor(type=layout.type), anchors)
    assert bench.send(layout.message(anchor_id=0xDECA - 0x10000))[0].ids == [0xDECA]


def test_a_parameter_overrides_one_path_of_a_preset():
    layout = LAYOUTS["marker"]
    [scan] = Bench(sensor(type=layout.type, fields__id="ids[1]")).send(layout.message())
    assert scan.ids == [3]


def test_a_list_with_units_a_sign_and_values_from_the_message():
    hits = [{"cm": 250, "degrees": 90.0}, {"cm": 100, "degrees": -45.0}]
    _, [scan] = read(
        "Hits",
        {"hits": hits, "sigma": 5.0, "numbers": [4, 1]},
        list="hits",
        range="cm",
        bearing="-degrees",
        range_std="/sigma",
        id="/numbers",
        length_unit=0.01,
        angle_unit=math.pi / 180,
    )
    assert_allclose([scan.ranges, scan.bearings], [[2.5, 1], [-math.pi / 2, math.pi / 4]])
    assert_allclose(scan.range_stds, [0.05, 0.05])
    assert scan.ids == [4, 1]


@pytest.mark.parametrize(
    "fields",
    [
        {"list": "hits", "position": "."},
        {"list": "hits", "position": "x, y"},
        {"position": "hits"},
        {"position": "hits.x, hits.y"},
    ],
)
def test_ways_to_name_a_position(fields):
    _, [scan] = read("Hits", {"hits": [{"x": 1.0, "y": 2.0}, {"x": 3.0}]}, **fields)
    assert_allclose(places(scan), [[1, 2], [3, 0]])


def test_an_array_of_numbers_as_one_position():
    assert_allclose(places(read("Arrays", {"at": [1, 2, 0]}, position="at")[1][0]), [[1, 2]])


@pytest.mark.parametrize(("names", "ids"), [(["a", ""], ["a", None]), ([], [None, None])])
def test_parallel_arrays(names, ids):
    values = {"r": [1, 2], "b": [3, 4], "names": names}
    _, [scan] = read("Arrays", values, range="r", bearing="b", id="names")
    assert_allclose([scan.ranges, scan.bearings], [[1, 2], [3, 4]])
    assert scan.ids == ids


@pytest.mark.parametrize(
    ("fields", "reason"),
    [
        ({"range": "r", "bearing": "b"}, "beacons.fields.bearing: 1 values for 2 observations"),
        ({"range": "ranges"}, "beacons.fields.range: no field ranges among r, b, names, at"),
        ({"list": "r[0]", "range": "."}, "beacons.fields.list: that field is not an array"),
        ({"range": "names"}, "beacons.fields.range: could not convert string to float: 'a'"),
        ({"position": "names"}, "beacons.fields.position: a str holds no point"),
    ],
)
def test_paths_that_do_not_fit_the_message_are_named(fields, reason):
    bench, scans = read("Arrays", {"r": [1, 2], "b": [3], "names": ["a"]}, **fields)
    assert not scans
    assert reason in bench.check().message


@pytest.mark.parametrize(
    ("parameters", "reason"),
    [
        (sensor(type="acme/msg/Hits"), "has no preset, so set beacons.fields.range"),
        (sensor(type="LaserScan"), "beacons.type: 'LaserScan' is not a type"),
        (sensor(type="acme/Hits", fields__range="a..b"), "beacons.fields.range: 'a..b' is not"),
        (sensor(type="acme/Hits", fields__position="x,"), "beacons.fields.position: '' is not"),
        (sensor(type="gtec_msgs/Ranging", fields__where="a > 1"), "where: 'a > 1' is not a"),
        (sensor(fields__where="ring == 1"), "beacons.fields.where needs a preset or field paths"),
        (sensor(topic="odom"), "cannot be both"),
    ],
)
def test_bad_parameters_are_refused_at_the_start(parameters, reason):
    with pytest.raises(InputError, match=reason):
        Bench(parameters)
