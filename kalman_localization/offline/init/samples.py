"""A bounded sample of each topic of a bag, spread over the whole recording."""

import math
from collections import Counter
from dataclasses import dataclass, field
from typing import Any

from kalman_localization.errors import InputError
from kalman_localization.inputs.sensors.catalog import BUILT_IN, TF_TYPE
from kalman_localization.inputs.sensors.presets import PRESETS
from kalman_localization.inputs.settings import ODOMETRY_TYPE, TWIST_TYPES
from kalman_localization.offline.bags.deserializer import Deserializer
from kalman_localization.offline.bags.reader import BagReader
from kalman_localization.offline.bags.storage.records import Channel
from kalman_localization.offline.workspace.progress import progress

ROS_PACKAGES = [
    "action_msgs",
    "actionlib_msgs",
    "bond",
    "control_msgs",
    "diagnostic_msgs",
    "dynamic_reconfigure",
    "gazebo_msgs",
    "geometry_msgs",
    "lifecycle_msgs",
    "map_msgs",
    "nav2_msgs",
    "nav_msgs",
    "rcl_interfaces",
    "rosbag2_interfaces",
    "rosgraph_msgs",
    "sensor_msgs",
    "statistics_msgs",
    "std_msgs",
    "stereo_msgs",
    "trajectory_msgs",
    "visualization_msgs",
]
"""Of these, only the types that the localizer knows, or that are named here, can matter."""
BARE_PLACE_TYPES = tuple(
    f"geometry_msgs/msg/{name}"
    for name in ("Point", "Point32", "Pose", "Pose2D", "PoseWithCovariance")
)
"""They have no header, and hold a kit's fixes as well as anything else."""
ARRAY_TYPES = tuple(
    f"std_msgs/msg/{name}MultiArray" for name in ("Float32", "Float64", "Int32", "UInt32", "UInt16")
)
_MOTION_TYPES = (ODOMETRY_TYPE, *TWIST_TYPES)
_OLD_CLOUD_TYPE = "sensor_msgs/msg/PointCloud"
_ROS1_TF_TYPE = "tf/msg/tfMessage"
_RUN = 31
"""Messages kept in a row, to show how values change. A prime, lest it beat with a publisher."""
_USUAL, _MESSAGES = 600, dict.fromkeys((TF_TYPE, *_MOTION_TYPES), 6000)
"""Messages kept of a topic. Tags may be a small share of /tf, and the odometry is a path."""
_MAX_BYTES, _MAX_TF_BYTES = 48 * 2**20, 4 * 2**20
"""Kept of a topic: some dozens of a 3D lidar's clouds. Transforms grow tenfold when decoded."""


@dataclass
class Topic:
    """A topic and its sample."""

    name: str
    type: str
    messages: list[Any] = field(default_factory=list)
    arrivals: list[float] = field(default_factory=list)
    problem: str = ""
    """Why its messages cannot be decoded, if that is known."""


def sample_topics(bag: BagReader) -> list[Topic]:
    """The topics that have messages and may matter, by name."""
    topics = {
        channel.topic: Topic(
            channel.topic, TF_TYPE if channel.type == _ROS1_TF_TYPE else channel.type
        )
        for channel in sorted(bag.channels, key=lambda each: (each.topic, each.type))
        if bag.counts[channel.topic] and _may_matter(channel.type)
    }
    decoders: dict[Channel, Deserializer] = {}
    for channel in bag.channels:
        if (topic := topics.get(channel.topic)) and channel.type in (topic.type, _ROS1_TF_TYPE):
            try:
                decoders[channel] = Deserializer(bag.path, channel)
            except InputError as error:
                topic.problem = str(error).partition(channel.topic)[2].lstrip(": ")
    counts: Counter[tuple[str, int]] = Counter()
    sizes: Counter[tuple[str, int]] = Counter()
    total = sum(bag.counts[name] for name in topics)
    for channel, time, data in progress(bag.records(topics), total, "bag", "messages"):
        topic = topics[name := channel.topic]
        # On /tf, a robot's many joints must not crowd out its few tags, so sizes are counted apart.
        is_tf = topic.type == TF_TYPE
        counts[kind := (name, is_tf * len(data).bit_length())] += 1
        sizes[kind] += len(data)
        room = (_MAX_TF_BYTES if is_tf else _MAX_BYTES) * counts[kind] / (sizes[kind] or 1)
        wanted = min(_MESSAGES.get(topic.type, _USUAL), room)
        run = 1 if topic.type in _MOTION_TYPES or wanted < _USUAL else _RUN
        is_due = (counts[kind] - 1) // run % math.ceil(bag.counts[name] / wanted) == 0
        if is_due and channel in decoders and (message := decoders[channel](data)) is not None:
            topic.messages.append(message)
            topic.arrivals.append(time / 1e9)
    return list(topics.values())


def _may_matter(kind: str) -> bool:
    known = (*BUILT_IN, *PRESETS, *TWIST_TYPES, *BARE_PLACE_TYPES, *ARRAY_TYPES, _OLD_CLOUD_TYPE)
    return kind in known or kind.partition("/")[0] not in ROS_PACKAGES
