"""What goes in a survey's report."""

import numpy as np

from kalman_localization.offline.report import figures, html
from kalman_localization.offline.survey.survey import Survey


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
    facts = {
        "New beacons": len(rows),
        "Kept from the given map": known,
        "Left out": len(result.left_out),
    }
    parts = [
        html.facts(facts),
        html.section("Map", html.figure(drawing, "The drive, and the beacons as surveyed.")),
        html.section(
            "New beacons",
            "Std is the doubt in the map's shape, or in a beacon's place among the given ones. "
            "Without given beacons, the map's size is only as good as the sensor and odometry.",
            html.table(("Beacon", "x, m", "y, m", "Std, m", "Sightings"), rows),
        ),
    ]
    if result.left_out:
        reason = "These ids moved, or were not seen well enough to place: "
        parts.append(html.section("Left out", reason + ", ".join(result.left_out)))
    return html.page(title, *parts)
