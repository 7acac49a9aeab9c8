"""The outcome of a replay as plain data, for summary.json, the terminal and the report."""

import json
import math
from dataclasses import asdict
from typing import Any

from kalman_localization.localization.results import SensorStatus
from kalman_localization.offline.bags.diagnostics_log import LEVEL_NAMES
from kalman_localization.offline.bags.feed import Feed
from kalman_localization.offline.evaluation.scoring import Score
from kalman_localization.offline.replay.account import Account
from kalman_localization.offline.replay.moved_beacons import Moved
from kalman_localization.offline.replay.verdict import verdict_on

Summary = dict[str, Any]


def summarize(
    feed: Feed,
    account: Account,
    score: Score | None,
    smoothed_score: Score | None,
    moved: list[Moved],
) -> Summary:
    """Everything about a finished feed that does not grow with its length."""
    localizer = feed.pipeline.localizer
    status, mapper = localizer.status, localizer.mapper
    return {
        "bag": str(feed.bag.path),
        "verdict": verdict_on(feed, account)._asdict(),
        "duration": feed.elapsed,
        "poses": account.poses,
        "protection": {
            "localized": account.localized / max(account.poses, 1),
            "median_level": account.level(0.5),
            "level_95": account.level(0.95),
            "expected_error": account.expected_error,
            "jumps": [
                {"since": j.since, "time": j.time, "distance": abs(j.shift), "carried": j.carried}
                for j in account.jumps
            ],
        },
        "state": status.state.value,
        "score": None if score is None else score._asdict(),
        "smoothed_score": None if smoothed_score is None else smoothed_score._asdict(),
        "mapping": mapper
        and {"beacons": len(mapper.settled()), "moved": mapper.moved, "retired": mapper.retired},
        "moved_beacons": [each._asdict() for each in moved],
        "datum": (datum := feed.pipeline.datum) and datum._asdict(),
        "recoveries": status.recoveries,
        "restarts": status.restarts,
        "topics": {
            name: {
                "topic": topic,
                "messages": feed.bag.counts[topic],
                "undecodable": feed.undecodable[topic],
            }
            for name, topic in feed.topics.items()
        },
        "odometry": {
            "jumps": status.odometry_jumps,
            "dropped": feed.diagnostics.dropped("odometry"),
        },
        "imu": {"dropped": feed.diagnostics.dropped("imu")},
        "sensors": {name: _sensor(feed, name) for name in feed.pipeline.settings.sensors},
        "calibration": {name: each._asdict() for name, each in localizer.calibration().items()},
        "noise": localizer.noise(),
        "range_offsets": [
            {"sensor": sensor, "id": anchor, **each._asdict()}
            for (sensor, anchor), each in localizer.range_offsets().items()
        ],
        "warnings": list(feed.bag.warnings),
        "diagnostics": {
            "fired": [asdict(fault) for fault in feed.diagnostics.faults],
            "final": [
                {**check._asdict(), "level": LEVEL_NAMES[check.level]}
                for check in feed.diagnostics.latest
            ],
        },
    }


def as_json(summary: Summary) -> str:
    """Strict JSON, in which a number that is not finite is null."""
    return json.dumps(_strict(summary), indent=2, allow_nan=False) + "\n"


def as_text(summary: Summary) -> str:
    """A few lines for the terminal."""
    lines = [
        f"{summary['poses']:,} poses from {summary['duration']:,.1f} s of recording; "
        f"the state at the end was '{summary['state']}', and a search replaced the pose "
        f"{summary['recoveries']} times"
    ]
    lines += [
        f"{name} was read from {each['topic']}"
        for name, each in summary["topics"].items()
        if each["topic"].lstrip("/") != name.lstrip("/")
    ]
    lines += [
        f"{name}: {each['accepted']:,} observations accepted, {each['gated']:,} gated, "
        f"{sum(each['dropped'].values()):,} dropped{_by_cause(each['dropped'])}"
        for name, each in summary["sensors"].items()
    ]
    if mapping := summary["mapping"]:
        lines.append(f"The map has {mapping['beacons']} beacons")
        lines += [
            f"Beacon {name} has moved by {far:.2f} m" for name, far in mapping["moved"].items()
        ]
        lines += [f"Beacon {name} was retired as missing" for name in mapping["retired"]]
    if datum := summary["datum"]:
        lines.append("The datum is at {latitude:.9f}, {longitude:.9f}".format_map(datum))
    for key, label in (("score", ""), ("smoothed_score", "Smoothed: ")):
        if (score := summary[key]) and score["poses"]:
            lines.append(
                f"{label}RMSE {score['rmse']:.3f} m and {score['heading_rmse']:.3f} rad; "
                f"{score['inside']:.1%} of poses inside the 95% ellipse"
            )
    if (passed := summary["protection"].get("passed", math.nan)) >= 0:
        lines.append(f"The error passed the protection level in {passed:.2%} of the poses")
    lines += [*moved_sentences(summary), "", *summary["verdict"]["sentences"]]
    return "\n".join(lines)


def _by_cause(dropped: dict[str, int]) -> str:
    causes = (
        f"{count:,} before there was a pose" if cause == "no pose" else f"{count:,} as '{cause}'"
        for cause, count in dropped.items()
    )
    return f" ({', '.join(causes)})" if dropped else ""


def moved_sentences(summary: Summary) -> list[str]:
    """One for each beacon that seems to have moved, and a caveat if the poses are in doubt."""
    sentences = [
        f"Beacon {each['id']} seems to have moved by {each['distance']:.2f} m "
        f"(x {each['dx']:+.2f} m, y {each['dy']:+.2f} m)"
        for each in summary["moved_beacons"]
    ]
    if sentences and not summary["verdict"]["trusted"]:
        sentences.append(
            "Another mistake can make a beacon seem to have moved, so correct the cause in the "
            "verdict first."
        )
    return sentences


def _sensor(feed: Feed, name: str) -> dict[str, Any]:
    status = feed.pipeline.localizer.status.sensors.get(name) or SensorStatus()
    return {
        "accepted": status.accepted,
        "gated": status.gated,
        "dropped": feed.diagnostics.dropped(f"sensor {name}"),
        "unknown_ids": dict(status.unknown_ids),
        "mismatched_tags": dict(status.mismatched_tags),
    }


def _strict(value: Any) -> Any:
    if isinstance(value, dict):
        return {str(key): _strict(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_strict(item) for item in value]
    if hasattr(value, "item"):  # numpy's scalars
        value = value.item()
    return None if isinstance(value, float) and not math.isfinite(value) else value
