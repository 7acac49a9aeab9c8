"""Rows of a trajectory, in the order of `scoring.COLUMNS`, as lines of CSV and TUM files."""

import math

from kalman_localization.inputs.common.datum import Datum
from kalman_localization.localization.results import Estimate, Protection
from kalman_localization.offline.evaluation.scoring import COLUMNS, row_of

CSV_HEADER = (
    ",".join([*COLUMNS, "protection_level", "localized", "heading_protection_level"]) + "\n"
)

# With twelve digits, an ellipse 100,000 times as long as it is wide stays positive definite.
_CSV_LINE = "%.6f,%.6f,%.6f,%.9f" + ",%.12g" * 6 + ",%.6g,%d,%.6g\n"


def assured_row(estimate: Estimate, protection: Protection, localized: bool) -> tuple[float, ...]:
    """In the order of the CSV file."""
    return *row_of(estimate), protection.position, localized, protection.heading


def csv_header(on_globe: bool) -> str:
    """The first line."""
    return CSV_HEADER.replace("\n", ",latitude,longitude\n") if on_globe else CSV_HEADER


def csv_line(row: tuple[float, ...]) -> str:
    """Of an `assured_row`."""
    return _CSV_LINE % row


def csv_line_on_globe(row: tuple[float, ...], datum: Datum | None) -> str:
    """The same with latitude and longitude, which are NaN until a fix has given the datum."""
    latitude, longitude = datum.to_globe(row[1], row[2]) if datum else (math.nan, math.nan)
    return f"{csv_line(row)[:-1]},{latitude:.10f},{longitude:.10f}\n"


def tum_line(row: tuple[float, ...]) -> str:
    """Time, position and quaternion, as evo reads them."""
    t, x, y, yaw = row[:4]
    return f"{t:.6f} {x:.6f} {y:.6f} 0 0 0 {math.sin(yaw / 2):.9f} {math.cos(yaw / 2):.9f}\n"
