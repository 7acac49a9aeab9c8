"""Health checks as pure functions. Each value stands beside its threshold."""

import math
from collections import Counter
from collections.abc import Iterable, Mapping
from itertools import islice
from typing import NamedTuple

from kalman_localization.inputs.diagnostics.findings import Finding
from kalman_localization.inputs.messages import drops
from kalman_localization.inputs.settings import Settings
from kalman_localization.localization.results import (
    Calibrated,
    Estimate,
    PoseCovariance,
    SensorStatus,
    Status,
)

CLOCK_TOLERANCE = 10.0
"""Seconds between a stamp and its arrival beyond which they are on different clocks."""
_ELLIPSE_95 = 5.991
_MAX_GATED_SHARE = 0.8
_ENOUGH_TO_JUDGE = 10
_GATED_IN_A_ROW = 5
_MAX_LISTED = 20

_FINDING_BY_COUNT = {
    drops.BAD_VALUE: Finding.BAD_VALUES,
    drops.AT_ORIGIN: Finding.AT_ORIGIN,
    drops.NO_TRANSFORM: Finding.NO_TRANSFORM,
    drops.UNREADABLE: Finding.UNREADABLE,
    drops.SHED: Finding.OVERLOADED,
    drops.POSE_IN_WRONG_FRAME: Finding.POSE_IN_WRONG_FRAME,
    drops.BAD_POSE: Finding.BAD_POSE,
    drops.BAD_TRANSFORM: Finding.BAD_TRANSFORM,
    "late": Finding.LATE,
    "overflow": Finding.EARLY,
    "numerical": Finding.NUMERICAL,
    "out of order": Finding.BAD_STAMPS,
    "stray stamp": Finding.BAD_STAMPS,
    "restarts": Finding.RESTARTED,
    "jumps": Finding.JUMPED,
    "recoveries": Finding.RECOVERED,
}
"""The counts that raise a finding for as long as they grow. The others are only shown."""


class Check(NamedTuple):
    """One diagnostic_msgs/DiagnosticStatus. `level` is 0 for OK, 1 for WARN and 2 for ERROR."""

    name: str
    level: int
    message: str
    values: dict[str, str]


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


def check(name: str, findings: list[Finding], values: dict[str, str], **blanks: str) -> Check:
    """The faults in one message, the worst first; or else the first finding."""
    faults = [finding for finding in dict.fromkeys(findings) if finding.level]
    shown = sorted(faults, key=lambda finding: -finding.level) or findings[:1]
    message = "; ".join(finding.text.format_map(blanks) for finding in shown)
    return Check(name, shown[0].level, message, values)


def localization_check(
    status: Status, estimate: Estimate | None, activity: Activity, settings: Settings
) -> Check:
    """The state, and the size of the position ellipse."""
    findings = [Finding[status.state.name], *_growing(activity)]
    limit = settings.diagnostics.max_ellipse
    values = {"state": status.state.value}
    if estimate is not None:
        size = ellipse_size(estimate.covariance)
        values["ellipse (m)"] = _beside(size, limit)
        values["heading std (rad)"] = f"{math.sqrt(max(estimate.covariance.var_yaw, 0.0)):.3g}"
        if not size <= limit:
            findings.append(Finding.UNCERTAIN)
    values |= {"hypotheses": str(status.hypotheses), "recoveries": str(status.recoveries)}
    return check("localization", findings, values | _drops(activity), **activity.names)


def odometry_check(status: Status, activity: Activity, settings: Settings) -> Check:
    """The odometry's rate, age, clock and faults."""
    timeout = settings.diagnostics.odometry_timeout
    findings, values = _traffic(activity, timeout, Finding.NO_ODOMETRY)
    values |= {"jumps": str(status.odometry_jumps), "restarts": str(status.restarts)}
    return check("odometry", findings, values | _drops(activity), **activity.names)


