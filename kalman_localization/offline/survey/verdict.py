"""What a survey tells its user, on the terminal and in the report."""

import numpy as np

from kalman_localization.offline.batch import paths
from kalman_localization.offline.survey.checks import Flaw
from kalman_localization.offline.survey.survey import Survey

_MOST_NAMED = 8
"""Beacons in one sentence."""


def outcome(result: Survey) -> list[str]:
    """What was surveyed and what was not, and in which frame."""
    new = len(result.beacons) - result.known
    lines = [f"{new} beacons surveyed" + f", {result.known} kept as given" * bool(result.known)]
    if not new:
        reason = (
            "every beacon that could be placed" if result.left_out else "every beacon that was seen"
        )
        lines.append(
            f"Nothing was surveyed: {reason} is in the given map, which is written unchanged. To "
            "measure beacons again, remove them from it, or leave map_file empty"
        )
    if result.left_out:
        lines.append(f"Left out, as moving or poorly seen: {', '.join(result.left_out)}")
    if (fixes := result.fixes).tables:
        used = sum(len(table.stamps) for table in fixes.tables)
        poorer = f", and {fixes.left_out} poorer ones are left out" * bool(fixes.left_out)
        lines.append(f"The map is placed by {used} position fixes{poorer}")
    if fit := result.alignment:
        lines.append(
            f"The map is in the frame of {fit.topic}. The track fits {fit.used} of {fit.poses} "
            f"poses along the drive, to {fit.rms:.3f} m (root mean square)"
        )
    return lines


def is_poorly_placed(result: Survey) -> bool:
    """Whether nothing but poor fixes holds the map. All its beacons then share their error."""
    return result.fixes.are_poor and not result.known


def check_summary(result: Survey) -> str:
    """One sentence on the map's own check."""
    gaps = result.halves
    if result.size_conflict:
        return f"The map fails its check: {result.size_conflict}"
    if result.flaws:
        return "The map fails its check. Drive the parts that are named again, and survey anew"
    if not len(gaps):
        return (
            "The map could not be checked, as the two halves of the drive share too few beacons. "
            "Drive the route twice to have it checked"
        )
    passes = "The map passes its check."
    if is_poorly_placed(result):
        passes = (
            "The map's shape is sound, but its place is not. The fixes have a lasting error of "
            f"{result.fixes.lasting:.2g} m or more, so drive where RTK is fixed, and survey anew."
        )
    return (
        f"{passes} The two halves of the drive share {len(gaps)} beacons, and "
        f"agree on them to {np.median(gaps):.3f} m (median) and {gaps.max():.3f} m at worst"
    )


def flaw_lines(result: Survey) -> list[str]:
    """For each flaw: when, where and why."""
    return [_flaw_line(result, flaw) for flaw in result.flaws]


def _flaw_line(result: Survey, flaw: Flaw) -> str:
    stamps = np.array([flaw.begin, flaw.end])
    times = [f"{each:.0f} s" for each in np.maximum(stamps - result.stamps[0], 0.0)]
    places = [f"({x:.1f}, {y:.1f})" for x, y, _ in paths.sample(result.stamps, result.path, stamps)]
    when, where = (" to ".join(dict.fromkeys(each)) for each in (times, places))
    ids = [result.beacons.ids[row] for row in flaw.rows]
    rest = f" and {len(ids) - _MOST_NAMED} more" if len(ids) > _MOST_NAMED else ""
    named = f". Beacons: {', '.join(ids[:_MOST_NAMED])}{rest}" if ids else ""
    return f"Drive again at {where}, {when} into the drive: {flaw.reason}{named}"
