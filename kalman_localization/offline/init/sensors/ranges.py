"""Anchors whose ranges come one a message, often on a topic each."""

import re
from collections import Counter, defaultdict
from collections.abc import Sequence

from kalman_localization.inputs.common.headers import read_header
from kalman_localization.inputs.parameters.sensor_settings import SensorSettings
from kalman_localization.inputs.readings.fields import TOPIC
from kalman_localization.inputs.sensors.catalog import fields_of
from kalman_localization.inputs.tags.id_prefix import best_prefix
from kalman_localization.offline.init.draft import Draft
from kalman_localization.offline.init.robot import Robot
from kalman_localization.offline.init.samples import Topic
from kalman_localization.offline.init.sensors.candidate import Candidate
from kalman_localization.offline.init.sensors.units import Series, length_unit

_RANGE_TYPES = ("sensor_msgs/msg/Range", "std_msgs/msg/Float64", "std_msgs/msg/Float32")

_RADIO = re.compile(r"uwb|anchor|beacon|dwm|range|dist", re.I)
_PROXIMITY = re.compile(r"sonar|ultraso|cliff|bump|proximity|(^|[/_])(ir|us)($|[/_\d])", re.I)
_PROXIMITY_REACH = 6.5
"""Metres. Sonars and infrared rangers reach no further, and radios do."""


def is_one_range(topic: Topic) -> bool:
    """Whether its messages hold one range each, and leave it to names to tell the anchor."""
    return topic.type in _RANGE_TYPES or fields_of(SensorSettings(type=topic.type)).id == TOPIC


def is_named_as_radio(topic: Topic) -> bool:
    """Most bare numbers are voltages and the like, which are not worth a word."""
    return bool(_RADIO.search(topic.name)) and not _PROXIMITY.search(topic.name)


def find_anchors(topics: Sequence[Topic], robot: Robot, draft: Draft) -> list[Candidate]:
    """One sensor for each antenna."""
    topics = [each for each in topics if _is_radio(each, draft)]
    frames = {each.name: {read_header(m)[1] for m in each.messages} for each in topics}
    names = {each.name: {*each.name.split("/"), *frames[each.name]} for each in topics}
    every_name = set().union(*names.values())
    prefix = ""
    if all(robot.beacons.index_of(name) is None for name in every_name):
        prefix = best_prefix(every_name, robot.beacons)[0]
    sharing = Counter(frame for each in frames.values() for frame in each)
    antennas = defaultdict(list)
    for topic in topics:
        parts = topic.name.split("/")
        rest = [part for part in parts if robot.beacons.index_of(part.removeprefix(prefix)) is None]
        if len(rest) < len(parts):  # The topic names the anchor, and what is left the antenna.
            key = "/".join(rest)
        elif len(frames[topic.name]) > 1:  # The frames name the anchors.
            key = topic.name
        else:
            key = next((frame for frame in frames[topic.name] if sharing[frame] > 1), "")
        antennas[topic.type, key].append(topic)
    return [_candidate(group, prefix, robot) for group in antennas.values()]


def _is_radio(topic: Topic, draft: Draft) -> bool:
    first = topic.messages[0]
    if hasattr(first, "data"):
        return is_named_as_radio(topic)
    if _PROXIMITY.search(topic.name) or 0 < getattr(first, "max_range", 0) <= _PROXIMITY_REACH:
        draft.left_out[topic.name] = "its name or short max_range suggests that it senses obstacles"
        return False
    return True


def _candidate(topics: Sequence[Topic], prefix: str, robot: Robot) -> Candidate:
    candidate = Candidate.on("uwb", *topics)
    if prefix:
        candidate.set(
            "id_prefix", prefix, "This text comes before the map's ids in the topic or frame names."
        )
    if hasattr(topics[0].messages[0], "data"):
        series = Series.of([(t, each.name) for each in topics for t in each.arrivals], robot.path)
        values = [message.data for each in topics for message in each.messages]
        unit, basis = length_unit("", values, series, robot.beacons)
        if unit != 1:
            candidate.guess("fields.length_unit", unit, basis)
    return candidate
