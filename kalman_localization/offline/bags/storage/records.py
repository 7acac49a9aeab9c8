"""What the storage formats have in common."""

import sys
from collections.abc import Iterator
from types import ModuleType
from typing import BinaryIO, NamedTuple

ZSTD_MAGIC = b"\x28\xb5\x2f\xfd"


class Channel(NamedTuple):
    """A topic and how its messages are stored."""

    topic: str
    type: str
    encoding: str
    """Of the messages: "cdr", or "ros1"."""
    definition: str
    """The type as .msg or IDL text, if the bag embeds it."""

    @classmethod
    def named(cls, topic: str, type_name: str, encoding: str, definition: str) -> "Channel":
        """With the topic and the type spelt as ROS 2 does."""
        if type_name.count("/") == 1:
            type_name = type_name.replace("/", "/msg/")
        return cls("/" + topic.lstrip("/"), type_name, encoding, definition)


Record = tuple[Channel, int, bytes]
"""A message's channel, its time of recording in nanoseconds, and its data."""


class Damage(Exception):
    """A storage file cannot be read any further. The text says where and why."""


def positions(file: BinaryIO, start: int, size: int) -> Iterator[int]:
    """Where each record begins, for a caller that leaves the file at the end of each."""
    file.seek(start)
    while (position := file.tell()) < size:
        yield position


def zstd() -> ModuleType:
    """The Zstandard module, which only compressed bags wait for."""
    if sys.version_info >= (3, 14):
        from compression import zstd as module
    else:
        from backports import zstd as module
    return module


def inflate(data: bytes, compression: str) -> bytes:
    """As much of a chunk as its data gives, even if that is cut short."""
    if compression in ("", "none"):
        return data
    if compression == "zstd":
        decompressor = zstd().ZstdDecompressor()
    elif compression == "lz4":
        from lz4.frame import LZ4FrameDecompressor

        decompressor = LZ4FrameDecompressor()
    elif compression == "bz2":
        from bz2 import BZ2Decompressor

        decompressor = BZ2Decompressor()
    else:
        raise ValueError(f"unknown compression {compression[:20]!r}")
    try:
        return decompressor.decompress(data)
    except Exception as error:  # Each library has an error type of its own.
        raise ValueError(f"bad {compression} data") from error
