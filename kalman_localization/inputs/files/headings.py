"""Column headings such as `X [mm]`: which quantity a column holds, and in which unit."""

import re
import unicodedata
from collections.abc import Mapping, Sequence
from functools import lru_cache
from typing import NamedTuple

from kalman_localization.errors import InputError
from kalman_localization.inputs.files.text import quote


def _spellings(units: Mapping[str, float]) -> dict[str, float]:
    return {word: size for words, size in units.items() for word in words.split()}


LENGTH_UNITS = _spellings(
    {
        "m metre metres meter meters": 1.0,
        "cm centimetre centimetres centimeter centimeters": 0.01,
        "mm millimetre millimetres millimeter millimeters": 0.001,
        "km": 1000.0,
        "in inch inches": 0.0254,
        "ft foot feet": 0.3048,
        "yd yards": 0.9144,
        "usft ftus": 1200 / 3937,
    }
)
ANGLE_UNITS = _spellings({"rad radians": 1.0, "deg degrees \u00b0": 0.017453292519943295})
TIME_UNITS = _spellings({"s sec seconds": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9})

MAX_COLUMNS = 256

_BRACKETED = re.compile(r"(.*?)[\[(](?:in )?(.*)[\])]")
_SEPARATORS = re.compile(r"[\s_\-./,:#%*'\"]+")

Vocabulary = Mapping[str, Sequence[str]]
"""For each quantity, the headings that mean it. Its own name wins over the others."""


class Column(NamedTuple):
    """Where a quantity is, and its unit as written, if any."""

    position: int
    unit: str


def find_columns(headings: Sequence[str], vocabulary: Vocabulary) -> dict[str, list[Column]]:
    """The columns that best fit each quantity. More than one is an ambiguity."""
    parsed = [_parse(heading) for heading in headings[:MAX_COLUMNS]]
    found = {}
    for quantity, synonyms in vocabulary.items():
        for names in ((quantity,), synonyms):
            columns = [Column(at, unit) for at, (name, unit) in enumerate(parsed) if name in names]
            # Beside "x", a column "x (old)" is only an extra one.
            columns = [column for column in columns if _is_unit(column.unit)] or columns
            if columns:
                found[quantity] = columns
                break
    return found


def only_columns(headings: Sequence[str], found: Mapping[str, list[Column]]) -> dict[str, Column]:
    """The one column of each quantity."""
    for quantity, (first, *others) in found.items():
        if others:
            rivals = " and ".join(quote(headings[c.position]) for c in (first, others[0]))
            raise InputError(f"both {rivals} could be {quantity}; rename or remove one")
    return {quantity: columns[0] for quantity, columns in found.items()}


def unit_size(quantity: str, unit: str, units: Mapping[str, float]) -> float:
    """One `unit` in SI units, which are also what no unit means."""
    if unit and unit not in units:
        known = ", ".join({size: word for word, size in reversed(list(units.items()))}.values())
        raise InputError(f"{quantity} is in {quote(unit)}, which is not one of {known}")
    return units.get(unit, 1.0)


def _is_unit(word: str) -> bool:
    return not word or word in LENGTH_UNITS or word in ANGLE_UNITS or word in TIME_UNITS


@lru_cache(maxsize=1024)
def _parse(heading: str) -> tuple[str, str]:
    """A heading's name, without case or separators, and its unit."""
    text = unicodedata.normalize("NFKC", heading[:100]).lower().replace("\u200b", "").strip()
    unit = ""
    if bracketed := _BRACKETED.fullmatch(text):
        text, unit = bracketed[1], bracketed[2].strip()
    words = _SEPARATORS.sub(" ", text).split()
    if not unit and len(words) > 1 and _is_unit(words[-1]):
        unit = words.pop()
    return "".join(words).removesuffix("in" if words[-1:] == ["in"] else ""), unit
