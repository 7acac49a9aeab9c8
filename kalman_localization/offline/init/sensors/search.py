"""Every sensor that a bag's topics may hold."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from kalman_localization.errors import InputError
from kalman_localization.inputs.common import drops
from kalman_localization.inputs.fixes.satellites import SATELLITE_TYPES
from kalman_localization.inputs.parameters.sensor_settings import ReflectorSettings
from kalman_localization.inputs.sensors.catalog import (
    BUILT_IN,
    CLOUD_TYPE,
    IMU_TYPE,
    TF_TYPE,
    preset_name,
)
from kalman_localization.inputs.settings import TWIST_TYPES
from kalman_localization.offline.init.draft import Draft
from kalman_localization.offline.init.estimates import is_motion_capture, why_not_measured
from kalman_localization.offline.init.robot import Robot
from kalman_localization.offline.init.samples import ARRAY_TYPES, Topic
from kalman_localization.offline.init.sensors.bodies import likeliest_body
from kalman_localization.offline.init.sensors.candidate import Candidate, Unusable
from kalman_localization.offline.init.sensors.fixes import find_fixes, may_hold_fixes
from kalman_localization.offline.init.sensors.ranges import (
    find_anchors,
    is_named_as_radio,
    is_one_range,
)
from kalman_localization.offline.init.sensors.reflectors import find_reflectors
from kalman_localization.offline.init.sensors.satellites import (
    find_heading,
    find_receiver,
    is_heading,
)
from kalman_localization.offline.init.sensors.tags import find_tags
from kalman_localization.offline.init.sensors.unknown import find_fields
from kalman_localization.offline.init.sensors.vetting import admit, vet

_SCAN_TYPE = "sensor_msgs/msg/LaserScan"
_DRAWN_TYPES = ("visualization_msgs/msg/MarkerArray", "geometry_msgs/msg/PoseArray")
"""Often a second view of a detector's own messages, so they come last."""


def add_sensors(topics: Sequence[Topic], robot: Robot, draft: Draft) -> None:
    """Each topic ends up in a sensor or, if it could have, among those left out."""
    topics = [each for each in topics if _could_be_a_sensor(each)]
    found = _beacon_sensors([each for each in topics if not may_hold_fixes(each)], robot, draft)
    found += _receivers(topics, robot, draft)
    found += _kits(topics, robot, draft, found)
    if not len(robot.beacons):  # Of a kit's two views, its fixes need no survey.
        found.sort(key=lambda each: not each.readings[0].fix)
    admit(found, robot, draft)


def _could_be_a_sensor(topic: Topic) -> bool:
    if topic.type in ARRAY_TYPES:
        return is_named_as_radio(topic)
    return topic.type not in TWIST_TYPES


def _beacon_sensors(topics: Sequence[Topic], robot: Robot, draft: Draft) -> list[Candidate]:
    found = [
        candidate
        for topic in topics
        if topic.type == TF_TYPE and topic.name.endswith("/tf")
        for candidate in find_tags(topic, robot, draft)
    ]
    found += find_anchors([topic for topic in topics if is_one_range(topic)], robot, draft)
    for topic in sorted(topics, key=lambda each: (each.type in _DRAWN_TYPES, len(each.name))):
        if topic.type != TF_TYPE and not is_one_range(topic):
            with _or_left_out([topic], draft):
                found += _beacons_on(topic, robot)
    vetted = []
    for candidate in found:
        with _or_left_out(candidate.topics, draft):
            vetted.append(vet(candidate, robot))
    return vetted


def _receivers(topics: Sequence[Topic], robot: Robot, draft: Draft) -> list[Candidate]:
    """A heading from east is of use only beside them."""
    found = []
    for topic in sorted(topics, key=lambda each: (each.type != SATELLITE_TYPES[0], len(each.name))):
        if topic.type in SATELLITE_TYPES:
            with _or_left_out([topic], draft):
                found.append(find_receiver(topic, robot))
    for topic in topics if found else ():
        if topic.type == IMU_TYPE and is_heading(topic):
            with _or_left_out([topic], draft):
                found.append(find_heading(topic, robot))
                del draft.left_out[topic.name]
    return found


def _kits(
    topics: Sequence[Topic], robot: Robot, draft: Draft, others: Sequence[Candidate]
) -> list[Candidate]:
    """Motion capture comes last, since it counts only where nothing else does."""
    used = {topic.name for each in others for topic in each.topics}
    found: list[Candidate] = []
    bodies: list[Candidate] = []
    for topic in sorted(topics, key=is_motion_capture):
        is_kit = may_hold_fixes(topic) and topic.type not in (IMU_TYPE, *SATELLITE_TYPES)
        if is_kit or (_has_no_preset(topic) and topic.name not in (*used, *draft.left_out)):
            with _or_left_out([topic], draft):
                kit = find_fixes(topic, robot, [*others, *found])
                if is_motion_capture(topic):
                    bodies.append(kit)
                else:
                    found.append(_in_its_frame(kit, robot, draft))
    if bodies:
        found.append(chosen := _in_its_frame(likeliest_body(bodies, robot), robot, draft))
        why = f"{chosen.topics[0].name} moves more as the robot does"
        draft.left_out |= {each.topics[0].name: why for each in bodies if each is not chosen}
    return found


def _in_its_frame(kit: Candidate, robot: Robot, draft: Draft) -> Candidate:
    if kit.global_frame != robot.global_frame:
        robot.global_frame = kit.global_frame
        why = f"This is the frame of the position fixes on {kit.topics[0].name}."
        draft.guess("global_frame_id", kit.global_frame, why)
    return kit


def _has_no_preset(topic: Topic) -> bool:
    return topic.type not in BUILT_IN and not preset_name(topic.type)


@contextmanager
def _or_left_out(topics: Sequence[Topic], draft: Draft) -> Iterator[None]:
    """One odd topic must not cost the user the rest of the file."""
    try:
        yield
    except (Unusable, InputError) as error:
        draft.left_out |= {topic.name: str(error) for topic in topics}
    except drops.MALFORMED as error:
        draft.left_out |= {topic.name: f"it could not be read ({error})" for topic in topics}


def _beacons_on(topic: Topic, robot: Robot) -> list[Candidate]:
    """Empty for an unknown type that may yet hold fixes."""
    if why := why_not_measured(topic):
        raise Unusable(why)
    if topic.type in ARRAY_TYPES:
        raise Unusable("a bare array does not say what it holds")
    if topic.type == _SCAN_TYPE:
        return [find_reflectors(topic)]
    if topic.type == CLOUD_TYPE:
        largest = max(topic.messages, key=lambda cloud: cloud.width * cloud.height)
        names = {field.name for field in largest.fields}
        is_large = largest.width * largest.height >= ReflectorSettings().min_cloud_size
        if is_large and not names & {"bearing", "id"}:
            return [find_reflectors(topic)]
        if not (names & {"range", "bearing", "range_difference"} or {"x", "y"} <= names):
            if not (found := find_fields(topic, robot, "beacons")):
                raise Unusable("none of its fields look like observations of beacons")
            return found
    elif _has_no_preset(topic):
        return find_fields(topic, robot, "beacons")
    return [Candidate.on("beacons", topic)]
