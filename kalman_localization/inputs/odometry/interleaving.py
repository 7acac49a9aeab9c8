"""Whether a run of odometry messages is two streams in one.

No robot leaps away and back between messages, so the test needs neither rates nor velocities.
"""

import math
from collections.abc import Sequence
from itertools import pairwise
from statistics import fmean, median
from typing import NamedTuple

from kalman_localization.localization.se2 import Pose, wrap

MIN_GAP = 0.05
"""Metres between streams. Less may be the ticks of a coarse encoder, and does little harm."""
LEVER = 0.3
"""Metres that a radian of heading counts for: about a small robot's radius."""
OTHER_CLOCK = 1.0
"""Seconds between neighbouring stamps beyond which they are not of one stream."""

_CONTRAST = 5.0
"""The gap over a stream's own step. Cutting up a single noisy stream gives about 3 at most."""
_MIN_RETURNS = 3
"""Once or twice away and back may be a glitch."""
_STRIDE = 4
_CURVE = 1.1
"""How much longer a smooth path may be than its chords over `_STRIDE` messages."""


class Report(NamedTuple):
    """What one odometry message says."""

    stamp: float
    frames: tuple[str, str]
    pose: Pose


def separation(one: Report, other: Report) -> float:
    """In metres; infinite between different frames or clocks."""
    if one.frames != other.frames or abs(one.stamp - other.stamp) > OTHER_CLOCK:
        return math.inf
    (x, y, yaw), (other_x, other_y, other_yaw) = one.pose, other.pose
    return math.hypot(x - other_x, y - other_y, LEVER * wrap(yaw - other_yaw))


def is_smooth(rows: Sequence[tuple[float, tuple[str, str], Pose]]) -> bool:
    """A quick look that clears nearly every healthy run of reports."""
    stamps, frames, poses = zip(*rows, strict=True)
    if len(set(frames)) > 1 or list(stamps) != sorted(stamps):
        return False
    corners = (*poses[::_STRIDE], poses[-1])
    path, chords = (sum(map(math.dist, each, each[1:])) for each in (poses, corners))
    return bool(path < _CURVE * chords + MIN_GAP)


def main_stream(reports: Sequence[Report]) -> tuple[list[Report], Report] | None:
    """If streams interleave: the reports of the one to follow, and the latest of the others."""
    # A report's own predecessor is among the last three, unless its stream is the rare one.
    own_steps = [
        min(separation(report, earlier) for earlier in reports[row - 3 : row])
        for row, report in enumerate(reports[3:], start=3)
    ]
    reach = max(MIN_GAP, _CONTRAST * median(own_steps)) if own_steps else math.inf
    if math.isinf(reach):
        return None
    newest_first = reports[::-1]
    rows, others = _chain(newest_first, 0, reach)
    chains = [(rows, others), *(_chain(newest_first, start, reach) for start in others[:1])]
    found = [
        ([newest_first[row] for row in reversed(rows)], newest_first[others[0]])
        for rows, others in chains
        if _stands_apart(newest_first, rows)
    ]
    # A stream that moves is of more use than one that stands, and then the faster one is.
    return max(
        found, key=lambda each: (each[0][0].pose != each[0][-1].pose, len(each[0])), default=None
    )


def _chain(reports: Sequence[Report], start: int, reach: float) -> tuple[list[int], list[int]]:
    """The rows that go on from `start` in steps within `reach`, and the rest."""
    rows, others = [start], list(range(start))
    for row in range(start + 1, len(reports)):
        (rows if separation(reports[rows[-1]], reports[row]) <= reach else others).append(row)
    return rows, others


def _stands_apart(reports: Sequence[Report], rows: list[int]) -> bool:
    """Whether the chain is often interrupted, by reports much further off than its own steps."""
    gaps = [
        min(separation(reports[a], reports[a + 1]), separation(reports[b - 1], reports[b]))
        for a, b in pairwise(rows)
        if b > a + 1
    ]
    if len(gaps) < _MIN_RETURNS:
        return False
    step = fmean(separation(reports[a], reports[b]) for a, b in pairwise(rows))
    return median(gaps) > max(MIN_GAP, _CONTRAST * step)
