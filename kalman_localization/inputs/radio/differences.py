"""Time differences of arrival, joined into scans whose anchors share one unknown length."""

import math
from collections import deque
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from kalman_localization.inputs.common import drops
from kalman_localization.inputs.frames.mount import Mount
from kalman_localization.inputs.frames.transform import MAX_LENGTH
from kalman_localization.inputs.readings.reading import Reading, Source
from kalman_localization.localization.beacons import BeaconId, canonical_id
from kalman_localization.localization.scan import Scan


class _Link(NamedTuple):
    """One difference, seen from one of its two anchors."""

    row: int
    other: BeaconId
    further: float


def without_differences(reading: Reading) -> Reading | None:
    """The rows of a mixed message that have no difference, if it measures anything else."""
    assert reading.differences is not None
    rows = [row for row, each in enumerate(reading.differences) if math.isnan(each)]
    if not (rows and (reading.ranges or reading.bearings)):
        return None
    columns = ("ranges", "bearings", "elevations", "ids", "range_stds", "bearing_stds")
    kept = {name: [each[r] for r in rows] for name in columns if (each := getattr(reading, name))}
    return replace(reading, differences=None, **kept)  # type: ignore[arg-type]


def scans_of(reading: Reading, mount: Mount, source: Source) -> list[Scan]:
    """One for each set of anchors that the differences connect.

    A difference that closes a loop repeats the others, as each arrival is measured only once.
    """
    links, scans = _links(reading, source), []
    stated = [std if 0 < std < MAX_LENGTH else 0.0 for std in reading.range_stds or ()]
    while links:
        first = next(iter(links))
        arrivals, rows, frontier = {first: 0.0}, [links[first][0].row], deque([first])
        while frontier:
            for row, other, further in links.pop(anchor := frontier.popleft()):
                if other not in arrivals:
                    arrivals[other] = arrivals[anchor] + further
                    rows.append(row)
                    frontier.append(other)
        scans.append(
            Scan(
                source.name,
                reading.stamp,
                np.array(list(arrivals.values())),
                np.full(len(rows), np.nan),
                list(arrivals),
                mount.pose,
                mount.height,
                range_stds=np.take(stated, rows) if stated else None,
                are_differences=True,
            )
        )
    return scans


def _links(reading: Reading, source: Source) -> dict[BeaconId, list[_Link]]:
    """By anchor, with the first reference first."""
    differences = reading.differences or []
    unnamed = [None] * len(differences)
    pairs = zip(reading.reference_ids or unnamed, reading.ids or unnamed, differences, strict=True)
    links: dict[BeaconId, list[_Link]] = {}
    for row, (reference, anchor, difference) in enumerate(pairs):
        if not abs(difference) < MAX_LENGTH:
            is_other_kind = math.isnan(difference) and (reading.ranges or reading.bearings)
            source.dropped.update([] if is_other_kind else [drops.BAD_VALUE])
        elif reference is None or anchor is None:
            source.dropped[drops.NO_REFERENCE] += 1
        elif (reference := canonical_id(reference)) != (anchor := canonical_id(anchor)):
            links.setdefault(reference, []).append(_Link(row, anchor, difference))
            links.setdefault(anchor, []).append(_Link(row, reference, -difference))
        elif difference:  # Some kits list the reference too, with a difference of zero.
            source.dropped[drops.NO_REFERENCE] += 1
    return links
