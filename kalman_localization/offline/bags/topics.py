"""Which topics of a bag the pipeline's subscriptions mean.

A bag does not say in which namespace the node ran. So a relative name is looked for in every
namespace, and the odometry's topic then decides which robot the other names belong to.
"""

from collections.abc import Collection, Sequence
from pathlib import PurePosixPath

from kalman_localization.errors import InputError
from kalman_localization.inputs.pipeline import Subscription
from kalman_localization.offline.bags.reader import BagReader

OPTIONAL = ("initialpose", "/tf_static", "/tf")
"""The subscriptions that a run can do without."""

_ODOMETRY = "nav_msgs/msg/Odometry"
_TF_TYPES = {"tf2_msgs/msg/TFMessage", "tf/msg/tfMessage"}
_MAX_LISTED = 200


def resolve(bag: BagReader, subscriptions: Sequence[Subscription]) -> dict[str, str]:
    """The bag's topic for each subscription that it has, by the subscription's name."""
    odometry = next(each for each in subscriptions if each.type == _ODOMETRY)
    anchor = find(bag, odometry.topic)
    if anchor is None:
        raise InputError(
            f"{bag.path}: no odometry topic {odometry.topic!r}; set odom_topic. {listing(bag)}"
        )
    found = {}
    for subscription in subscriptions:
        name = subscription.topic
        topic = _above(bag, name, anchor) if name in OPTIONAL else find(bag, name, anchor)
        if topic is not None and _has_type(bag, topic, subscription):
            found[name] = topic
    names = [each.topic for each in subscriptions if each is not odometry]
    # With no topic of their own, the sensors are tags on TF.
    _check_sensors(bag, [name for name in names if name not in OPTIONAL] or ["/tf"], found)
    return found


def find(bag: BagReader, name: str, anchor: str | None = None) -> str | None:
    """The topic that `name` means for the robot whose odometry topic is `anchor`."""
    topics = {channel.topic for channel in bag.channels}
    if name.startswith("/"):
        return name if name in topics else None
    if topic := _above(bag, name, anchor or "/"):
        return topic
    matches = sorted(topic for topic in topics if topic.endswith(f"/{name}"))
    if anchor:
        matches = [topic for topic in matches if not _of_another_robot(topic, anchor, topics)]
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


def _above(bag: BagReader, name: str, anchor: str) -> str | None:
    """`name` in the namespace of `anchor`, or else in the nearest one that holds that."""
    topics = {channel.topic for channel in bag.channels}
    namespaces = [*PurePosixPath(anchor).parents, PurePosixPath("/")]
    candidates = (str(namespace / name.lstrip("/")) for namespace in namespaces)
    return next((topic for topic in candidates if topic in topics), None)


def _of_another_robot(topic: str, anchor: str, topics: Collection[str]) -> bool:
    """Whether the topic is in a namespace, not ours, that has its own odometry."""
    ours = PurePosixPath(anchor)
    foreign = set(PurePosixPath(topic).parents) - set(ours.parents)
    return any(
        other.startswith(f"{namespace}/") and other.endswith(f"/{ours.name}")
        for namespace in foreign
        for other in topics
    )


def _has_type(bag: BagReader, topic: str, subscription: Subscription) -> bool:
    """Only an optional topic may have another type, and is then left out."""
    types = {channel.type for channel in bag.channels if channel.topic == topic}
    accepted = _TF_TYPES if subscription.type in _TF_TYPES else {subscription.type}
    if types & accepted:
        return True
    problem = f"{bag.path}: topic {topic} is {', '.join(sorted(types))}, not {subscription.type}"
    if subscription.topic in OPTIONAL:
        bag.warn(problem)
        return False
    cure = "odom_topic" if subscription.type == _ODOMETRY else "the sensor's type or topic"
    raise InputError(f"{problem}; set {cure}. {listing(bag)}")


def _check_sensors(bag: BagReader, names: Sequence[str], found: Collection[str]) -> None:
    """One silent sensor among several is a fact of the run. All of them is a wrong name."""
    missing = [repr(name) for name in names if name not in found]
    problem = f"{bag.path}: no sensor topic {', '.join(missing)}; set the sensor's topic. "
    if len(missing) == len(names):
        raise InputError(problem + listing(bag))
    if missing:
        bag.warn(problem + listing(bag))
