"""The cells that a coverage map is made of, and their totals."""

import math
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from kalman_localization.arrays import Array, Mask
from kalman_localization.errors import InputError
from kalman_localization.localization.beacons import BeaconMap
from kalman_localization.offline.coverage.prediction import Place, Verdict, assess
from kalman_localization.offline.coverage.sensor import PlannedSensor
from kalman_localization.offline.workspace.progress import progress

FORMAT_VERSION = 1
MAX_CELLS = 1_000_000

_DEFAULT_CELLS_ACROSS = 50
_MARGIN = 0.1
"""Around the beacons, as a share of the longer side of their bounds."""


class Grid(NamedTuple):
    """Square cells, by the coordinates of their centres."""

    xs: Array
    ys: Array
    cell: float

    @classmethod
    def over(cls, area: Sequence[float], cell: float | None) -> "Grid":
        """Cells that cover (x min, y min, x max, y max), centred on it."""
        left, bottom, right, top = area
        if left >= right or bottom >= top:
            raise InputError("--area must be XMIN YMIN XMAX YMAX, each minimum below its maximum")
        cell = cell or float(f"{max(right - left, top - bottom) / _DEFAULT_CELLS_ACROSS:.2g}")
        columns, rows = (
            max(math.ceil(side / cell - 1e-6), 1) for side in (right - left, top - bottom)
        )
        if columns * rows > MAX_CELLS:
            raise InputError(
                f"cells of {cell:g} m make {columns:,} x {rows:,}, over the limit of {MAX_CELLS:,}:"
                " give a larger --cell or a smaller --area"
            )
        xs = (left + right) / 2 + cell * (np.arange(columns) - (columns - 1) / 2)
        ys = (bottom + top) / 2 + cell * (np.arange(rows) - (rows - 1) / 2)
        return cls(xs, ys, cell)

    @property
    def bounds(self) -> tuple[float, float, float, float]:
        """(x min, y min, x max, y max) of the cells' outer edges."""
        half = self.cell / 2
        return self.xs[0] - half, self.ys[0] - half, self.xs[-1] + half, self.ys[-1] + half

    def centres(self) -> "product[tuple[float, float]]":
        """(y, x) of each cell, row by row from the bottom."""
        return product(self.ys.tolist(), self.xs.tolist())


def area_around(beacons: BeaconMap, sensor: PlannedSensor) -> list[float]:
    """The beacons' bounds with a margin. Beside beacons along one axis, it is the whole range."""
    low, high = beacons.xy.min(axis=0), beacons.xy.max(axis=0)
    sides = high - low
    margin = min(_MARGIN * sides.max(), sensor.max_range / 2)
    margins = np.where(sides > _MARGIN * margin, margin, sensor.max_range)
    return [*(low - margins).tolist(), *(high + margins).tolist()]


@dataclass(frozen=True)
class Coverage:
    """A place for each cell, in the order of `Grid.centres`."""

    beacons: BeaconMap
    sensor: PlannedSensor
    grid: Grid
    places: list[Place]

    @classmethod
    def predict(cls, beacons: BeaconMap, sensor: PlannedSensor, grid: Grid) -> "Coverage":
        """Assesses the centre of every cell."""
        centres = progress(grid.centres(), len(grid.xs) * len(grid.ys), "coverage", "cells")
        return cls(beacons, sensor, grid, [assess(beacons, sensor, x, y) for y, x in centres])

    def image(self, values: Sequence[float]) -> Array:
        """One value for each place, as rows of cells."""
        return np.reshape(values, (len(self.grid.ys), len(self.grid.xs)))

    def where(self, verdict: Verdict) -> Mask:
        """The cells with this verdict."""
        return self.image([place.verdict is verdict for place in self.places]) > 0

    def summary(self) -> dict[str, Any]:
        """What was assumed, and the totals. Errors are over the covered cells."""
        errors = [place.error for place in self.places if place.verdict is Verdict.COVERED]
        percentiles = {"median": 50, "p95": 95, "max": 100}
        return {
            "format_version": FORMAT_VERSION,
            "beacons": len(self.beacons),
            "sensor": asdict(self.sensor),
            "area": [round(float(edge), 6) for edge in self.grid.bounds],
            "cell": self.grid.cell,
            "shares": {verdict.value: float(self.where(verdict).mean()) for verdict in Verdict},
            "error": {
                name: float(np.percentile(errors, percentile)) if errors else None
                for name, percentile in percentiles.items()
            },
        }

    def csv(self) -> str:
        """A row for each cell."""
        shares = ",".join(f"share_{verdict.value}" for verdict in Verdict)
        lines = [f"x,y,verdict,error,beacons_in_sight,{shares}"]
        for (y, x), place in zip(self.grid.centres(), self.places, strict=True):
            error = "" if math.isnan(place.error) else f"{place.error:.6f}"
            shares = ",".join(f"{place.shares[verdict]:.3f}" for verdict in Verdict)
            in_sight = f"{place.beacons_in_sight:.2f}"
            lines.append(f"{x:.6f},{y:.6f},{place.verdict.value},{error},{in_sight},{shares}")
        return "\n".join(lines) + "\n"
