"""The robot's poses in the occupancy map's frame, as AMCL or slam_toolbox left them in the bag."""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from kalman_localization.arrays import Array
from kalman_localization.errors import InputError
from kalman_localization.inputs.common.headers import frame_name, read_header
from kalman_localization.inputs.frames.transform import Transform, read_transform
from kalman_localization.inputs.frames.tree import FrameTree, Stamped
from kalman_localization.inputs.settings import Settings
from kalman_localization.offline.bags.deserializer import Deserializer
from kalman_localization.offline.bags.reader import BagReader
from kalman_localization.offline.bags.topics import find, listing
from kalman_localization.offline.workspace.progress import progress

_TF_TYPES = ("tf2_msgs/msg/TFMessage", "tf/msg/tfMessage")
_POSE_TYPES = (
    "geometry_msgs/msg/PoseWithCovarianceStamped",
    "geometry_msgs/msg/PoseStamped",
    "nav_msgs/msg/Odometry",
)
_TF_PERIOD = 0.1
"""Seconds between the poses that are taken from TF."""
_USUAL_BASE = "base_link"


class _Link(NamedTuple):
    stamp: float
    parent: str
    child: str
    transform: Transform


class Reference(NamedTuple):
    """Poses of the base in the global frame."""

    topic: str
    stamps: Array
    poses: Array
    stds: Array
    """Of the position, as stated along its worse axis. Zero where none is stated."""


def read_reference(
    bag: BagReader, name: str, odom_topic: str | None, settings: Settings
) -> Reference:
    """From the topic `name`, which holds poses or TF. `odom_topic` is the bag's own, if any."""
    topic = find(bag, name, odom_topic)
    if topic is None:
        raise InputError(
            f"{bag.path}: no topic {name!r} to take the frame from. Record amcl_pose, "
            f"slam_toolbox's pose or /tf while the robot is localized. {listing(bag)}"
        )
    kind = next(channel.type for channel in bag.channels if channel.topic == topic)
    frame, place = frame_name(settings.global_frame_id), f"{bag.path}: topic {topic}"
    if kind in _TF_TYPES:
        rows = _from_tf(bag, topic, odom_topic, settings)
        lack = f"no transform from {frame} to the robot's base. Was AMCL or slam_toolbox running?"
    elif kind in _POSE_TYPES:
        rows, lack = list(_from_poses(bag, topic, frame)), "no usable pose"
    else:
        raise InputError(f"{place} is {kind}, not TF or one of {', '.join(_POSE_TYPES)}")
    table = np.reshape(rows, (-1, 5))
    table = table[np.isfinite(table).all(axis=1)]
    if not len(table):
        raise InputError(f"{place} has {lack}")
    table = table[np.argsort(table[:, 0], kind="stable")]
    return Reference(topic, table[:, 0], table[:, 1:4], table[:, 4])


def _messages(bag: BagReader, topics: set[str]) -> Iterator[tuple[str, float, Any]]:
    decoders = {each: Deserializer(bag.path, each) for each in bag.channels if each.topic in topics}
    total = sum(bag.counts[topic] for topic in topics)
    for channel, time, data in progress(bag.records(topics), total, "poses", "messages"):
        if (message := decoders[channel](data)) is not None:
            yield channel.topic, time / 1e9, message


def _from_poses(bag: BagReader, topic: str, frame: str) -> Iterator[tuple[float, ...]]:
    for _, arrival, message in _messages(bag, {topic}):
        stamp, parent = read_header(message)
        if parent and parent != frame:
            raise InputError(
                f"{bag.path}: topic {topic} has poses in the frame {parent!r}, but global_frame_id "
                f"is {frame!r}. Name another topic, or change that parameter"
            )
        pose, stated = (
            getattr(message.pose, "pose", message.pose),
            getattr(message.pose, "covariance", None),
        )
        std = 0.0 if stated is None else max(stated[0], stated[7], 0.0) ** 0.5
        if (transform := read_transform(pose.position, pose.orientation)) is not None:
            yield stamp or arrival, *_level(transform.matrix()), std


def _from_tf(
    bag: BagReader, topic: str, odom_topic: str | None, settings: Settings
) -> list[tuple[float, ...]]:
    """Each odometry pose under the latest correction, whose own stamp AMCL sets in the future.

    The correction is for the odometry on TF. The odometry topic, which may be that of the bare
    wheels, stands in only where TF has none.
    """
    frame, base = frame_name(settings.global_frame_id), frame_name(settings.base_frame_id)
    if not base and odom_topic:
        firsts = (message.child_frame_id for _, _, message in _messages(bag, {odom_topic}))
        base = frame_name(next(firsts, ""))
    base = base or _USUAL_BASE
    topics = {each for each in (topic, find(bag, f"{topic}_static")) if each}
    rows = list(_composed(_links(bag, topics), frame, base))
    if not rows and odom_topic:
        rows = list(_composed(_links(bag, topics | {odom_topic}), frame, base))
    return rows


def _links(bag: BagReader, topics: set[str]) -> Iterator[_Link]:
    for _, arrival, message in _messages(bag, topics):
        for each in getattr(message, "transforms", [message]):
            if hasattr(each, "transform"):
                transform = read_transform(each.transform.translation, each.transform.rotation)
            else:
                transform = read_transform(each.pose.pose.position, each.pose.pose.orientation)
            stamp, parent = read_header(each)
            if transform is not None:
                yield _Link(stamp or arrival, parent, frame_name(each.child_frame_id), transform)


def _composed(links: Iterator[_Link], frame: str, base: str) -> Iterator[tuple[float, ...]]:
    """A pose whenever a link below the correction has moved the base."""
    tree, last_stamp, last_pose = FrameTree(), -math.inf, None
    for stamp, parent, child, transform in links:
        tree.add(parent, child, Stamped(stamp, transform), static=True)  # The latest holds.
        if (found := tree.lookup(base, frame, stamp)) is None:
            continue
        pose, is_correction = _level(found.matrix), parent == frame and child != base
        if pose != last_pose and not is_correction and abs(stamp - last_stamp) >= _TF_PERIOD:
            last_stamp = stamp
            yield stamp, *pose, 0.0
        last_pose = pose


def _level(matrix: Array) -> tuple[float, float, float]:
    return matrix[0, 3], matrix[1, 3], math.atan2(matrix[1, 0], matrix[0, 0])
