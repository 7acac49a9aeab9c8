"""The pictures of a coverage report."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap, LogNorm
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.ticker import LogLocator, MaxNLocator, NullFormatter, StrMethodFormatter

from kalman_localization.arrays import Array
from kalman_localization.offline.coverage.grid import Coverage
from kalman_localization.offline.coverage.prediction import Verdict
from kalman_localization.offline.report import html

_FILLS = {Verdict.BLIND: "#d5d9de", Verdict.DEGENERATE: "#c2255c"}
_HATCH = "////"
_MOST_NAMED_BEACONS = 60
_MOST_DRAWN_BEACONS = 3000


def error_map(coverage: Coverage) -> Figure:
    """The expected error, with the faults drawn over it."""
    drawing, axes = _floor_plan(coverage)
    usable = coverage.where(Verdict.COVERED) | coverage.where(Verdict.AMBIGUOUS)
    errors = np.where(usable, coverage.image([place.error for place in coverage.places]), np.nan)
    if usable.any():
        low, high = np.nanmin(errors), np.nanmax(errors)
        high = max(high, 2 * low)  # So that an even error does not look like a wide spread.
        picture = _paint(axes, coverage, errors, cmap="YlGnBu", norm=LogNorm(low, high))
        steps = (1, 1.5, 2, 3, 5, 7) if high < 30 * low else (1, 2, 5)
        bar = _colour_bar(axes, picture, "expected position error (m)", LogLocator(subs=steps))
        bar.ax.yaxis.set_minor_formatter(NullFormatter())
    for verdict, colour in _FILLS.items():
        cells = np.where(coverage.where(verdict), 1.0, np.nan)
        _paint(axes, coverage, cells, cmap=ListedColormap([colour]), vmin=0, vmax=1)
    _hatch_ambiguous(axes, coverage)
    keys = [Patch(facecolor=colour, label=verdict.value) for verdict, colour in _FILLS.items()]
    keys.append(Patch(facecolor="white", edgecolor="black", hatch=_HATCH, label="ambiguous"))
    handles = [*axes.get_legend_handles_labels()[0], *keys]
    axes.legend(handles=handles, loc="lower center", bbox_to_anchor=(0.5, 1), ncol=4, frameon=False)
    return drawing


def sight_map(coverage: Coverage) -> Figure:
    """How many beacons are in sight."""
    drawing, axes = _floor_plan(coverage)
    counts = coverage.image([place.beacons_in_sight for place in coverage.places])
    picture = _paint(axes, coverage, counts, cmap="Greens", vmin=0, vmax=max(counts.max(), 1))
    _colour_bar(axes, picture, "beacons in sight", MaxNLocator(integer=True))
    return drawing


def heading_map(coverage: Coverage) -> Figure:
    """The share of headings that are covered."""
    drawing, axes = _floor_plan(coverage)
    shares = coverage.image([100 * place.shares[Verdict.COVERED] for place in coverage.places])
    picture = _paint(axes, coverage, shares, cmap="Greens", vmin=0, vmax=100)
    _colour_bar(axes, picture, "headings covered (%)", MaxNLocator(5))
    return drawing


def _floor_plan(coverage: Coverage) -> tuple[Figure, Axes]:
    left, bottom, right, top = coverage.grid.bounds
    drawing = html.new_figure(float(np.clip(7 * (top - bottom) / (right - left) + 0.8, 3, 7.5)))
    axes = drawing.add_subplot(xlabel="x (m)", ylabel="y (m)", aspect="equal")
    axes.set(xlim=(left, right), ylim=(bottom, top))
    axes.ticklabel_format(useOffset=False, style="plain")
    axes.locator_params(nbins=6)
    x, y = coverage.beacons.xy.T
    rows = np.flatnonzero((x >= left) & (x <= right) & (y >= bottom) & (y <= top))
    if len(rows) <= _MOST_DRAWN_BEACONS:
        size = 55 if len(rows) <= _MOST_NAMED_BEACONS else 10
        marks: dict[str, Any] = {"marker": "^", "edgecolors": "white", "linewidths": size / 80}
        axes.scatter(x[rows], y[rows], size, "black", zorder=3, label="beacon", **marks)
    if len(rows) <= _MOST_NAMED_BEACONS:
        for row in rows:
            _name_beacon(axes, coverage.beacons.ids[row], x[row], y[row])
    return drawing, axes


def _name_beacon(axes: Axes, name: str, x: float, y: float) -> None:
    text = html.label(name if len(name) <= 16 else f"…{name[-15:]}")
    backing = {"facecolor": "white", "alpha": 0.75, "linewidth": 0, "pad": 1}
    label = axes.annotate(text, (x, y), (5, 4), textcoords="offset points", size=7, bbox=backing)
    label.set_in_layout(False)


def _paint(axes: Axes, coverage: Coverage, cells: Array, **style: Any) -> Any:
    left, bottom, right, top = coverage.grid.bounds
    extent = (left, right, bottom, top)
    return axes.imshow(cells, origin="lower", extent=extent, interpolation="nearest", **style)


def _colour_bar(axes: Axes, picture: Any, label: str, ticks: Any) -> Any:
    beside = axes.inset_axes((1.03, 0.0, 0.03, 1.0))
    numbers = StrMethodFormatter("{x:g}")
    return axes.figure.colorbar(picture, cax=beside, label=label, ticks=ticks, format=numbers)


def _hatch_ambiguous(axes: Axes, coverage: Coverage) -> None:
    """Hatching leaves the error visible, which still holds for a robot that is not lost."""
    ambiguous, (xs, ys, cell) = coverage.where(Verdict.AMBIGUOUS), coverage.grid
    if ambiguous.any():
        # A border of clear cells closes the outline at the edges.
        xs, ys = (np.r_[centres[0] - cell, centres, centres[-1] + cell] for centres in (xs, ys))
        field = np.pad(ambiguous, 1).astype(float)
        axes.contourf(xs, ys, field, [0.5, 1.5], colors=[(1, 1, 1, 0.25)], hatches=[_HATCH])
        axes.contour(xs, ys, field, [0.5], colors="black", linewidths=0.8)
