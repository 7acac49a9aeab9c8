"""Time differences of arrival, from messages to scans."""

import math

import pytest
from support import messages
from support.rig import Bench, sensor


def arrivals(scan):
    return dict(zip(map(str, scan.ids), scan.ranges.tolist(), strict=True))


def send(bench, *rows, **others):
    ids, references, differences = zip(*rows, strict=True)
    columns = {"id": ids, "reference_id": references, "range_difference": differences}
    return bench.send(messages.cloud(100.0, **columns, **others))


def test_differences_with_one_reference_or_in_a_chain_give_the_same_scan():
    (star,) = send(Bench(), (2, 1, 1.0), (3, 1, -2.0), (1, 1, 0.0))
    (chain,) = send(Bench(), (2, 1, 1.0), (3, 2, -3.0), (1, 3, 2.0))
    assert star.are_differences and arrivals(star) == arrivals(chain) == {"1": 0, "2": 1, "3": -2}


def test_pairs_that_share_no_anchor_are_scans_of_their_own():
    assert [*map(arrivals, send(Bench(), (2, 1, 1.0), (4, 3, 0.5)))] == [
        {"1": 0, "2": 1},
        {"3": 0, "4": 0.5},
    ]


@pytest.mark.parametrize(
    ("row", "words"),
    [((2, -1, 1.0), "two different"), ((2, 2, 1.0), "two different"), ((2, 1, math.inf), "NaN")],
)
def test_a_bad_difference_is_dropped_and_named(row, words):
    bench = Bench()
    assert not send(bench, row) and words in bench.check().message


def test_ranges_and_differences_may_share_a_message():
    first, second = send(Bench(), (2, 1, 1.0), (3, -1, math.nan), range=[math.nan, 4.0])
    assert first.are_differences and not second.are_differences and arrivals(second) == {"3": 4}


def test_field_paths_read_any_type():
    store = messages.store_with({"acme/msg/Tdoa": "uint8 a; uint8 b; int32 mm"})
    paths = {"fields__id": "b", "fields__reference_id": "a", "fields__range_difference": "mm"}
    bench = Bench(sensor(type="acme/msg/Tdoa", fields__length_unit=0.001, **paths))
    (scan,) = bench.send(messages.build("acme/msg/Tdoa", {"a": 1, "b": 2, "mm": -1500}, store))
    assert arrivals(scan) == {"1": 0, "2": -1.5}
