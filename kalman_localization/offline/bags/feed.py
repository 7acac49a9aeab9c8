"""A bag's messages through the pipeline, as the node would have received them."""

from collections import Counter
from collections.abc import Iterator
from itertools import islice
from typing import Any

from kalman_localization.errors import InputError
from kalman_localization.inputs.pipeline import Output, Pipeline
from kalman_localization.offline.bags.deserializer import Deserializer
from kalman_localization.offline.bags.diagnostics_log import DiagnosticsLog
from kalman_localization.offline.bags.reader import BagReader
from kalman_localization.offline.bags.storage.records import ZSTD_MAGIC, Channel
from kalman_localization.offline.bags.topics import OPTIONAL, resolve
from kalman_localization.offline.workspace.progress import progress

_DIAGNOSTICS_PERIOD = 1.0
_READ_AHEAD = 128
_UNREAD = object()


class Feed:
    """Iterate once for the pipeline's outputs; the attributes tell how it went."""

    def __init__(self, bag: BagReader, pipeline: Pipeline, muted: tuple[str, ...] = ()) -> None:
        self.bag = bag
        self.pipeline = pipeline
        self.topics = resolve(bag, pipeline.subscriptions, pipeline.settings.motion_topic)
        """The bag's topic by the name of the subscription."""
        self.undecodable: Counter[str] = Counter()
        self.diagnostics = DiagnosticsLog(muted)
        self.elapsed = 0.0
        """Seconds of recording so far. It goes on where the recorder's clock jumped back."""
        self._routes: dict[Channel, tuple[Deserializer, list[str]]] = {}

    def __iter__(self) -> Iterator[Output]:
        pipeline = self.pipeline
        previous, next_check = None, _DIAGNOSTICS_PERIOD
        for channel, time, data, message in self._read_ahead():
            arrival = time / 1e9
            if previous is not None and arrival > previous:
                self.elapsed += arrival - previous
            previous = arrival
            if self.elapsed >= next_check:
                self.diagnostics.add(pipeline.diagnostics(arrival), self.elapsed)
                next_check = self.elapsed + _DIAGNOSTICS_PERIOD
            if message is _UNREAD:
                if not (data[:4] == ZSTD_MAGIC or pipeline.wants_tf(bytes(data), arrival)):
                    continue
                message = self._decode(channel, data)
            if message is None:
                self.undecodable[channel.topic] += 1
                continue
            for name in self._routes[channel][1]:
                yield from pipeline.outputs_for(name, message, arrival)
        self.diagnostics.add(pipeline.diagnostics(previous or 0.0), self.elapsed)
        self._report_undecodable()

    def _read_ahead(self) -> Iterator[tuple[Channel, int, bytes, Any]]:
        """Records with their messages, decoded a batch at a time to keep the CPU's caches warm.

        Whether a message of /tf is wanted is known only when its turn comes, so it is left unread.
        """
        wanted, tf_topic = set(self.topics.values()), self.topics.get("/tf")
        total = sum(self.bag.counts[topic] for topic in wanted)
        records = progress(self.bag.records(wanted), total, "bag", "messages")
        while batch := list(islice(records, _READ_AHEAD)):
            yield from [
                (
                    channel,
                    time,
                    data,
                    _UNREAD if channel.topic == tf_topic else self._decode(channel, data),
                )
                for channel, time, data in batch
            ]

    def _decode(self, channel: Channel, data: bytes) -> Any:
        """A route is made on first use, so that a topic which is skipped costs nothing."""
        route = self._routes.get(channel)
        if route is None:
            names = [name for name, topic in self.topics.items() if topic == channel.topic]
            route = self._routes[channel] = Deserializer(self.bag.path, channel), names
        return route[0](data)

    def _report_undecodable(self) -> None:
        needed = {topic for name, topic in self.topics.items() if name not in OPTIONAL}
        for topic, count in self.undecodable.items():
            total = self.bag.counts[topic]
            place = f"{self.bag.path}: topic {topic}"
            if count == total and topic in needed:
                raise InputError(
                    f"{place}: none of its {total:,} messages fits the definition of its type"
                )
            self.bag.warn(f"{place}: skipped {count:,} of {total:,} messages as undecodable")
