"""MCAP files: records of an opcode, a length and a body, most of them inside chunks."""

import struct
from binascii import crc32
from collections.abc import Collection, Iterator
from contextlib import suppress
from pathlib import Path
from typing import BinaryIO

from kalman_localization.offline.bags.storage.chunk_order import Outline
from kalman_localization.offline.bags.storage.records import (
    Channel,
    Damage,
    Record,
    inflate,
    positions,
)

_MAGIC_SIZE = 8

_FOOTER, _SCHEMA, _CHANNEL, _MESSAGE, _CHUNK, _MESSAGE_INDEX = 2, 3, 4, 5, 6, 7
_RECORD = struct.Struct("<BQ")  # Opcode, length.
_MESSAGE_HEAD = struct.Struct("<H4xQ8x")  # Channel id, log time.
_INDEX_HEAD = struct.Struct("<H4x")  # Channel id.
_INDEX_ENTRY = struct.Struct("<Q8x")  # Log time.


def read(path: Path, wanted: Collection[str], channels: set[Channel]) -> Iterator[Record]:
    """The file's messages, as described for the package."""
    parser = _Parser(wanted, channels)
    size = path.stat().st_size
    with path.open("rb") as file:
        position = _MAGIC_SIZE
        try:
            for position in _by_time(file, size) or positions(file, _MAGIC_SIZE, size):
                file.seek(position)
                if len(head := file.read(_RECORD.size)) < _RECORD.size:
                    break
                opcode, length = _RECORD.unpack(head)
                if opcode == _FOOTER:
                    return
                body = file.read(min(length, size - position))
                if opcode == _CHUNK:
                    yield from parser.parse(_unpack_chunk(body, whole=len(body) == length))
                else:
                    yield from parser.parse(head + body)
        except (ValueError, KeyError, struct.error) as error:
            raise Damage(f"damaged in the record at byte {position:,}") from error
    raise Damage(f"cut short at byte {size:,}")


def _by_time(file: BinaryIO, size: int) -> list[int]:
    """The records' positions up to the footer, if the chunks are out of order and indexed."""
    outline = Outline()
    with suppress(struct.error):  # Reading will come to it, and report it.
        for position in positions(file, _MAGIC_SIZE, size):
            opcode, length = _RECORD.unpack(file.read(_RECORD.size))
            end = file.tell() + length
            if opcode in (0, _MESSAGE) or end > size:
                break
            if opcode == _FOOTER:
                order = outline.by_time()
                return order and [*order, position]
            if opcode == _CHUNK:
                outline.chunks.append((position, {}))
            elif opcode == _MESSAGE_INDEX:
                body = file.read(length)
                times = [time for (time,) in _INDEX_ENTRY.iter_unpack(body[_INDEX_HEAD.size :])]
                outline.add_times(_INDEX_HEAD.unpack_from(body)[0], times)
            elif opcode in (_SCHEMA, _CHANNEL):
                outline.definitions.append(position)
                if opcode == _CHANNEL:
                    outline.defined.update(struct.unpack("<H", file.read(2)))
            file.seek(end)
    return []


def _unpack_chunk(body: bytes, whole: bool) -> bytes:
    (checksum,) = struct.unpack_from("<I", body, 24)
    compression, offset = _text(body, 28)
    (length,) = struct.unpack_from("<Q", body, offset)
    records = inflate(body[offset + 8 : offset + 8 + length], compression)
    if not whole:
        return records
    if struct.unpack_from("<Q", body, 16) != (len(records),):
        raise ValueError("wrong size")
    if checksum and checksum != crc32(records):
        raise ValueError("wrong checksum")
    return records


class _Parser:
    """Remembers the schemas and channels that later messages refer to by id."""

    def __init__(self, wanted: Collection[str], channels: set[Channel]) -> None:
        self._wanted = wanted
        self._channels = channels
        self._schemas = {0: ("", "")}
        self._by_id: dict[int, tuple[Channel, bool]] = {}

    def parse(self, records: bytes) -> Iterator[Record]:
        """The messages among those records that are whole."""
        end, size = 0, len(records)
        while end + 9 <= size:
            opcode, length = _RECORD.unpack_from(records, end)
            start = end + 9
            end = start + length
            if end > size:
                return
            if opcode == _MESSAGE:
                channel_id, time = _MESSAGE_HEAD.unpack_from(records, start)
                channel, wanted = self._by_id[channel_id]
                yield channel, time, records[start + 22 : end] if wanted else b""
            elif opcode == _SCHEMA:
                self._add_schema(records[start:end])
            elif opcode == _CHANNEL:
                self._add_channel(records[start:end])
            elif not opcode:
                raise ValueError("zeros, as a power cut leaves them")

    def _add_schema(self, body: bytes) -> None:
        (schema_id,) = struct.unpack_from("<H", body)
        name, offset = _text(body, 2)
        _, offset = _text(body, offset)
        self._schemas[schema_id] = name, _text(body, offset)[0]

    def _add_channel(self, body: bytes) -> None:
        channel_id, schema_id = struct.unpack_from("<HH", body)
        topic, offset = _text(body, 4)
        type_name, definition = self._schemas[schema_id]
        channel = Channel.named(topic, type_name, _text(body, offset)[0], definition)
        self._channels.add(channel)
        self._by_id[channel_id] = channel, channel.topic in self._wanted


def _text(body: bytes, offset: int) -> tuple[str, int]:
    """The string at `offset`, and the offset after it."""
    end = offset + 4 + struct.unpack_from("<I", body, offset)[0]
    return body[offset + 4 : end].decode(errors="replace"), end
