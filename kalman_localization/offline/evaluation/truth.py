"""Ground truth from a TUM file or from a topic of the bag."""

import math
from array import array
from pathlib import Path
from typing import Any

import numpy as np

from kalman_localization.arrays import Array
from kalman_localization.errors import InputError
from kalman_localization.inputs.files.truth_file import read_truth
from kalman_localization.offline.bags.deserializer import Deserializer
from kalman_localization.offline.bags.reader import BagReader
from kalman_localization.offline.bags.topics import find, listing

_TYPES = (
    "geometry_msgs/msg/PoseStamped",
    "geometry_msgs/msg/PoseWithCovarianceStamped",
    "geometry_msgs/msg/TransformStamped",
    "nav_msgs/msg/Odometry",
)


def load_truth(source: str, bag: BagReader, anchor: str | None) -> Array:
    """Rows of t, x, y, yaw. `source` is a file if one has that name, and otherwise a topic.

    That is looked for in the namespace of the topic `anchor`.
    """
    path = Path(source).expanduser()
    if path.exists() and not path.is_dir():
        return read_truth(path)
    topic = find(bag, source, anchor)
    if topic is None:
        raise InputError(f"truth {source!r} is no file, and no topic of {bag.path}. {listing(bag)}")
    return _read_topic(bag, topic)


def _read_topic(bag: BagReader, topic: str) -> Array:
    place = f"{bag.path}: truth topic {topic}"
    channels = [channel for channel in bag.channels if channel.topic == topic]
    for channel in channels:
        if channel.type not in _TYPES:
            raise InputError(f"{place} is {channel.type}, not one of {', '.join(_TYPES)}")
    deserializers = {channel: Deserializer(bag.path, channel) for channel in channels}
    values = array("d")
    for channel, time, data in bag.records({topic}):
        if (message := deserializers[channel](data)) is not None:
            values.extend(_row(message, time / 1e9))
    rows = np.array(values).reshape(-1, 4)
    rows = rows[np.isfinite(rows).all(axis=1)]
    if not len(rows):
        raise InputError(f"{place} has no usable pose")
    if skipped := bag.counts[topic] - len(rows):
        bag.warn(f"{place}: skipped {skipped:,} undecodable or invalid poses")
    return rows


def _row(message: Any, arrival: float) -> tuple[float, float, float, float]:
    if hasattr(message, "transform"):
        position, rotation = message.transform.translation, message.transform.rotation
    else:
        pose = getattr(message.pose, "pose", message.pose)
        position, rotation = pose.position, pose.orientation
    stamp = message.header.stamp
    x, y, z, w = rotation.x, rotation.y, rotation.z, rotation.w
    sin, cos = 2 * (w * z + x * y), w * w + x * x - y * y - z * z
    yaw = math.atan2(sin, cos) if sin or cos else math.nan
    return stamp.sec + stamp.nanosec / 1e9 or arrival, position.x, position.y, yaw
