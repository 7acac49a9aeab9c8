"""Which topics of a bag the pipeline's subscriptions mean.

A bag does not say in which namespace the node ran. So a relative name is looked for in every
namespace, and the odometry's topic, or else the first sensor's, then decides which robot the other
names belong to.
"""

from collections.abc import Collection, Mapping, Sequence
from pathlib import PurePosixPath

from kalman_localization.errors import InputError
from kalman_localization.inputs.pipeline import Subscription
from kalman_localization.inputs.sensors.catalog import IMU_TYPE
from kalman_localization.inputs.settings import ODOMETRY_TYPE
from kalman_localization.offline.bags.reader import BagReader

OPTIONAL = ("initialpose", "/tf_static", "/tf")
"""The subscriptions that a run can do without."""

_TF_TYPES = {"tf2_msgs/msg/TFMessage", "tf/msg/tfMessage"}
_MAX_LISTED = 200


def resolve(
    bag: BagReader, subscriptions: Sequence[Subscription], odom_topic: str | None
) -> dict[str, str]:
    """The bag's topic for each subscription that it has, by the subscription's name.

    The first is the robot's anchor: the odometry if there is any, or else a sensor.
    """
    own = [each for each in subscriptions if each.topic not in OPTIONAL]
    sensors = [each.topic for each in own if each.topic != odom_topic and each.type != IMU_TYPE]
    # Position fixes of the odometry's type are neither it nor the sign of another robot.
    fixes = [each.topic for each in own if each.topic in sensors and each.type == ODOMETRY_TYPE]
    found: dict[str, str] = {}
    for subscription in (*own, *(each for each in subscriptions if each not in own)):
        name, anchor = subscription.topic, anchor_of(found)
        if name in OPTIONAL:
            topic = _above(_topics(bag), name, anchor or "/")
        else:
            taken = _meant_by_others(bag, name, fixes if odom_topic else [])
            if odom_topic in found and subscription.type == ODOMETRY_TYPE:
                taken.add(found[odom_topic])
            topic = find(bag, name, anchor, taken)
        if topic is not None and _has_type(bag, topic, subscription, odom_topic):
            found[name] = topic
        elif name == odom_topic == "/tf":
            raise InputError(
                f"{bag.path}: motion_source is tf, but there is no /tf. {listing(bag)}"
            )
        elif name == odom_topic:
            raise InputError(
                f"{bag.path}: no odometry topic {name!r}; set odom_topic, or set motion_source "
                f"to tf or none. {listing(bag)}"
            )
        elif subscription.type == IMU_TYPE:
            problem = f"no IMU topic {name!r}, so there is no gyro; set imu_topic"
            bag.warn(f"{bag.path}: {problem}. {listing(bag)}")
    # With no topic of their own, the sensors are tags on TF.
    _check_sensors(bag, sensors or ["/tf"], found)
    return found


def anchor_of(found: Mapping[str, str]) -> str | None:
    """The topic that tells which robot is meant, among those that `resolve` found."""
    return next(iter(found.values()), None)


def find(
    bag: BagReader, name: str, anchor: str | None = None, taken: Collection[str] = ()
) -> str | None:
    """The topic that `name` means for the robot of `anchor`. A relative one is never `taken`."""
    if name.startswith("/"):
        return name if name in _topics(bag) else None
    topics = _topics(bag).difference(taken)
    if topic := _above(topics, name, anchor or "/"):
        return topic
    matches = sorted(topic for topic in topics if topic.endswith(f"/{name}"))
    if anchor:
        matches = [topic for topic in matches if not of_another_robot(topic, anchor, topics)]
    if len(matches) > 1:
        raise InputError(
            f"{bag.path}: topic {name!r} could be {' or '.join(matches)}; give its full name"
        )
    return matches[0] if matches else None


def listing(bag: BagReader) -> str:
    """The bag's topics, to end a message with."""
    topics = sorted({(channel.topic, channel.type) for channel in bag.channels})
    lines = [f"\n  {topic}  ({kind}, {bag.counts[topic]:,} messages)" for topic, kind in topics]
    rest = f"\n  and {len(lines) - _MAX_LISTED:,} more" if len(lines) > _MAX_LISTED else ""
    return f"The bag's topics:{''.join(lines[:_MAX_LISTED]) or ' none'}{rest}"


def _topics(bag: BagReader) -> set[str]:
    return {channel.topic for channel in bag.channels}


def _meant_by_others(bag: BagReader, name: str, others: Sequence[str]) -> set[str]:
    """The topics that other names fit better: `kit/odom` leaves /kit/odom to no plain `odom`."""
    ends = tuple(f"/{other}" for other in others if not f"/{name}".endswith(f"/{other}"))
    return {topic for topic in _topics(bag) if topic in others or topic.endswith(ends)}


def _above(topics: Collection[str], name: str, anchor: str) -> str | None:
    """`name` in the namespace of `anchor`, or else in the nearest one that holds that."""
    namespaces = [*PurePosixPath(anchor).parents, PurePosixPath("/")]
    candidates = (str(namespace / name.lstrip("/")) for namespace in namespaces)
    return next((topic for topic in candidates if topic in topics), None)


def of_another_robot(topic: str, anchor: str, topics: Collection[str]) -> bool:
    """Whether the topic is in a namespace, not ours, that has an anchor of its own."""
    ours = PurePosixPath(anchor)
    foreign = set(PurePosixPath(topic).parents) - set(ours.parents)
    return any(
        other.startswith(f"{namespace}/") and other.endswith(f"/{ours.name}")
        for namespace in foreign
        for other in topics
    )


def _has_type(
    bag: BagReader, topic: str, subscription: Subscription, odom_topic: str | None
) -> bool:
    """Only an optional topic may have another type, and is then left out."""
    types = {channel.type for channel in bag.channels if channel.topic == topic}
    accepted = _TF_TYPES if subscription.type in _TF_TYPES else {subscription.type}
    if types & accepted:
        return True
    problem = f"{bag.path}: topic {topic} is {', '.join(sorted(types))}, not {subscription.type}"
    if subscription.topic in OPTIONAL:
        bag.warn(problem)
        return False
    cure = "imu_topic" if subscription.type == IMU_TYPE else "the sensor's type or topic"
    cure = "odom_topic or odom_type" if subscription.topic == odom_topic else cure
    raise InputError(f"{problem}; set {cure}. {listing(bag)}")


def _check_sensors(bag: BagReader, names: Sequence[str], found: Collection[str]) -> None:
    """One silent sensor among several is a fact of the run. All of them is a wrong name."""
    missing = [repr(name) for name in names if name not in found]
    problem = f"{bag.path}: no sensor topic {', '.join(missing)}; set the sensor's topic. "
    if len(missing) == len(names):
        raise InputError(problem + listing(bag))
    if missing:
        bag.warn(problem + listing(bag))
