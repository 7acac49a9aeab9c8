"""Reading and writing beacon maps."""

import math
import os
import re
from collections.abc import Sequence

import numpy as np

from kalman_localization.arrays import Array, Mask
from kalman_localization.errors import InputError
from kalman_localization.inputs.common.datum import REACH, Datum
from kalman_localization.inputs.files.headings import LENGTH_UNITS, unit_size
from kalman_localization.inputs.files.map_extras import (
    OFFSET,
    extra_columns,
    read_orientations,
    read_range_offsets,
)
from kalman_localization.inputs.files.map_formats import has_yaml_suffix, map_table
from kalman_localization.inputs.files.map_tables import ON_GLOBE, Units
from kalman_localization.inputs.files.numerals import read_numbers
from kalman_localization.inputs.files.table import Table
from kalman_localization.inputs.files.text import (
    MEGABYTE,
    FilePath,
    quote,
    read_text,
    write_atomically,
)
from kalman_localization.inputs.parameter_file import format_value
from kalman_localization.inputs.settings import MAX_COORDINATE, Settings
from kalman_localization.localization.beacons import BeaconMap

MAX_BYTES = 128 * MEGABYTE

_LENGTHS = ("x", "y", "z", "std")
_SPREADSHEET_TEXT = re.compile(r"""'(.*)|="(.*)"|(\d+),00?""")
"""An id marked as text with an apostrophe or a formula, or formatted with a decimal comma."""
_ROUNDED_ID = re.compile(r"\d[.,]\d+E\+\d\d")
_SUMMARY = re.compile(r"(grand )?totals?:?|sum:?|average:?|mean:?", re.I)
_FORMULA_STARTS = tuple("=+-@")
_RETIRED = "# {} has been retired. Mapping will not give that name again."
_RETIRED_NAME = re.compile(r"# (b\d{1,18}) has been retired")
_DATUM = "# The datum of this map is latitude {!r} longitude {!r} altitude {!r} yaw {!r}"
_DATUM_VALUES = re.compile(_DATUM.replace("{!r}", r"(-?\d+(?:\.\d+)?(?:e-?\d+)?)"))
_MAX_NAMED = 10
"""Unused columns that the warning names, so that it stays readable."""


class _MapFromFile(BeaconMap):
    unused_columns: tuple[str, ...] = ()
    has_ids = True
    datum: Datum | None = None


def has_ids(beacons: BeaconMap) -> bool:
    """False if the map's file gave none, so that no message can name a beacon."""
    return not isinstance(beacons, _MapFromFile) or beacons.has_ids


def unused_columns(beacons: BeaconMap) -> tuple[str, ...]:
    """The headings in the map's file that were not read."""
    return beacons.unused_columns if isinstance(beacons, _MapFromFile) else ()


def datum_in(beacons: BeaconMap) -> Datum | None:
    """The datum that the map's file says it was made with."""
    return beacons.datum if isinstance(beacons, _MapFromFile) else None


def datum_at_first_beacon(path: FilePath) -> Datum | None:
    """None unless the map is in latitude and longitude."""
    table, units, _, _ = map_table(read_text(path, MAX_BYTES))
    if units.get("x") != ON_GLOBE or not table.lines:
        return None
    first = _degrees(table.rows(slice(1)))
    return Datum(first["y"].item(), first["x"].item())


def map_of(settings: Settings) -> BeaconMap:
    """The map that the settings name, or an empty one."""
    file = os.path.expanduser(settings.map_file)
    if not file or (settings.mapping and not os.path.lexists(file)):
        return BeaconMap([], [])
    return read_map(settings.map_file, settings.datum.stated)


