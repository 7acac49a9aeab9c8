"""A kit's position fixes, told apart from the other poses that a robot publishes."""

import re
from collections.abc import Sequence

import numpy as np

from kalman_localization.inputs.common.checks import listed
from kalman_localization.inputs.common.headers import read_header
from kalman_localization.inputs.fixes.degrees import may_be_degrees
from kalman_localization.inputs.parameters.sensor_settings import SensorSettings
from kalman_localization.inputs.readings.fields import FieldDecoder
from kalman_localization.inputs.sensors.catalog import fields_of, gives_fixes
from kalman_localization.offline.init.estimates import IS_TRUTH, is_motion_capture, why_not_a_fix
from kalman_localization.offline.init.robot import Robot, is_global
from kalman_localization.offline.init.samples import BARE_PLACE_TYPES, Topic
from kalman_localization.offline.init.sensors import roles
from kalman_localization.offline.init.sensors.bodies import likeliest_body, travels
from kalman_localization.offline.init.sensors.candidate import Candidate, Unusable
from kalman_localization.offline.init.sensors.columns import tables_of, words
from kalman_localization.offline.init.sensors.vetting import vet

_FEWEST = 10
"""Messages. Fewer are clicks in RViz."""
_SMOOTH = 0.002
"""Metres of scatter. Positioning kits have more, and simulators and filters less."""
_PLACE_WORDS = re.compile(r"pos|locat|hedge|fix", re.I)
_UNITS = {0.01: "centimetres", 0.001: "millimetres"}
_UNIT_TOLERANCE = 3.0
"""The factor by which the fixes' extent may differ from the odometry's."""


def may_hold_fixes(topic: Topic) -> bool:
    """By its type alone."""
    return gives_fixes(SensorSettings(type=topic.type)) or topic.type in BARE_PLACE_TYPES


def find_fixes(topic: Topic, robot: Robot, others: Sequence[Candidate]) -> Candidate:
    """Vetted. Raises Unusable unless the topic may be a kit's own measurements.

    `others` are the sensors found so far.
    """
    frame = read_header(topic.messages[0])[1]
    if why := why_not_a_fix(topic) or IS_TRUTH * bool(others and is_motion_capture(topic)):
        raise Unusable(why)
    if len(topic.messages) < _FEWEST:
        raise Unusable("it has too few messages to be a sensor")
    moves_along = frame and (robot.carries(frame) or "optical" in frame)
    if moves_along or (frame == robot.odom_frame and not is_global(frame)):
        raise Unusable(f"its frame {frame} is not a global frame, which position fixes need")
    own_frame = robot.global_frame if robot.relates(frame) else frame
    candidate = _read(topic, robot.in_frame(own_frame))
    if others and (candidate.scatter_of_fixes() or 0.0) < _SMOOTH:
        raise Unusable(
            "it has so little noise that it seems to be ground truth or another localizer's output"
        )
    if others and own_frame != robot.global_frame:
        raise Unusable(
            f"its frame {frame} is not the global frame, {robot.global_frame}, and TF does not "
            "relate the two"
        )
    candidate.global_frame = own_frame
    _ask_for_checks(candidate, topic)
    return candidate


def _read(topic: Topic, robot: Robot) -> Candidate:
    """With the paths, the body and the unit that it takes."""
    candidate = Candidate.on("fixes", topic)
    if topic.type in BARE_PLACE_TYPES:
        candidate.set("fields.fix", ".")
    elif not may_hold_fixes(topic):
        candidate.guess("fields.fix", _path_of_place(topic), "These fields look like a position.")
    if len(bodies := _bodies(candidate, robot)) > 1:
        candidate = likeliest_body(bodies, robot)
    driven, moved = travels(vet(candidate, robot), robot)
    x, y = np.median([each.fix[:2] for each in candidate.readings if each.fix], axis=0).tolist()
    if may_be_degrees(x, y, moved, driven):
        raise Unusable(
            "its x and y seem to be a latitude and a longitude, and not metres, so record the "
            "receiver's sensor_msgs/msg/NavSatFix instead"
        )
    for unit, name in _UNITS.items():
        if driven > 1.0 and 1 / _UNIT_TOLERANCE < unit * moved / driven < _UNIT_TOLERANCE:
            why = f"The fixes agree with the odometry's motion if they are in {name}."
            candidate.guess("fields.length_unit", unit, why)
            return vet(candidate, robot)
    return candidate


def _path_of_place(topic: Topic) -> str:
    """In a type that has no preset."""
    columns = next((each for each in tables_of(topic) if not each.list_path), None)
    values = columns.columns() if columns else {}
    if any(words(path) & {"lat", "latitude"} for path in values):
        raise Unusable(
            "it has a latitude, which is read only from sensor_msgs/msg/NavSatFix and "
            "gps_msgs/msg/GPSFix, so record one of those"
        )
    path = roles.position_column(values)[0]
    if not (path and _PLACE_WORDS.search(f"{topic.name} {topic.type}")):
        raise Unusable(
            f"no fields of {topic.type} look like observations of beacons, or like fixes"
        )
    return path


def _bodies(candidate: Candidate, robot: Robot) -> list[Candidate]:
    """One for each name that the messages locate."""
    source, (topic,) = robot.source(candidate.values), candidate.topics
    if not (fields := fields_of(source.settings)).id:
        return []
    decoder = FieldDecoder(source, fields)
    columns = (decoder.columns(message, topic.name) for message in topic.messages)
    names = sorted({str(name) for each in columns for name in each.get("id", ())})
    bodies = [Candidate.on(candidate.name, topic) for _ in names]
    for body, name in zip(bodies, names, strict=True):
        why = f"The messages locate {listed(names)}, and this one moves most as the robot does."
        body.guess("fields.where", f"{fields.id} == {name}", why)
    return bodies


def _ask_for_checks(candidate: Candidate, topic: Topic) -> None:
    why = (
        "This topic is assumed to hold position fixes from a positioning system. Remove this "
        "sensor if the topic is ground truth or a localizer's output."
    )
    if is_motion_capture(topic):
        why = "This motion capture is used because the bag has no other sensor."
    candidate.guess("topic", topic.name, why)
    if not hasattr(topic.messages[0], "child_frame_id"):
        candidate.guess(
            "mount.x",
            0.0,
            "Position fixes do not say where on the robot the antenna is. Set mount.x and "
            "mount.y, in metres.",
        )
