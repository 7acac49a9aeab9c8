"""Rows of a trajectory, in the order of `scoring.COLUMNS`, as lines of CSV and TUM files."""

import math

from kalman_localization.offline.evaluation.scoring import COLUMNS

CSV_HEADER = ",".join(COLUMNS) + "\n"

# With twelve digits, an ellipse 100,000 times as long as it is wide stays positive definite.
_CSV_LINE = "%.6f,%.6f,%.6f,%.9f" + ",%.12g" * 6 + "\n"


def csv_line(row: tuple[float, ...]) -> str:
    """Every column."""
    return _CSV_LINE % row


def tum_line(row: tuple[float, ...]) -> str:
    """Time, position and quaternion, as evo reads them."""
    t, x, y, yaw = row[:4]
    return f"{t:.6f} {x:.6f} {y:.6f} 0 0 0 {math.sin(yaw / 2):.9f} {math.cos(yaw / 2):.9f}\n"
