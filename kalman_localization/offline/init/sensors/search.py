"""Every beacon sensor that a bag's topics may hold."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from kalman_localization.errors import InputError
from kalman_localization.inputs.common import drops
from kalman_localization.inputs.fixes.positions import FIX_TYPES
from kalman_localization.inputs.parameters.sensor_settings import ReflectorSettings
from kalman_localization.inputs.sensors.catalog import BUILT_IN, CLOUD_TYPE, TF_TYPE, preset_name
from kalman_localization.inputs.sensors.topics import IMU_TYPE
from kalman_localization.offline.init.draft import Draft
from kalman_localization.offline.init.estimates import why_not_measured
from kalman_localization.offline.init.robot import Robot
from kalman_localization.offline.init.samples import Topic
from kalman_localization.offline.init.sensors.candidate import Candidate, Unusable
from kalman_localization.offline.init.sensors.fixes import find_fixes
from kalman_localization.offline.init.sensors.ranges import RANGE_TYPES, find_anchors
from kalman_localization.offline.init.sensors.reflectors import find_reflectors
from kalman_localization.offline.init.sensors.tags import find_tags
from kalman_localization.offline.init.sensors.unknown import find_fields
from kalman_localization.offline.init.sensors.vetting import admit, vet

_SCAN_TYPE = "sensor_msgs/msg/LaserScan"
_DRAWN_TYPES = ("visualization_msgs/msg/MarkerArray", "geometry_msgs/msg/PoseArray")
"""Often a second view of a detector's own messages, so they come last."""


def add_sensors(topics: Sequence[Topic], robot: Robot, draft: Draft) -> None:
    """Each topic ends up in a sensor or, if it could have, among those left out."""
    found = [
        candidate
        for topic in topics
        if topic.type == TF_TYPE and topic.name.endswith("/tf")
        for candidate in find_tags(topic, robot)
    ]
    found += find_anchors([topic for topic in topics if topic.type in RANGE_TYPES], robot, draft)
    for topic in sorted(topics, key=lambda each: (each.type in _DRAWN_TYPES, len(each.name))):
        if topic.type not in (TF_TYPE, IMU_TYPE, *RANGE_TYPES, *FIX_TYPES):
            with _or_left_out([topic], draft):
                found.append(_beacons_on(topic, robot))
    vetted = []
    for candidate in found:
        with _or_left_out(candidate.topics, draft):
            vetted.append(vet(candidate, robot))
    for topic in topics:
        if topic.type in FIX_TYPES:
            with _or_left_out([topic], draft):
                vetted.append(vet(find_fixes(topic, robot, draft, vetted), robot))
    admit(vetted, robot, draft)


@contextmanager
def _or_left_out(topics: Sequence[Topic], draft: Draft) -> Iterator[None]:
    """One odd topic must not cost the user the rest of the file."""
    try:
        yield
    except (Unusable, InputError) as error:
        draft.left_out |= {topic.name: str(error) for topic in topics}
    except drops.MALFORMED as error:
        draft.left_out |= {topic.name: f"it could not be read ({error})" for topic in topics}


def _beacons_on(topic: Topic, robot: Robot) -> Candidate:
    if why := why_not_measured(topic):
        raise Unusable(why)
    if topic.type == _SCAN_TYPE:
        return find_reflectors(topic)
    if topic.type == CLOUD_TYPE:
        largest = max(topic.messages, key=lambda cloud: cloud.width * cloud.height)
        names = {field.name for field in largest.fields}
        is_large = largest.width * largest.height >= ReflectorSettings().min_cloud_size
        if is_large and not names & {"bearing", "id"}:
            return find_reflectors(topic)
        if not (names & {"range", "bearing"} or {"x", "y"} <= names):
            return find_fields(topic, robot, "beacons")
    elif topic.type not in BUILT_IN and not preset_name(topic.type):
        return find_fields(topic, robot, "beacons")
    return Candidate.on("beacons", topic)
