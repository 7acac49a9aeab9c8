"""The health of one sensor."""

from collections import Counter, defaultdict
from collections.abc import Mapping

from kalman_localization.inputs.common import drops
from kalman_localization.inputs.common.checks import (
    Activity,
    Check,
    beside,
    check,
    listed,
    traffic_report,
)
from kalman_localization.inputs.common.findings import Finding
from kalman_localization.inputs.settings import Settings
from kalman_localization.localization.results import (
    SensorStatus,
)

_MAX_GATED_SHARE = 0.8
_ENOUGH_TO_JUDGE = 10
_GATED_IN_A_ROW = 5
_EXPLAIN_NOTHING_SEEN = (
    drops.UNREADABLE,
    drops.FIX_IN_WRONG_FRAME,
    drops.NO_SOLUTION,
    drops.FAR_FROM_DATUM,
    drops.NO_DATUM,
)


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
    findings, values = traffic_report(activity, timeout, Finding.SILENT)
    recent = activity.recent
    is_explained = any(recent[cause] for cause in _EXPLAIN_NOTHING_SEEN)
    if activity.age <= timeout < unseen and not is_explained:
        findings.append(Finding.NOTHING_SEEN)
    if recent["accepted"] and status.accepted >= _ENOUGH_TO_JUDGE and status.mean_nis > max_nis:
        findings.append(Finding.HIGH_NIS)
    judged = recent["accepted"] + recent["gated"]
    gated_share = recent["gated"] / judged if judged else 0.0
    if judged >= _ENOUGH_TO_JUDGE and gated_share > _MAX_GATED_SHARE:
        findings.append(Finding.MOSTLY_GATED)
    if status.mismatched_tags:
        findings.append(Finding.MISMATCHED_TAGS)
    by_beacon, ids = _beacon_findings(status, recent)
    rejected = status.rejected_beacons
    values |= {
        "beacon age (s)": beside(unseen, timeout),
        "accepted": str(status.accepted),
        "gated": str(status.gated),
        "recent share gated": beside(gated_share, _MAX_GATED_SHARE),
        "mean NIS": beside(status.mean_nis, max_nis),
        "gated beacons": listed(f"{beacon} ({run} in a row)" for beacon, run in rejected.items()),
        "unknown ids": listed(status.unknown_ids),
        **notes,
    }
    blanks = {**activity.names, "ids": ids, "tags": _by_turn(status.mismatched_tags)}
    return check(
        f"sensor {name}", findings + by_beacon, values, activity.causes, activity.dropped, **blanks
    )


def _beacon_findings(status: SensorStatus, recent: Counter[str]) -> tuple[list[Finding], str]:
    """What is wrong with particular beacons, and their ids."""
    gated = [name for name, run in status.rejected_beacons.items() if run >= _GATED_IN_A_ROW]
    if gated and recent["gated"]:
        return [Finding.GATED_BEACONS], listed(gated)
    if recent["unknown id"] and not (status.accepted or status.gated or status.dropped["no pose"]):
        return [Finding.UNKNOWN_IDS], listed(status.unknown_ids)
    known = recent["accepted"] + recent["gated"] + recent["no pose"]
    if recent["unknown id"] >= _ENOUGH_TO_JUDGE and not known:
        return [Finding.FOREIGN_IDS], listed(status.unknown_ids)
    return [], ""


def _by_turn(mismatched: Mapping[str, str]) -> str:
    """Tags that are turned alike, as a wrong convention leaves them, are named together."""
    groups = defaultdict(list)
    for tag, turn in mismatched.items():
        groups[turn].append(tag)
    return ", ".join(f"{listed(tags)} ({turn})" for turn, tags in groups.items())
