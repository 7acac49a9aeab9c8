"""Raw messages into objects, by the bag's own definitions or those of a ROS release."""

import os
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

from rosbags.typesys import Stores, get_types_from_idl, get_types_from_msg, get_typestore
from rosbags.typesys.store import Typestore

from kalman_localization.errors import InputError
from kalman_localization.offline.bags.storage.records import ZSTD_MAGIC, Channel, zstd

_RELEASES = (Stores.ROS2_HUMBLE, Stores.ROS2_FOXY, Stores.ROS2_JAZZY)
"""Between them, every layout of the standard types that we read: Marker grew in Humble and Range
in Iron. Humble is first because it is the last release whose bags lack definitions."""
_SEPARATOR = "=" * 80 + "\n"


class Deserializer:
    """For one channel of the bag at `path`."""

    def __init__(self, path: Path, channel: Channel) -> None:
        place = f"{path}: topic {channel.topic}"
        if channel.encoding not in ("cdr", "ros1"):
            raise InputError(f"{place} is encoded as {channel.encoding!r}, not as ROS messages")
        self._type = channel.type
        self._ros1 = channel.encoding == "ros1"
        self._stores = _candidate_stores(channel)
        if not self._stores:
            raise InputError(
                f"{place}: the bag has no usable definition of {channel.type}. Source the "
                "workspace that has this type, so that its .msg file is on AMENT_PREFIX_PATH"
            )

    def __call__(self, data: bytes) -> Any | None:
        """The message, or None if the data fits no known layout of its type."""
        for store in self._stores:
            try:
                if self._ros1:
                    return store.deserialize_ros1(data, self._type)
                plain = zstd().decompress(data) if data[:4] == ZSTD_MAGIC else data
                return store.deserialize_cdr(plain, self._type)
            except Exception:  # Generated code on arbitrary bytes fails in many ways.
                continue
        return None


def _candidate_stores(channel: Channel) -> list[Typestore]:
    if channel.definition:
        with suppress(Exception):  # A recorder embeds what it found, which can be incomplete.
            return [_embedded_store(channel)]
    releases = (Stores.ROS1_NOETIC,) if channel.encoding == "ros1" else _RELEASES
    stores = [get_typestore(release) for release in releases]
    if known := [store for store in stores if channel.type in store.types]:
        return known
    with suppress(Exception):
        _add_installed(stores[0], channel.type)
        return stores[:1]
    return []


def _embedded_store(channel: Channel) -> Typestore:
    text = channel.definition.replace("\r\n", "\n")
    types = {}
    if text.startswith(f"{_SEPARATOR}IDL: "):
        for part in text.split(_SEPARATOR)[1:]:
            types.update(get_types_from_idl(part.partition("\n")[2]))
    else:
        types = get_types_from_msg(text, channel.type)
    store = get_typestore(Stores.EMPTY)
    store.register(types)
    store.get_msgdef(channel.type)  # Raises if a type that it contains is missing.
    return store


def _add_installed(store: Typestore, type_name: str) -> None:
    """Register a type, and those that it contains, from the sourced workspaces."""
    prefixes = os.environ.get("AMENT_PREFIX_PATH", "").split(os.pathsep)
    paths = (Path(prefix, "share", f"{type_name}.msg") for prefix in prefixes if prefix)
    text = next(path for path in paths if path.is_file()).read_text("utf-8", "replace")
    types = get_types_from_msg(text, type_name)
    for contained in _contained_types(types[type_name][1]):
        if contained not in store.types:
            _add_installed(store, contained)
    store.register(types)


def _contained_types(description: Any) -> Iterator[str]:
    """The message types named anywhere in rosbags' nested description of fields."""
    if isinstance(description, list | tuple):
        for part in description:
            yield from _contained_types(part)
    elif isinstance(description, str) and "/" in description:
        yield description
