"""Messages from a SQLite file whose tree of pages is broken.

SQLite reaches rows through interior pages, which are written after the rows that they point to.
So it can lose most of a truncated file, though the rows are all there on their leaf pages.
"""

import struct
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import BinaryIO

_TABLE_LEAF = b"\x0d"
_INTEGER_SIZES = {1: 1, 2: 2, 3: 3, 4: 4, 5: 6, 6: 8, 8: 0, 9: 0}
"""By serial type. Types 8 and 9 are the constants 0 and 1."""
_UNREADABLE = (IndexError, KeyError, ValueError, struct.error)


def salvage_messages(path: Path) -> Iterator[tuple[int, int, int, bytes]]:
    """The row id, topic id, time and data of each whole row of `messages`, by row id."""
    with path.open("rb") as file:
        pages = _Pages(file)
        leaves = []
        for number in range(2, path.stat().st_size // pages.size + 1):
            with suppress(*_UNREADABLE, StopIteration):
                leaves.append((next(pages.rows(number))[0], number))
        last_row = 0
        for _, number in sorted(leaves):
            with suppress(*_UNREADABLE):
                for row, record in pages.rows(number):
                    if row > last_row:  # A freed page can hold stale copies of rows.
                        yield row, *_message(record)
                        last_row = row


class _Pages:
    def __init__(self, file: BinaryIO) -> None:
        self._file = file
        size, reserved = struct.unpack_from(">H2xB", file.read(21), 16)
        self.size = 65536 if size == 1 else max(size, 512)
        self._usable = self.size - reserved

    def rows(self, number: int) -> Iterator[tuple[int, bytes]]:
        """The row id and record of each cell, if the page is a leaf of a table."""
        page = self._read(number)
        if not page.startswith(_TABLE_LEAF):
            return
        (count,) = struct.unpack_from(">H", page, 3)
        for offset in struct.unpack_from(f">{count}H", page, 8):
            length, offset = _varint(page, offset)
            row, offset = _varint(page, offset)
            yield row, self._record(page, offset, length)

    def _record(self, page: bytes, offset: int, length: int) -> bytes:
        """A long record starts on its leaf and goes on in a chain of overflow pages."""
        most, least = self._usable - 35, (self._usable - 12) * 32 // 255 - 23
        if length <= most:
            return page[offset : offset + length]
        local = least + (length - least) % (self._usable - 4)
        end = offset + (local if local <= most else least)
        record, visited = bytearray(page[offset:end]), set()
        while len(record) < length:
            (number,) = struct.unpack_from(">I", page, end)
            if number in visited:
                raise ValueError("the chain loops")
            visited.add(number)
            page, end = self._read(number), 0
            record += page[4 : self._usable]
        return bytes(record[:length])

    def _read(self, number: int) -> bytes:
        self._file.seek(max(number - 1, 0) * self.size)
        page = self._file.read(self.size)
        if not number or len(page) < self.size:
            raise ValueError("no such page")
        return page


def _message(record: bytes) -> tuple[int, int, bytes]:
    """The topic id, time and data. Raises for a row of any other table."""
    _, offset = _varint(record, 0)
    key_type, *integer_types = record[offset : offset + 3]
    blob_type, offset = _varint(record, offset + 3)
    integers = []
    for kind in integer_types:
        end = offset + _INTEGER_SIZES[kind]
        integers.append(int.from_bytes(record[offset:end], "big", signed=True) + (kind == 9))
        offset = end
    topic_id, time = integers
    if key_type or blob_type != 12 + 2 * (len(record) - offset):
        raise ValueError("not a message")
    return topic_id, time, record[offset:]


def _varint(data: bytes, offset: int) -> tuple[int, int]:
    """The number at `offset`, seven bits a byte, and the offset after it."""
    value = 0
    for position in range(offset, offset + 8):
        value = value << 7 | data[position] & 0x7F
        if data[position] < 0x80:
            return value, position + 1
    raise ValueError("too long for a size or a row id")
