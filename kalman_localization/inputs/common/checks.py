"""What the health checks share. They are pure, and each value stands beside its threshold."""

import math
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from itertools import islice
from types import MappingProxyType
from typing import NamedTuple

from kalman_localization.inputs.common import drops
from kalman_localization.inputs.common.causes import Cause
from kalman_localization.inputs.common.findings import Finding
from kalman_localization.localization.results import (
    PoseCovariance,
)

CLOCK_TOLERANCE = 10.0
"""Seconds between a stamp and its arrival beyond which they are on different clocks."""
_ELLIPSE_95 = 5.991
_MAX_LISTED = 20
_NOTHING: Mapping[str, int] = MappingProxyType({})

FINDING_BY_COUNT = {
    drops.BAD_VALUE: Finding.BAD_VALUES,
    drops.AT_ORIGIN: Finding.AT_ORIGIN,
    drops.NO_TRANSFORM: Finding.NO_TRANSFORM,
    drops.UNREADABLE: Finding.UNREADABLE,
    drops.SHED: Finding.OVERLOADED,
    drops.POSE_IN_WRONG_FRAME: Finding.POSE_IN_WRONG_FRAME,
    drops.BAD_POSE: Finding.BAD_POSE,
    drops.BAD_TRANSFORM: Finding.BAD_TRANSFORM,
    drops.FIX_IN_WRONG_FRAME: Finding.FIX_IN_WRONG_FRAME,
    drops.NO_SOLUTION: Finding.NO_SOLUTION,
    drops.FAR_FROM_DATUM: Finding.FAR_FROM_DATUM,
    drops.NO_DATUM: Finding.NO_DATUM,
    drops.NO_REFERENCE: Finding.NO_REFERENCE,
    "late": Finding.LATE,
    "overflow": Finding.EARLY,
    "numerical": Finding.NUMERICAL,
    "out of order": Finding.BAD_STAMPS,
    "stray stamp": Finding.BAD_STAMPS,
    "restarts": Finding.RESTARTED,
    "clock steps": Finding.CLOCK_STEPPED,
    "jumps": Finding.JUMPED,
    "recoveries": Finding.RECOVERED,
}
"""The counts that raise a finding for as long as they grow. The others are only shown."""


class _Shown(NamedTuple):
    name: str
    level: int
    message: str
    values: dict[str, str]


class Check(_Shown):
    """One diagnostic_msgs/DiagnosticStatus. `level` is 0 for OK, 1 for WARN and 2 for ERROR.

    The tuple is what the user sees. Programs read the same as data from the other attributes.
    """

    faults: Sequence[Cause] = ()
    dropped: Mapping[str, int] = _NOTHING


class Activity(NamedTuple):
    """What has happened on one input."""

    dropped: Counter[str]
    """Since the start, by cause."""
    recent: Counter[str]
    """How each count has grown lately: the causes, "messages", "accepted" and so on."""
    rate: float
    age: float
    """Seconds since the latest message, or since the start if there was none."""
    heard: bool
    lead: float
    """How far the latest stamp was ahead of the node's clock."""
    names: Mapping[str, str]
    """What fills the blanks in the findings."""
    causes: Sequence[Cause] = ()
    """The mistakes in its set-up that stand."""


def check(
    name: str,
    findings: list[Finding],
    values: dict[str, str],
    causes: Sequence[Cause] = (),
    dropped: Mapping[str, int] | None = None,
    /,
    **blanks: str,
) -> Check:
    """The faults, the worst first and causes before symptoms; or else the first finding."""
    explained = {finding for cause in causes for finding in cause.explains}
    said = [*causes, *(Cause(finding, blanks) for finding in dict.fromkeys(findings))]
    faults = [each for each in said if each.finding.level and each.finding not in explained]
    faults.sort(key=lambda each: -each.finding.level)
    shown = faults or said[:1]
    if dropped is not None:
        by_cause = {f"dropped: {cause}": str(count) for cause, count in dropped.items()}
        values = {**values, "dropped": str(sum(dropped.values())), **by_cause}
    result = Check(name, shown[0].finding.level, "; ".join(each.message for each in shown), values)
    result.faults, result.dropped = faults, dict(dropped or {})
    return result


def ellipse_size(covariance: PoseCovariance) -> float:
    """The longer semi-axis of the 95% position ellipse."""
    return math.sqrt(_ELLIPSE_95) * covariance.longest_std


def traffic_report(
    activity: Activity,
    timeout: float,
    silent: Finding,
    by_count: Mapping[str, Finding] = FINDING_BY_COUNT,
) -> tuple[list[Finding], dict[str, str]]:
    """The findings and values that every topic has."""
    findings = [Finding.RECEIVING if activity.heard else Finding.STARTING]
    if activity.age > timeout:
        findings.append(silent)
    if abs(activity.lead) > CLOCK_TOLERANCE:
        findings.append(Finding.OTHER_CLOCK)
    values = {
        "topic": activity.names["topic"],
        "rate (Hz)": f"{activity.rate:.1f}",
        "age (s)": beside(activity.age, timeout),
        "stamp minus clock (s)": beside(activity.lead, CLOCK_TOLERANCE),
    }
    return findings + growing(activity, by_count), values


def growing(
    activity: Activity, by_count: Mapping[str, Finding] = FINDING_BY_COUNT
) -> list[Finding]:
    """The findings whose counts have grown lately."""
    return [finding for key, finding in by_count.items() if activity.recent[key]]


def beside(value: float, threshold: float) -> str:
    """A value and its threshold."""
    return f"{'none' if math.isnan(value) else format(value, '.4g')} (limit {threshold:g})"


def listed(names: Iterable[str]) -> str:
    """The first few names, each cut short."""
    return ", ".join(str(name)[:80] for name in islice(names, _MAX_LISTED))
