"""Progress of long work, on standard error."""

import sys
import time
from collections.abc import Iterable, Iterator
from typing import TypeVar

Item = TypeVar("Item")

_LOG_PERIOD = 10.0


def progress(items: Iterable[Item], total: int, label: str, unit: str) -> Iterator[Item]:
    """`items` behind a bar on a terminal. A log gets a plain line every ten seconds instead."""
    return (_bar if sys.stderr.isatty() else _lines)(items, total, label, unit)


def _bar(items: Iterable[Item], total: int, label: str, unit: str) -> Iterator[Item]:
    from tqdm import tqdm  # Slow to import.

    with tqdm(items, label, total, leave=False, unit=f" {unit}", delay=0.2) as bar:
        yield from bar


def _lines(items: Iterable[Item], total: int, label: str, unit: str) -> Iterator[Item]:
    due = time.monotonic() + _LOG_PERIOD
    for done, item in enumerate(items):
        if time.monotonic() > due:
            print(f"{label}: {done:,} of {total:,} {unit}", file=sys.stderr)
            due = time.monotonic() + _LOG_PERIOD
        yield item
