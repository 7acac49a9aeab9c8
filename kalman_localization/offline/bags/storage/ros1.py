"""ROS 1 bags: records of named header fields and a body, with the messages inside chunks."""

import struct
from collections.abc import Collection, Iterator
from io import BytesIO
from pathlib import Path
from typing import BinaryIO

from rosbags.rosbag1.reader import Header, ReaderError, RecordType, read_bytes, read_uint32

from kalman_localization.offline.bags.storage.chunk_order import Outline
from kalman_localization.offline.bags.storage.records import (
    Channel,
    Damage,
    Record,
    inflate,
    positions,
)

_VERSION_LINE = b"#ROSBAG V2.0\n"
_INDEX_ENTRY = struct.Struct("<II4x")  # Seconds, nanoseconds.


def read(path: Path, wanted: Collection[str], channels: set[Channel]) -> Iterator[Record]:
    """The file's messages, as described for the package."""
    by_id: dict[int, Channel] = {}
    for header, body in _records(path):
        kind = header.get("op")
        try:
            if kind == bytes([RecordType.MSGDATA]):
                channel = by_id[header.get_uint32("conn")]
                yield channel, header.get_time("time"), body if channel.topic in wanted else b""
            elif kind == bytes([RecordType.CONNECTION]):
                channel = by_id[header.get_uint32("conn")] = _channel(header, body)
                channels.add(channel)
        except (ReaderError, KeyError, ValueError) as error:
            raise Damage("damaged in a record's header") from error


def _records(path: Path) -> Iterator[tuple[Header, bytes]]:
    """Every record, with those in a chunk taking its place."""
    size = path.stat().st_size
    with path.open("rb") as file:
        position = file.seek(len(_VERSION_LINE))
        try:
            index_position = Header.read(file, RecordType.BAGHEADER).get_uint64("index_pos")
            first = file.seek(read_uint32(file), 1)
            for position in _by_time(file, size) or positions(file, first, size):
                file.seek(position)
                header, length = Header.read(file), read_uint32(file)
                if header.get_uint8("op") != RecordType.CHUNK:
                    yield header, read_bytes(file, length)
                else:
                    # The chunk that a recorder is still writing has no length yet.
                    data = file.read(length or (0 if index_position else size))
                    yield from _chunk_records(inflate(data, header.get_string("compression")))
        except (ReaderError, ValueError) as error:
            raise Damage(f"damaged in the record at byte {position:,}") from error
    if not 0 < index_position <= size:
        raise Damage(f"cut short at byte {size:,}")


def _by_time(file: BinaryIO, size: int) -> list[int]:
    """The records' positions, if the chunks are out of order and the index is whole."""
    outline = Outline()
    try:
        for position in positions(file, file.tell(), size):
            header, length = Header.read(file), read_uint32(file)
            kind, end = header.get_uint8("op"), file.tell() + length
            if kind == RecordType.CHUNK:
                outline.chunks.append((position, {}))
            elif kind == RecordType.IDXDATA:
                entries = _INDEX_ENTRY.iter_unpack(file.read(min(length, size)))
                outline.add_times(header.get_uint32("conn"), [s * 10**9 + n for s, n in entries])
            elif kind == RecordType.CONNECTION:
                outline.definitions.append(position)
                outline.defined.add(header.get_uint32("conn"))
            elif kind != RecordType.CHUNK_INFO:
                return []
            file.seek(end)
    except (ReaderError, ValueError, struct.error):  # Reading will come to it, and report it.
        return []
    return outline.by_time()


def _chunk_records(data: bytes) -> Iterator[tuple[Header, bytes]]:
    chunk = BytesIO(data)
    while chunk.tell() < len(data):
        yield Header.read(chunk), read_bytes(chunk, read_uint32(chunk))


def _channel(header: Header, body: bytes) -> Channel:
    details = Header.read(BytesIO(len(body).to_bytes(4, "little") + body))
    definition = details["message_definition"].decode(errors="replace")
    return Channel.named(header.get_string("topic"), details.get_string("type"), "ros1", definition)
