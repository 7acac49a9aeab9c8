"""A simulation that was recorded by the wall clock, put back on the time of its /clock."""

from collections.abc import Callable, Collection, Iterator
from functools import cache
from pathlib import Path

from kalman_localization.inputs.settings import ODOMETRY_TYPE
from kalman_localization.offline.bags.deserializer import Deserializer
from kalman_localization.offline.bags.storage.records import Channel, Record

Records = Callable[[Collection[str]], Iterator[Record]]
"""Gives the messages on some topics, in the order of their recording."""

_CLOCK = "/clock"
_CLOCK_TYPE = "rosgraph_msgs/msg/Clock"


def on_the_nodes_clock(path: Path, channels: Collection[Channel], records: Records) -> Records:
    """Records whose times are what a node with the right `use_sim_time` would have read."""
    if not any((each.topic, each.type) == (_CLOCK, _CLOCK_TYPE) for each in channels):
        return records
    decoder = cache(lambda channel: Deserializer(path, channel))

    def tick_of(channel: Channel, data: bytes) -> int | None:
        is_clock = (channel.topic, channel.type) == (_CLOCK, _CLOCK_TYPE)
        message = decoder(channel)(data) if is_clock else None
        return None if message is None else message.clock.sec * 10**9 + message.clock.nanosec

    ticks = (tick_of(channel, data) for channel, _, data in records({_CLOCK}))
    if (first := next((tick for tick in ticks if tick is not None), None)) is None:
        return records

    def retimed(topics: Collection[str]) -> Iterator[tuple[Record, int]]:
        now = first
        for record in records({*topics, _CLOCK}):
            channel, _, data = record
            now = now if (tick := tick_of(channel, data)) is None else tick
            if channel.topic in topics:
                yield record, now

    odometry = {each.topic for each in channels if each.type == ODOMETRY_TYPE}
    for (channel, recorded, data), now in retimed(odometry) if odometry else ():
        if channel.type == ODOMETRY_TYPE and (message := decoder(channel)(data)):
            stamp = message.header.stamp.sec * 10**9 + message.header.stamp.nanosec
            if abs(stamp - recorded) <= abs(stamp - now):  # The recorder had the robot's clock.
                return records
            break
    return lambda topics: ((channel, now, data) for (channel, _, data), now in retimed(topics))
