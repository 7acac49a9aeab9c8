"""What goes in a survey's report."""

from typing import TYPE_CHECKING

import numpy as np

from kalman_localization.offline.report import figures, html
from kalman_localization.offline.survey import verdict
from kalman_localization.offline.survey.survey import Survey

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_RED = "#ba2525"


def survey_report(result: Survey, title: str) -> html.Html:
    """The drive among its beacons, and a table with the least certain first."""
    beacons, known = result.beacons, result.known
    trajectory = np.column_stack([np.zeros(len(result.path)), result.path])
    drawing = figures.track(beacons, np.flatnonzero(result.sightings).tolist(), trajectory, None)
    rows = [
        (
            beacons.ids[row],
            *beacons.xy[row].tolist(),
            float(beacons.std[row]),
            int(result.sightings[row]),
        )
        for row in known + np.argsort(-beacons.std[known:])
    ]
    _mark_flaws(drawing, result)
    checked = [verdict.check_summary(result), *verdict.flaw_lines(result)]
    is_sound = len(result.halves) > 0 and not (result.flaws or result.size_conflict)
    facts = {
        "New beacons": len(rows),
        "Kept from the given map": known,
        "Left out": len(result.left_out),
    }
    parts = [
        html.verdict(
            is_sound and not verdict.is_poorly_placed(result), [f"{line}." for line in checked]
        ),
        html.facts(facts),
        *(f"{line}." for line in verdict.outcome(result)[1:]),
        html.section(
            "Map", html.figure(drawing, "The drive and the beacons. A part to drive again is red.")
        ),
        html.section(
            "New beacons",
            "Std is the uncertainty of a beacon's place along each axis. "
            "Where only the start pose gives "
            "the frame, a shift or turn of the whole map does not count.",
            html.table(("Beacon", "x, m", "y, m", "Std, m", "Sightings"), rows),
        ),
    ]
    return html.page(title, *parts)


def _mark_flaws(drawing: "Figure", result: Survey) -> None:
    for flaw in result.flaws:
        first, last = np.searchsorted(result.stamps, [flaw.begin, flaw.end])
        part = result.path[max(first - 1, 0) : last + 1]
        drawing.axes[0].plot(part[:, 0], part[:, 1], color=_RED, linewidth=4, alpha=0.6)