def sensor_check(
    name: str,
    status: SensorStatus,
    activity: Activity,
    unseen: float,
    notes: Mapping[str, str],
    settings: Settings,
) -> Check:
    """One sensor's traffic, and what became of its observations. It saw none for `unseen` s."""
    timeout, max_nis = settings.sensors[name].timeout, settings.diagnostics.max_mean_nis
    findings, values = _traffic(activity, timeout, Finding.SILENT)
    recent = activity.recent
    if activity.age <= timeout < unseen and not recent[drops.UNREADABLE]:
        findings.append(Finding.NOTHING_SEEN)
    if recent["accepted"] and status.mean_nis > max_nis:
        findings.append(Finding.HIGH_NIS)
    judged = recent["accepted"] + recent["gated"]
    gated_share = recent["gated"] / judged if judged else 0.0
    if judged >= _ENOUGH_TO_JUDGE and gated_share > _MAX_GATED_SHARE:
        findings.append(Finding.MOSTLY_GATED)
    by_beacon, ids = _beacon_findings(status, recent)
    rejected = status.rejected_beacons
    values |= {
        "beacon age (s)": _beside(unseen, timeout),
        "accepted": str(status.accepted),
        "gated": str(status.gated),
        "recent share gated": _beside(gated_share, _MAX_GATED_SHARE),
        "mean NIS": _beside(status.mean_nis, max_nis),
        "gated beacons": _listed(f"{beacon} ({run} in a row)" for beacon, run in rejected.items()),
        "unknown ids": _listed(status.unknown_ids),
        **_drops(activity),
        **notes,
    }
    return check(f"sensor {name}", findings + by_beacon, values, **activity.names, ids=ids)


def calibration_check(calibration: Mapping[str, Calibrated], noise: Mapping[str, float]) -> Check:
    """The estimates, under the names of the parameters that would start from them."""
    values = {name: f"{value:.5g} +/- {std:.2g}" for name, (value, std) in calibration.items()}
    values |= {name: f"{value:.3g}" for name, value in noise.items()}
    return check("calibration", [Finding.CALIBRATION], values)


def ellipse_size(covariance: PoseCovariance) -> float:
    """The longer semi-axis of the 95% position ellipse."""
    xx, xy, yy = covariance.var_x, covariance.cov_xy, covariance.var_y
    return math.sqrt(_ELLIPSE_95 * max((xx + yy) / 2 + math.hypot((xx - yy) / 2, xy), 0.0))


def _traffic(
    activity: Activity, timeout: float, silent: Finding
) -> tuple[list[Finding], dict[str, str]]:
    findings = [Finding.RECEIVING if activity.heard else Finding.STARTING]
    if activity.age > timeout:
        findings.append(silent)
    if abs(activity.lead) > CLOCK_TOLERANCE:
        findings.append(Finding.OTHER_CLOCK)
    values = {
        "topic": activity.names["topic"],
        "rate (Hz)": f"{activity.rate:.1f}",
        "age (s)": _beside(activity.age, timeout),
        "stamp minus clock (s)": _beside(activity.lead, CLOCK_TOLERANCE),
    }
    return findings + _growing(activity), values


def _beacon_findings(status: SensorStatus, recent: Counter[str]) -> tuple[list[Finding], str]:
    """What is wrong with particular beacons, and their ids."""
    gated = [name for name, run in status.rejected_beacons.items() if run >= _GATED_IN_A_ROW]
    if gated and recent["gated"]:
        return [Finding.GATED_BEACONS], _listed(gated)
    if recent["unknown id"] and not (status.accepted or status.gated or status.dropped["no pose"]):
        return [Finding.UNKNOWN_IDS], _listed(status.unknown_ids)
    known = recent["accepted"] + recent["gated"] + recent["no pose"]
    if recent["unknown id"] >= _ENOUGH_TO_JUDGE and not known:
        return [Finding.FOREIGN_IDS], _listed(status.unknown_ids)
    return [], ""


def _growing(activity: Activity) -> list[Finding]:
    return [finding for key, finding in _FINDING_BY_COUNT.items() if activity.recent[key]]


def _drops(activity: Activity) -> dict[str, str]:
    by_cause = {f"dropped: {cause}": str(count) for cause, count in activity.dropped.items()}
    return {"dropped": str(activity.dropped.total()), **by_cause}


def _beside(value: float, threshold: float) -> str:
    return f"{'none' if math.isnan(value) else format(value, '.4g')} (limit {threshold:g})"


def _listed(names: Iterable[str]) -> str:
    return ", ".join(str(name)[:80] for name in islice(names, _MAX_LISTED))