def read_map(path: FilePath, datum: Datum | None = None) -> BeaconMap:
    """The beacons in a CSV or YAML file, or in another program's tag map, in metres.

    A map in latitude and longitude needs the `datum`.
    """
    if "$(" in str(path) and not os.path.exists(path):
        raise InputError(
            f"{path}: only $(find-pkg-share PACKAGE) is understood in a parameter file, and only "
            "once the workspace that has the package is sourced"
        )
    if not str(path):
        raise InputError("no map: set the parameter 'map_file' to a CSV or YAML file of beacons")
    table, units, unused, may_be_spreadsheet = map_table(read_text(path, MAX_BYTES))
    if may_be_spreadsheet and table.lines and _SUMMARY.fullmatch(_last_label(table)):
        table.file.warn(table.lines[-1], "left out as a spreadsheet's summary row")
        table = table.rows(slice(-1))
    if not table.lines:
        raise InputError(f"{path}: the map has no beacons (lines that start with # are comments)")
    if "id" not in table.columns:
        # Not bare numbers, which an id in a message would match by accident.
        ids: Sequence[str] = [f"row{row + 1}" for row in range(len(table.lines))]
    else:
        ids = _csv_ids(table) if may_be_spreadsheet else table.columns["id"]
    if units["x"] == ON_GLOBE:
        table = _projected(table, datum)
        units = units | dict.fromkeys("xy", "m")
    sizes = _unit_sizes(table, units)
    lengths = _lengths(table, sizes)
    std = np.nan_to_num(lengths["std"]) if "std" in lengths else None
    beacons = _MapFromFile(
        ids,
        np.column_stack([lengths["x"], lengths["y"]]),
        lengths.get("z"),
        std,
        read_orientations(table, units),
        _range_offsets(table, units, sizes),
    )
    _check_ids(table, beacons)
    beacons.unused_columns, beacons.has_ids = tuple(unused), "id" in table.columns
    beacons.retired_name = "".join(_RETIRED_NAME.findall(table.file.content)[-1:])
    beacons.datum = _written_datum(table, datum)
    if unused:
        hint = "" if beacons.has_heights else ". Heights are read from a column called z"
        hint += "" if beacons.has_ids else ". Ids are read from a column called id"
        names = ", ".join(map(quote, unused[:_MAX_NAMED]))
        table.file.warn(table.header_line, f"these columns are not used: {names}{hint}")
    return beacons


def write_map(path: FilePath, beacons: BeaconMap, datum: Datum | None = None) -> None:
    """Write a map that `read_map` reads back: YAML if the name ends so, or else CSV."""
    columns = {"x": beacons.xy[:, 0], "y": beacons.xy[:, 1]}
    if beacons.has_heights:
        columns["z"] = beacons.z
    columns["std"] = beacons.std
    columns |= extra_columns(beacons)
    rows = zip(beacons.ids, np.column_stack(list(columns.values())).tolist(), strict=True)
    if has_yaml_suffix(path):
        lines = ["beacons:", *(_yaml_row(name, list(columns), row) for name, row in rows)]
    else:
        lines = [",".join(["id", *columns]), *(_csv_row(name, row) for name, row in rows)]
    if beacons.retired_name:
        lines.append(_RETIRED.format(beacons.retired_name))
    if datum:
        lines.append(_DATUM.format(*map(float, datum)))
    text = "\n".join(lines) + "\n"
    # Without the mark, spreadsheets take UTF-8 for the local code page.
    write_atomically(path, text if text.isascii() else f"\ufeff{text}")


def _yaml_row(name: str, keys: list[str], row: list[float]) -> str:
    given = [(key, value) for key, value in zip(keys, row, strict=True) if not math.isnan(value)]
    numbers = ", ".join(f"{key}: {value!r}" for key, value in given)
    return f"  - {{id: {format_value(name)}, {numbers}}}"


def _csv_row(name: str, row: list[float]) -> str:
    needs_mark = any(form.fullmatch(name) for form in (_SPREADSHEET_TEXT, _ROUNDED_ID, _SUMMARY))
    if needs_mark or name.lstrip().startswith(_FORMULA_STARTS):
        name = f"'{name}"
    if re.search(r'[,;"#\s]', name):
        name = '"' + name.replace('"', '""') + '"'
    return ",".join([name, *("" if math.isnan(value) else repr(value) for value in row)])


def _last_label(table: Table) -> str:
    if "id" in table.columns:
        return table.columns["id"][-1]
    last = table.file.content.split("\n")[table.lines[-1] - 1]
    return last.split(table.delimiter)[0].strip('" ')


def _csv_ids(table: Table) -> list[str]:
    ids = list(table.columns["id"])
    for row, name in enumerate(ids):
        if name.isalnum():
            continue
        if _ROUNDED_ID.fullmatch(name):
            problem = f"a spreadsheet rounded the id to {name}; format the column as text"
            raise table.file.error(table.lines[row], problem)
        if marked := _SPREADSHEET_TEXT.fullmatch(name):
            ids[row] = marked[marked.lastindex or 0]
    return ids


def _check_ids(table: Table, beacons: BeaconMap) -> None:
    table.file.check_letters(zip(table.lines, beacons.ids, strict=True))
    for row, (line, name) in enumerate(zip(table.lines, beacons.ids, strict=True)):
        if not name:
            raise table.file.error(line, "the id is missing")
        if not name.isprintable():
            raise table.file.error(line, f"the id {quote(name)} has an invisible character")
        last = beacons.index_of(name)
        if last is not None and last != row:
            problem = f"duplicate id {quote(beacons.ids[last])}: line {line} has {quote(name)}"
            raise table.file.error(table.lines[last], problem)


