"""Tells a file whose chunks are out of order from one in which time really went back.

Misplaced chunks fit together when they are sorted. Laps cover the same time twice or, if the clock
went back to before the recording began, leave a hole.
"""

from dataclasses import dataclass, field
from itertools import pairwise

_MIN_HOLE = 10**9
"""Nanoseconds. Less may be the pause between two messages."""


@dataclass
class Outline:
    """Where a file's records are, as its index tells without any chunk being unpacked."""

    definitions: list[int] = field(default_factory=list)
    """Positions of the records outside chunks that define channels and their types."""
    defined: set[int] = field(default_factory=set)
    """The ids of those channels."""
    chunks: list[tuple[int, dict[int, tuple[int, int]]]] = field(default_factory=list)
    """Each chunk's position and, by channel id, its earliest and latest time."""

    def add_times(self, channel: int, times: list[int]) -> None:
        """Note when one channel's messages in the latest chunk were recorded."""
        if times and self.chunks:
            self.chunks[-1][1][channel] = min(times), max(times)

    def by_time(self) -> list[int]:
        """The positions to read in turn; none if the file is to be read from front to back."""
        spans = [chunk for _, chunk in self.chunks]
        if not all(chunk and chunk.keys() <= self.defined for chunk in spans) or _ascend(spans):
            return []
        starts = [min(first for first, _ in chunk.values()) for chunk in spans]
        ends = [max(last for _, last in chunk.values()) for chunk in spans]
        order = sorted(range(len(spans)), key=starts.__getitem__)
        hole = max(_MIN_HOLE, *(end - start for start, end in zip(starts, ends, strict=True)))
        joins = [(a, b) for a, b in pairwise(order) if b < a]
        if any(starts[b] - ends[a] > hole for a, b in joins):
            return []
        if not _ascend([spans[index] for index in order]):
            return []
        return self.definitions + [self.chunks[index][0] for index in order]


def _ascend(chunks: list[dict[int, tuple[int, int]]]) -> bool:
    """Whether each channel's messages come after those in the chunks before."""
    previous: dict[int, tuple[int, int]] = {}
    for chunk in chunks:
        for channel, (first, _) in chunk.items():
            earliest, latest = previous.get(channel, (-1, -1))
            if first < latest or first == earliest:
                return False
        previous |= chunk
    return True
