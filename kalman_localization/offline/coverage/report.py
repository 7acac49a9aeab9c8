"""The files that `coverage` writes."""

import json
import math
from pathlib import Path
from typing import Any

import numpy as np
from scipy import ndimage

from kalman_localization.offline.coverage import figures
from kalman_localization.offline.coverage.grid import Coverage
from kalman_localization.offline.coverage.prediction import MAX_DILUTION, Verdict, headings
from kalman_localization.offline.coverage.rivals import searched_beacons
from kalman_localization.offline.coverage.sensor import PlannedSensor
from kalman_localization.offline.report import html

CELLS, SUMMARY, REPORT = FILES = ("coverage.csv", "coverage.json", "coverage.html")

_LISTED_GAPS = 10
_FAULTS = {
    Verdict.BLIND: ("No beacon is in sight.", "Add beacons."),
    Verdict.DEGENERATE: (
        "The beacons in sight leave the position open, or over"
        f" {MAX_DILUTION:g} times worse than one measurement.",
        "Add a beacon in another direction.",
    ),
    Verdict.AMBIGUOUS: (
        "Another pose fits the same scan. A robot that knows its pose keeps it, but a lost one"
        " cannot tell from this scan where it is.",
        "Space the beacons unevenly and out of line, or add one.",
    ),
}


def write_results(coverage: Coverage, folder: Path) -> None:
    """Write `FILES` in `folder`."""
    summary = coverage.summary()
    (folder / CELLS).write_text(coverage.csv(), encoding="utf-8")
    (folder / SUMMARY).write_text(json.dumps(summary, indent=2) + "\n", encoding="utf-8")
    (folder / REPORT).write_text(_report(coverage, summary), encoding="utf-8")


def headline(summary: dict[str, Any]) -> dict[str, str]:
    """The figures that matter most, as text."""
    lines = {name.capitalize(): f"{share:.1%}" for name, share in summary["shares"].items()}
    if (error := summary["error"]["median"]) is not None:
        lines["Median error"] = f"{error:.2g} m"
    return lines


def _report(coverage: Coverage, summary: dict[str, Any]) -> str:
    caption = (
        "The RMS position error of a fix from one scan alone. Tracking, which averages scans"
        " through the odometry, usually does better."
    )
    if _is_directional(coverage.sensor):
        caption += " A mark means that most headings fail there; some may still give a fix."
    faults = [(verdict.value, *texts) for verdict, texts in _FAULTS.items()]
    return html.page(
        "Beacon coverage",
        _describe(coverage),
        html.facts(headline(summary)),
        html.section(
            "Expected error",
            html.figure(figures.error_map(coverage), caption),
            html.table(("Mark", "Meaning", "Cure"), faults),
        ),
        html.section("Largest gaps", _gaps(coverage)),
        html.section("What the sensor sees", *_sight(coverage)),
        html.section("Assumptions", *_assumptions(coverage)),
    )


def _describe(coverage: Coverage) -> str:
    sensor = coverage.sensor
    noises = (("range", sensor.range_std, "m"), ("bearing", sensor.bearing_std, "rad"))
    measures = " and ".join(f"{name} (noise {std:g} {unit})" for name, std, unit in noises if std)
    return (
        f"The sensor measures {measures} {'with' if sensor.use_ids else 'without'} ids, from"
        f" {sensor.min_range:g} to {sensor.max_range:g} m over"
        f" {math.degrees(sensor.field_of_view):g}°. Beacons in the map: {len(coverage.beacons):,}."
        f" Cells are {coverage.grid.cell:g} m wide."
    )


def _gaps(coverage: Coverage) -> str:
    """The largest connected patches with one fault, each with its innermost cell."""
    xs, ys, cell = coverage.grid
    gaps = []
    for verdict in _FAULTS:
        cells = coverage.where(verdict)
        labels, _ = ndimage.label(cells, np.ones((3, 3)))
        depths = ndimage.distance_transform_edt(np.pad(cells, 1))[1:-1, 1:-1]
        sizes = np.bincount(labels.ravel())[1:]
        for patch in np.argsort(-sizes)[:_LISTED_GAPS]:
            row, column = ndimage.maximum_position(depths, labels, patch + 1)
            gaps.append((verdict.value, float(sizes[patch] * cell**2), xs[column], ys[row]))
    if not gaps:
        return "None: every cell is covered."
    gaps.sort(key=lambda gap: -gap[1])
    return html.table(("Fault", "Area (m²)", "Around x (m)", "y (m)"), gaps[:_LISTED_GAPS])


def _sight(coverage: Coverage) -> list[str]:
    if not _is_directional(coverage.sensor):
        return [html.figure(figures.sight_map(coverage), "The number of beacons in range.")]
    return [
        html.figure(figures.sight_map(coverage), "Beacons in sight, averaged over the headings."),
        html.figure(figures.heading_map(coverage), "The share of headings that give a sure fix."),
    ]


def _assumptions(coverage: Coverage) -> list[str]:
    sensor = coverage.sensor
    notes = [
        "Nothing blocks the view, and every beacon in range is detected. Noise is unbiased and"
        " independent between beacons; the map's std adds to it."
    ]
    if _is_directional(sensor):
        notes.append(
            f"Each cell is tried at {len(headings(sensor))} headings. It is covered if at least"
            " half are, and shows the median error of those that give a position."
        )
    if not sensor.use_ids and len(coverage.beacons) > searched_beacons(sensor):
        notes.append(
            f"Look-alike places were sought among the {searched_beacons(sensor)} beacons nearest"
            " to each cell. There may be more of them further away."
        )
    return notes


def _is_directional(sensor: PlannedSensor) -> bool:
    return len(headings(sensor)) > 1
