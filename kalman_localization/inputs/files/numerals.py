"""Numbers as they are written around the world. What could mean two things is refused."""

import math
import re
from collections.abc import Collection, Iterable, Sequence
from unicodedata import normalize

import numpy as np

from kalman_localization.arrays import Array
from kalman_localization.inputs.files.table import Table
from kalman_localization.inputs.files.text import quote

_PLAIN = re.compile(r"[-+]?(\d+([.,]\d*)?|[.,]\d+)([eE][-+]?\d+)?")
_GROUPED = re.compile(
    r"[-+]?[1-9]\d{0,2}(?P<mark>[., '])\d{3}((?P=mark)\d{3})*((?!(?P=mark))[.,]\d*)?"
)
_EITHER = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
"""One and a bit, or over a thousand."""
_TYPOGRAPHY = str.maketrans("\u2212\u2013\u2019", "--'")
_NO_VALUE = frozenset({"", "-", "nan", "na", "n/a", "#n/a", "null", "none"})


def read_numbers(table: Table, names: Sequence[str], small_units: bool = False) -> dict[str, Array]:
    """The named columns as numbers, with NaN for empty cells and placeholders such as `n/a`.

    In `small_units`, such as millimetres, whole numbers in the thousands are to be expected.
    """
    customary = {",", "."} if table.delimiter == ";" else {"."}
    if small_units and table.delimiter == ";":
        customary.remove(".")
    if "." in customary and (numbers := _read_plain(table, names)):
        return numbers
    columns = {name: list(map(_tidy, table.columns[name])) for name in names}
    roles = _roles_of_marks([cell for cells in columns.values() for cell in cells], customary)
    return {name: _read_column(table, name, cells, roles) for name, cells in columns.items()}


def _read_plain(table: Table, names: Sequence[str]) -> dict[str, Array] | None:
    """The quick way, for files in which every cell is a number as programs write it."""
    if any("_" in "".join(table.columns[name]) for name in names):  # Python alone takes 1_0.
        return None
    try:
        return {
            name: np.array([float(cell or "nan") for cell in table.columns[name]]) for name in names
        }
    except ValueError:
        return None


def _tidy(cell: str) -> str:
    return (cell if cell.isascii() else normalize("NFKC", cell).translate(_TYPOGRAPHY)).lstrip("'")


def _roles_of_marks(cells: Collection[str], customary: set[str]) -> dict[str, str]:
    """What replaces a point or a comma before three digits, where the other cells settle it."""
    present = {mark for mark in ".," if any(mark in cell for cell in cells)}
    roles = {}
    for mark in present:
        seen = set(_evident_roles(cells, mark, stop_early=len(present) == 1))
        if not seen and present == {mark} and mark in customary:
            seen = {"."}
        if len(seen) == 1:
            roles[mark] = seen.pop()
    return roles


def _evident_roles(cells: Iterable[str], mark: str, stop_early: bool) -> Iterable[str]:
    for cell in cells:
        if mark in cell and not _EITHER.fullmatch(cell):
            grouped = _GROUPED.fullmatch(cell)
            yield "" if grouped and grouped["mark"] == mark else "."
            if stop_early:
                return


def _read_column(table: Table, name: str, cells: list[str], roles: dict[str, str]) -> Array:
    numbers = []
    for line, cell in zip(table.lines, cells, strict=True):
        try:
            numbers.append(_number(cell, roles))
        except ValueError as error:
            raise table.file.error(line, f"{name} is {quote(cell)}, {error}") from error
    return np.array(numbers)


def _number(cell: str, roles: dict[str, str]) -> float:
    if _EITHER.fullmatch(cell):
        mark = cell[-4]
        if mark not in roles:
            small, large = cell.replace(mark, "."), cell.replace(mark, "")
            raise ValueError(f"which may mean {small} or {large}; write {small}0 or {large}")
        return float(cell.replace(mark, roles[mark]))
    if _PLAIN.fullmatch(cell):
        return float(cell.replace(",", "."))
    if grouped := _GROUPED.fullmatch(cell):
        return float(cell.replace(grouped["mark"], "").replace(",", "."))
    if cell.lower() in _NO_VALUE:
        return math.nan
    raise ValueError("which is not a number")
