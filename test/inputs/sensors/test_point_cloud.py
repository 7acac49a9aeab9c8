import math

import numpy as np
import pytest
from numpy.testing import assert_allclose
from support.messages import cloud
from support.rig import Bench, places, sensor

from kalman_localization.inputs.readings.reading import MAX_OBSERVATIONS

NAN, INF = math.nan, math.inf


@pytest.mark.parametrize(
    "dtype",
    [
        [("range", "<f4"), ("bearing", "<f4"), ("id", "<i4")],
        [("id", "u1"), ("intensity", "<f4"), ("bearing", "<f8"), ("range", "<u2")],
        [("bearing", ">f8"), ("id", ">f4"), ("range", ">i2")],
        {"names": ["id", "range", "bearing"], "formats": ["<u4", "<f8", "<f4"]}
        | {"offsets": [20, 1, 12], "itemsize": 32},
    ],
)
def test_fields_are_found_by_name_in_any_layout(dtype):
    message = cloud(99.5, dtype=dtype, range=[2, 3], bearing=[0.5, -1], id=[4, 1])
    [scan] = Bench().send(message)
    assert (scan.stamp, scan.ids, scan.slant) == (99.5, [4, 1], True)
    assert_allclose([scan.ranges, scan.bearings], [[2, 3], [0.5, -1]])


def test_the_layout_may_change_between_messages():
    bench = Bench()
    bench.send(cloud(100, range=[2], bearing=[1]))
    [scan] = bench.send(cloud(100, bearing=[1], range=[2]))
    assert (scan.ranges[0], scan.bearings[0]) == (2, 1)


def test_padding_between_rows_is_skipped():
    message = cloud(100, range=[1, 2, 99, 3, 4, 99])
    message.height, message.width, message.row_step = 2, 2, 24
    assert_allclose(Bench().send(message)[0].ranges, [1, 2, 3, 4])


def test_absent_or_nan_is_not_measured_and_no_fault():
    bench = Bench()
    [ranges] = bench.send(cloud(100, range=[2], x=[5], y=[5]))
    [mixed] = bench.send(cloud(100, range=[NAN, 2], bearing=[1, NAN]))
    assert_allclose([ranges.ranges, ranges.bearings], [[2], [NAN]])
    assert_allclose([mixed.ranges, mixed.bearings], [[NAN, 2], [1, NAN]])
    assert bench.check().values["dropped"] == "0"


def test_points_give_horizontal_ranges():
    [scan] = Bench().send(cloud(100, x=[3], y=[4], z=[1]))
    assert_allclose(places(scan), [[3, 4]])
    assert not scan.slant


def test_negative_and_nan_ids_are_unknown():
    [scan] = Bench().send(cloud(100, range=[1] * 4, id=[-1, NAN, 0, 2.5]))
    assert scan.ids == [None, None, 0, "2.5"]


def test_bad_values_go_and_their_neighbours_stay():
    bench = Bench()
    message = cloud(
        100, range=[INF, 2, NAN, 0, -1, 3], bearing=[1, -INF, NAN, 0, 0, 2], id=[1, 2, 3, 4, 4, 3]
    )
    [scan] = bench.send(message)
    assert_allclose([scan.ranges, scan.bearings], [[NAN, 2, 3], [1, NAN, 2]])
    assert scan.ids == [1, 2, 3]
    values = bench.check().values
    assert (values["dropped: not finite"], values["dropped: dropout"]) == ("3", "2")


def test_zero_and_placeholder_noise_is_not_given():
    stds = [0.3, 0, NAN, -1, 1e6, INF]
    [scan] = Bench().send(cloud(100, range=[1] * 6, range_std=stds, bearing_std=[0] * 6))
    assert_allclose(scan.range_stds, [0.3, 0, 0, 0, 0, 0])
    assert scan.bearing_stds is None


def test_other_field_names_and_units():
    bench = Bench(sensor(fields__range="mm", fields__length_unit=0.001, fields__id="ring"))
    [scan] = bench.send(cloud(100, mm=[2500], ring=[3]))
    assert (scan.ranges[0], scan.ids) == (2.5, [3])


def test_an_empty_cloud_is_a_message_with_nothing_in_it():
    bench = Bench()
    assert bench.send(cloud(100, range=[])) == []
    assert bench.check().message == "Receiving"


def cut_short():
    message = cloud(100, range=[1, 2])
    message.data = message.data[:12]
    return message


@pytest.mark.parametrize(
    ("message", "reason"),
    [
        (cloud(100, distance=[1]), "its fields are distance"),
        (cut_short(), "need 16 bytes of data, not 12"),
        (cloud(100, range=np.ones(MAX_OBSERVATIONS + 1)), "the limit is 10000"),
    ],
)
def test_an_unreadable_cloud_is_reported_with_the_reason(message, reason):
    bench = Bench()
    assert bench.send(message) == []
    assert reason in bench.check().message
