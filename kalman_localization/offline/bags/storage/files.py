"""Which files make up a bag, and which reader each needs."""

import re
from collections.abc import Callable, Collection, Iterator
from contextlib import suppress
from importlib import import_module
from pathlib import Path, PureWindowsPath

import yaml

from kalman_localization.errors import InputError
from kalman_localization.offline.bags.storage.records import (
    ZSTD_MAGIC,
    Channel,
    Damage,
    Record,
    zstd,
)

Reader = Callable[[Path, Collection[str], set[Channel]], Iterator[Record]]

_FORMATS = {b"\x89MCAP0\r\n": "mcap", b"SQLite format 3\0": "sqlite", b"#ROSBAG V2.0\n": "ros1"}
_STORAGE_NAME = re.compile(r"(?!\.).*(\.(mcap|db3)(\.zstd)?|(?<!\.orig)\.bag(\.active)?)")
_METADATA = "metadata.yaml"


def storage_files(bag: Path, warn: Callable[[str], None]) -> list[Path]:
    """The files of a bag, given as its folder, its metadata.yaml or one storage file, in order."""
    if not bag.exists():
        raise InputError(f"{bag}: no such bag")
    if not bag.is_dir():
        return storage_files(bag.parent, warn) if bag.name == _METADATA else [bag]
    names = _listed_names(bag / _METADATA)
    if names is None:
        names = _found_names(bag)
        if any(".bag" not in Path(name).suffixes for name in names):
            warn(f"{bag}: no readable {_METADATA}, so the recording may have been cut short")
    files = []
    for name in names:
        if (bag / name).is_file():
            files.append(bag / name)
        else:
            warn(f"{bag / name}: listed in {_METADATA} but missing")
    if not files:
        raise InputError(f"{bag}: not a bag: the folder has no .mcap, .db3 or .bag file")
    return files


def _listed_names(metadata: Path) -> list[str] | None:
    """Of all the metadata only this list is used, which every version has."""
    with suppress(OSError, yaml.YAMLError, KeyError, TypeError, ValueError, RecursionError):
        information = yaml.safe_load(metadata.read_bytes())["rosbag2_bagfile_information"]
        # Before version 4 the paths start with the folder's name. This class takes either slash.
        return [PureWindowsPath(path).name for path in information["relative_file_paths"]] or None
    return None


def _found_names(folder: Path) -> list[str]:
    names = {file.name for file in folder.iterdir() if _STORAGE_NAME.fullmatch(file.name)}
    # A recorder that crashed while compressing a file leaves the whole original beside it.
    names -= {f"{name}.zstd" for name in names}
    return sorted(names, key=lambda name: re.sub("[0-9]+", lambda n: n[0].zfill(20), name))


def is_compressed(file: Path) -> bool:
    """Whether the file was compressed as a whole."""
    return _start(file).startswith(ZSTD_MAGIC)


def decompress(file: Path, target: Path) -> None:
    """Write as much of a compressed file as can be read. Its reader will report what is missing."""
    with (
        zstd().open(file) as source,
        target.open("wb") as output,
        suppress(EOFError, zstd().ZstdError),
    ):
        while block := source.read1(1 << 20):
            output.write(block)


def reader_for(file: Path) -> Reader:
    """Chosen by the file's content, whatever its name."""
    start = _start(file)
    for magic, module in _FORMATS.items():
        if start.startswith(magic):
            return import_module(f"{__package__}.{module}").read
    raise Damage("not an MCAP, SQLite or ROS 1 bag file" if start else "an empty file")


def _start(file: Path) -> bytes:
    with file.open("rb") as stream:
        return stream.read(16)
