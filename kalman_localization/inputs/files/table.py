"""Rows of text cells, as spreadsheets, instruments and people write them."""

import csv
import io
import re
from array import array
from collections.abc import Iterator, Mapping, Sequence
from itertools import islice
from typing import NamedTuple

from kalman_localization.inputs.files.text import TextFile, quote

MAX_LINE_LENGTH = 100_000
MAX_TITLE_LINES = 200

_DELIMITERS = "\t;,| "
_NUMERIC = re.compile(r"[-+\u2212]?[\d.,]+([eE][-+]?\d+)?|nan", re.I)
_SPACE_BEFORE_UNIT = re.compile(r" (?=[\[(])")
_SPREADSHEET_ERROR = re.compile(
    r"\s*#(N/[ABD]|NV|\u00a1?(DIV/0|REF|VALUE|NUM|NULL|SPILL|CALC"
    r"|ERROR|BEZUG|WERT|ZAHL|VALEUR|VALORE?)!"
    r"|\u00bf?(NAME|NOM|NOME|NOMBRE)\?)\s*([,;|\t]|\s[-+.\d#]|$)"
)
"""A first cell in which a formula failed. It starts like a comment, but a row of data is lost."""


class Table(NamedTuple):
    """Columns of cells by name, and the line of the file that each row starts on."""

    file: TextFile
    lines: Sequence[int]
    columns: Mapping[str, Sequence[str]]
    header_line: int
    delimiter: str = ","

    def rows(self, kept: slice) -> "Table":
        """Some of the rows."""
        columns = {name: cells[kept] for name, cells in self.columns.items()}
        return self._replace(lines=self.lines[kept], columns=columns)


class Head(NamedTuple):
    """One way to split one of a file's first lines, which may be its header."""

    line: int
    delimiter: str
    cells: list[str]
    is_comment: bool = False

    def has_numbers(self, count: int) -> bool:
        """Whether at least `count` cells look like numbers, as in a row of data."""
        numbers = sum(bool(_NUMERIC.fullmatch(cell)) for cell in self.cells)
        return numbers >= count and not self.is_comment


def split_lines(file: TextFile, max_rows: int) -> list[str]:
    """The file's lines. There may be an empty one after each row."""
    max_lines = 2 * max_rows + MAX_TITLE_LINES
    if file.content.count("\n") > max_lines:
        raise file.error(max_lines, f"more than the limit of {max_rows:,} rows")
    lines = file.content.split("\n")
    if len(lines) - lines.count("") > max_rows + MAX_TITLE_LINES:
        raise file.error(len(lines), f"more than the limit of {max_rows:,} rows")
    if max(map(len, lines)) > MAX_LINE_LENGTH:
        number = 1 + lines.index(max(lines, key=len))
        raise file.error(number, f"longer than the limit of {MAX_LINE_LENGTH:,} characters")
    if "#" in file.content:
        failed = [n for n, line in enumerate(lines, 1) if _SPREADSHEET_ERROR.match(line)]
        for first in failed[:1]:
            problem = f"{quote(lines[first - 1])} starts with a spreadsheet's error"
            file.warn_lines(failed, f"{problem}, so the row is left out")
    return lines


def heads(lines: list[str]) -> Iterator[Head]:
    """The first lines that are not empty, each split by each delimiter."""
    filled = ((number, line) for number, line in enumerate(lines, 1) if line.strip())
    for number, line in islice(filled, MAX_TITLE_LINES):
        for delimiter in _DELIMITERS:
            text = line
            if delimiter == " ":
                text = _SPACE_BEFORE_UNIT.sub("", " ".join(line.lstrip("#% ").split()))
            cells = next(csv.reader([text], delimiter=delimiter, skipinitialspace=True))
            yield Head(number, delimiter, [cell.strip() for cell in cells], _is_comment(line))


def read_table(
    file: TextFile,
    lines: list[str],
    head: Head,
    columns: Mapping[str, int],
    max_rows: int,
    min_cells: int,
) -> Table:
    """The chosen columns of the rows below `head`, without empty rows and comments.

    A row may stop after `min_cells`; the cells that it leaves out are empty.
    """
    starts = array("l")
    texts = {name: io.StringIO() for name in columns}
    writers = [(texts[name].write, position) for name, position in columns.items()]
    width = len(head.cells)
    for line, row in _rows(file, lines, head):
        if len(row) != width:
            row = _fit(file, line, row, head, min_cells)
        if len(starts) == max_rows:
            raise file.error(line, f"more than the limit of {max_rows:,} rows")
        starts.append(line)
        for write, position in writers:
            write(row[position].strip() + "\0")
    packed = _PackedColumns({name: text.getvalue() for name, text in texts.items()})
    return Table(file, starts, packed, head.line, head.delimiter)


class _PackedColumns(Mapping[str, Sequence[str]]):
    """Each column as one text, split when asked for.

    An object for every cell of a large map would leave the node tens of megabytes larger for good.
    """

    def __init__(self, texts: Mapping[str, str]) -> None:
        self._texts = texts

    def __getitem__(self, name: str) -> list[str]:
        return self._texts[name].split("\0")[:-1]

    def __iter__(self) -> Iterator[str]:
        return iter(self._texts)

    def __len__(self) -> int:
        return len(self._texts)


def _is_comment(line: str) -> bool:
    return line.lstrip().startswith("#")


def _rows(file: TextFile, lines: list[str], head: Head) -> Iterator[tuple[int, list[str]]]:
    body = ["" if _is_comment(line) else line for line in lines[head.line :]]
    if head.delimiter == " ":
        body = [line.strip().replace("\t", " ") for line in body]
    # Strict, or a quote that is never closed would silently swallow the rows after it.
    reader = csv.reader(
        _without_padding(body, head.delimiter),
        delimiter=head.delimiter,
        skipinitialspace=True,
        strict=True,
    )
    start = head.line + 1
    try:
        for row in reader:
            if "".join(row).strip() and row != head.cells:
                yield start, row
            start = head.line + reader.line_num + 1
    except csv.Error as error:
        raise file.error(start, f"a quote is misplaced or never closed ({error})") from error


def _without_padding(lines: list[str], delimiter: str) -> Iterator[str]:
    """Drop the spaces that align columns after a closing quote, which CSV forbids."""
    padding = re.compile(f'" +(?=[{delimiter}]|$)')
    return (padding.sub('"', line) if '" ' in line else line for line in lines)


def _fit(file: TextFile, line: int, row: list[str], head: Head, min_cells: int) -> list[str]:
    """A ragged row at the header's width, unless its cells may have slipped between columns."""
    width = len(head.cells)
    has_gaps = "" in head.cells[: len(row)]
    too_short = len(row) < (width if has_gaps and head.cells[-1] else min_cells)
    if too_short or "".join(row[width:]).strip():
        problem = f"expected {width} cells, but {quote(head.delimiter.join(row))} has {len(row)}"
        if head.delimiter == "," and len(row) > width:
            problem += "; with decimal commas, separate the cells by semicolons"
        raise file.error(line, problem)
    return (row + [""] * width)[:width]
