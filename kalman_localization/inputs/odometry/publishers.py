"""Several publishers on the odometry topic: noticing them, and following only one."""

import math
from collections import deque
from collections.abc import Sequence

from kalman_localization.inputs.common.causes import Cause
from kalman_localization.inputs.common.checks import listed
from kalman_localization.inputs.common.findings import Finding
from kalman_localization.inputs.common.traffic import RECENT
from kalman_localization.inputs.odometry.interleaving import (
    MIN_GAP,
    OTHER_CLOCK,
    Report,
    is_smooth,
    main_stream,
    separation,
)
from kalman_localization.localization.se2 import Pose, wrap

_WINDOW = 256
"""Messages. It holds a few from a publisher at 1 Hz beside one at 50 Hz."""
_LOOK_EVERY = 32
"""Messages between looks, which makes their cost negligible."""
_PATIENCE = 3.0
"""Periods of the followed stream, missed in a row, after which another is taken up."""
_SMOOTHING = 0.1
"""Seconds over which the followed stream's velocity is averaged, against jitter in its stamps."""
_SYMPTOMS = (Finding.JUMPED, Finding.KEEPS_JUMPING, Finding.BAD_STAMPS, Finding.RESTARTED)


class _Stream:
    """Predicts the next report of one publisher."""

    def __init__(self, reports: Sequence[Report], arrival: float) -> None:
        self.head, self.arrival = reports[0], arrival
        self.period = abs(reports[-1].stamp - reports[0].stamp) / max(len(reports) - 1, 1)
        self._velocity = (0.0, 0.0, 0.0)
        for report in reports[1:]:
            self.extend(report, arrival)

    def miss(self, report: Report) -> float:
        """How far the report is from the prediction."""
        return separation(self.head._replace(pose=self._predicted(report.stamp)), report)

    def extend(self, report: Report, arrival: float) -> None:
        """Go on from this report."""
        (x, y, yaw), expected = report.pose, self._predicted(report.stamp)
        span = abs(report.stamp - self.head.stamp) + _SMOOTHING
        along_x, along_y, turn = self._velocity
        self._velocity = (
            along_x + (x - expected.x) / span,
            along_y + (y - expected.y) / span,
            turn + wrap(yaw - expected.yaw) / span,
        )
        self.head, self.arrival = report, arrival

    def _predicted(self, stamp: float) -> Pose:
        lapse = stamp - self.head.stamp
        return Pose(*(at + v * lapse for at, v in zip(self.head.pose, self._velocity, strict=True)))


class PublisherWatch:
    """Judges by the messages alone, since a bag does not say who sent them."""

    def __init__(self) -> None:
        self._rows: deque[tuple[float, tuple[str, str], Pose]] = deque(maxlen=_WINDOW)
        self._until_look = _LOOK_EVERY
        self._stream: _Stream | None = None
        self._gap = MIN_GAP
        self._rival: tuple[Report, Report] | None = None
        """The latest report that was left out, after the followed one before it."""
        self._rival_arrival = -math.inf

    def admits(self, stamp: float, frames: tuple[str, str], pose: Pose, arrival: float) -> bool:
        """False for a message of a stream that is not followed."""
        if self._stream is not None:
            return self._follow(self._stream, Report(stamp, frames, pose), arrival)
        self._rows.append((stamp, frames, pose))
        self._until_look -= 1
        return self._until_look > 0 or self._look(arrival)

    def look_soon(self) -> None:
        """The odometry jumped, so the next message is worth a look."""
        self._until_look = 0

    def cause(self, topic: str, nodes: Sequence[str]) -> Cause | None:
        """`nodes` are the topic's publishers, where the ROS graph tells them."""
        if self._rival is None:
            return None
        place = f"{topic} ({listed(nodes)})" if nodes else topic
        blanks = {"topic": place, "seen": _difference(*self._rival)}
        return Cause(Finding.TWO_PUBLISHERS, blanks, explains=_SYMPTOMS)

    def cause_on_tf(self) -> Cause | None:
        """As `cause`, where the reports are transforms."""
        if self._rival is None:
            return None
        blanks = {"link": " to ".join(self._rival[0].frames), "seen": _difference(*self._rival)}
        return Cause(Finding.TWO_BROADCASTERS, blanks, explains=_SYMPTOMS)

    def _look(self, arrival: float) -> bool:
        self._until_look = _LOOK_EVERY
        rows = list(self._rows)
        if is_smooth(rows[-_LOOK_EVERY - 2 :]):
            return True
        # Streams that drift apart are distinct only lately, and a rare one needs a long look.
        for length in (_LOOK_EVERY, _WINDOW):
            if found := main_stream([Report(*row) for row in rows[-length:]]):
                reports, rival = found
                self._stream = _Stream(reports, arrival)
                before = min(reports, key=lambda report: abs(report.stamp - rival.stamp))
                self._leave_out(before, rival, separation(before, rival), arrival)
                self._rows.clear()
                return reports[-1] == rows[-1]
        return True

    def _follow(self, stream: _Stream, report: Report, arrival: float) -> bool:
        miss = stream.miss(report)
        if miss < self._gap / 2:
            stream.extend(report, arrival)
        elif abs(arrival - stream.arrival) > _PATIENCE * stream.period + _SMOOTHING:
            self._stream = _Stream([report], arrival)
            self._stream.period = min(2 * stream.period, OTHER_CLOCK)  # It may be the slower one.
        else:
            self._leave_out(stream.head, report, miss, arrival)
            return False
        if abs(arrival - self._rival_arrival) > RECENT:
            self._stream = self._rival = None
        return True

    def _leave_out(self, ours: Report, theirs: Report, gap: float, arrival: float) -> None:
        self._rival, self._rival_arrival = (ours, theirs), arrival
        self._gap = max(gap, MIN_GAP)


def _difference(ours: Report, theirs: Report) -> str:
    if ours.frames != theirs.frames:
        return "the frames " + " and ".join(" to ".join(each.frames) for each in (ours, theirs))
    if (lapse := abs(ours.stamp - theirs.stamp)) > OTHER_CLOCK:
        return f"stamps {lapse:.1f} s apart"
    turn = abs(wrap(ours.pose.yaw - theirs.pose.yaw))
    return f"poses {math.dist(ours.pose[:2], theirs.pose[:2]):.2f} m and {turn:.2f} rad apart"