def _degrees(table: Table) -> dict[str, Array]:
    """The longitudes as x, and the latitudes as y."""
    numbers = read_numbers(table, ["x", "y"])
    for axis, name, limit in (("x", "longitude", 360), ("y", "latitude", 90)):
        _refuse(table, axis, ~(abs(numbers[axis]) <= limit), "which is not in degrees", name)
    return numbers


def _written_datum(table: Table, stated: Datum | None) -> Datum | None:
    content = table.file.content
    if (found := _DATUM_VALUES.search(content)) is None:
        return None
    datum, line = Datum(*map(float, found.groups())), content.count("\n", 0, found.start()) + 1
    if not (abs(datum.latitude) <= 90 and max(map(abs, datum)) < 1e5):
        raise table.file.error(line, "this datum is no place on the globe")
    if stated and not stated.is_same_frame(datum):
        table.file.warn(line, "the parameters set another datum, which moves every beacon")
    return datum


def _projected(table: Table, datum: Datum | None) -> Table:
    """With x and y in metres, as text of the kind that the other columns are."""
    if datum is None:
        raise table.file.error(
            table.header_line,
            "a map in latitude and longitude needs a datum: set datum.latitude and "
            "datum.longitude to any place on the site, or let init do so",
        )
    degrees = _degrees(table)
    places, distances = datum.to_map(degrees["y"], degrees["x"])
    problem = "which is over 50 km from the datum; are latitude and longitude exchanged?"
    _refuse(table, "y", distances > REACH, problem, "latitude")
    mark = "," if any("," in cell for cell in table.columns["x"]) else "."
    metres = {
        axis: [f"{each:.6f}".replace(".", mark) for each in values]
        for axis, values in (("x", places.real), ("y", places.imag))
    }
    return table._replace(columns={**table.columns, **metres})


def _range_offsets(table: Table, units: Units, sizes: dict[str, float]) -> Array | None:
    if OFFSET not in units:
        return None
    unit = units[OFFSET] or min(_row_units(table), default="")
    return read_range_offsets(table, {OFFSET: unit}, in_metres=sizes["x"] == sizes["y"] == 1.0)


def _row_units(table: Table) -> set[str]:
    return {cell.lower() for cell in table.columns.get("unit", ())} & set(LENGTH_UNITS)


def _lengths(table: Table, sizes: dict[str, float]) -> dict[str, Array]:
    numbers = read_numbers(table, list(sizes), small_units=sizes["x"] < 1.0)
    for name, values in numbers.items():
        # Dividing by 1000 gives the float that the same length in metres would; * 0.001 may not.
        values /= 1 / sizes[name]
        if name in ("x", "y"):
            _refuse(table, name, np.isnan(values), "but a number is needed")
        _refuse(
            table, name, abs(values) > MAX_COORDINATE, f"past the limit of {MAX_COORDINATE:g} m"
        )
    if "std" in numbers:
        _refuse(table, "std", numbers["std"] < 0, "but it cannot be negative")
    return numbers


def _unit_sizes(table: Table, units: Units) -> dict[str, float]:
    """Metres in one unit of each column of lengths."""
    try:
        stated = _row_units(table)
        if len({LENGTH_UNITS[unit] for unit in stated}) > 1:
            raise InputError(f"the rows are in {' and '.join(sorted(stated))}; use one unit")
        given = {n: units[n] or min(stated, default="") for n in _LENGTHS if n in table.columns}
        sizes = {name: unit_size(name, unit, LENGTH_UNITS) for name, unit in given.items()}
        scaled = [name for name, size in sizes.items() if size != 1.0 and name != "std"]
        bare = [name for name, unit in given.items() if not unit and any(table.columns[name])]
        if scaled and bare:
            problem = f"{scaled[0]} is in {given[scaled[0]]} but {bare[0]} has no unit"
            raise InputError(f"{problem}; give it one, as in '{bare[0]} [m]'")
    except InputError as error:
        raise table.file.error(table.header_line, str(error)) from error
    return sizes


def _refuse(table: Table, name: str, bad: Mask, problem: str, shown: str = "") -> None:
    if bad.any():
        row = int(bad.argmax())
        cell = table.columns[name][row]
        value = quote(cell) if cell else "empty"
        raise table.file.error(table.lines[row], f"{shown or name} is {value}, {problem}")
