"""Field paths for a message type that has no preset."""

import re

import numpy as np

from kalman_localization.inputs.common.headers import read_header
from kalman_localization.offline.init.robot import Robot, is_global
from kalman_localization.offline.init.samples import Topic
from kalman_localization.offline.init.sensors import roles
from kalman_localization.offline.init.sensors.candidate import Candidate, Unusable
from kalman_localization.offline.init.sensors.columns import Table, tables_of, words
from kalman_localization.offline.init.sensors.units import Series, length_unit

_BEACON_WORDS = re.compile(
    r"landmark|beacon|anchor|marker|fiducial|reflector|aruco|uwb|ranging|tag", re.I
)


def find_fields(topic: Topic, robot: Robot, name: str) -> list[Candidate]:
    """The reading of the messages that has most for it, if any has enough."""
    found = [_read_as(table, topic, robot, name) for table in tables_of(topic)]
    evidence, candidate = max(found, key=lambda each: each[0], default=(0, None))
    return [candidate] if evidence and candidate else []


def _read_as(table: Table, topic: Topic, robot: Robot, name: str) -> tuple[int, Candidate]:
    """How much speaks for this table, which is zero if too little does, and its parameters."""
    candidate, columns = Candidate.on(name, topic), table.columns()
    is_cloud = hasattr(topic.messages[0], "point_step")
    if table.list_path not in ("", "[]"):
        candidate.set("fields.list", table.list_path)
    if _has_differences(topic, columns):
        raise Unusable(
            "it seems to hold time differences of arrival, which need fields.range_difference, "
            "fields.id and fields.reference_id"
        )
    id_path, confirmed = roles.id_column(columns, robot.beacons)
    ids = columns.pop(id_path, [])
    series = Series.of(list(zip((time for time, _ in table.rows), ids, strict=False)), robot.path)
    position, distances = roles.position_column(columns)
    range_path = roles.range_column(columns, series)
    ranges, unit, basis = None, 1.0, ""
    if range_path:
        unit, basis = length_unit(range_path, columns[range_path], series, robot.beacons)
        ranges = unit * np.array(columns.pop(range_path), float)
    bearing, angle_unit, angle_basis = roles.bearing_column(columns, ranges, series)
    if position and not (range_path and bearing):
        range_path = bearing = ""
        unit, basis = length_unit(position, distances, series, robot.beacons)
        if not is_cloud:  # Whose x, y and z are read without being named.
            candidate.guess(
                "fields.position", position, "This is the only field that holds a position."
            )
    if range_path:
        candidate.guess("fields.range", range_path, basis)
    if bearing:
        candidate.guess("fields.bearing", bearing, angle_basis)
        if elevation := roles.elevation_column(columns):
            candidate.guess(
                "fields.elevation", elevation, "The elevation is assumed to be positive upwards."
            )
        if angle_unit != 1:
            candidate.set("fields.angle_unit", angle_unit)
    if unit != 1:
        candidate.guess("fields.length_unit", unit, basis)
    if confirmed:
        candidate.set("fields.id", id_path)
    elif id_path:
        candidate.guess("fields.id", id_path, "This field was chosen by its name alone.")
    measures = 2 if position else bool(range_path) + bool(bearing)
    is_named = bool(_BEACON_WORDS.search(f"{topic.name} {topic.type} {table.list_path}"))
    # A lone range or bearing needs an id, and a lone position may be the robot's own.
    frame = read_header(topic.messages[0])[1]
    is_seen = bool(position and (table.list_path or (frame and not is_global(frame))))
    is_enough = confirmed or bool(range_path and bearing) or (is_named and bool(id_path or is_seen))
    return (measures + bool(id_path) + 2 * confirmed) * bool(measures and is_enough), candidate


def _has_differences(topic: Topic, columns: roles.Columns) -> bool:
    """Their sign is anyone's guess, and as ranges they would give a wrong pose."""
    named = (words(path) for path in columns)
    in_fields = any(each & {"diff", "difference"} and each & roles.RANGE for each in named)
    return in_fields or "tdoa" in f"{topic.name} {topic.type} {list(columns)}".lower()
