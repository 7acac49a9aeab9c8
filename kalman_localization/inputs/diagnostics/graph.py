"""What the ROS graph says about a topic's publishers."""

from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

from kalman_localization.inputs.common.causes import Cause
from kalman_localization.inputs.common.checks import listed
from kalman_localization.inputs.common.findings import Finding


class Publisher(NamedTuple):
    """A node's full name, and the type that it publishes."""

    node: str
    type: str


Graph = Mapping[str, Sequence[Publisher]]
"""The publishers by topic, as the parameters spell it."""


def type_cause(
    graph: Graph, topics: Iterable[str], wanted: str, parameter: str, is_type: bool = False
) -> Cause | None:
    """A topic whose publishers all have another type. `parameter` names the topic, or its type."""
    for topic in topics:
        types = sorted({publisher.type for publisher in graph.get(topic, ())})
        if types and wanted not in types:
            blanks = {"topic": topic, "found": listed(types), "wanted": wanted, "name": parameter}
            explains = (Finding.SILENT, Finding.NO_ODOMETRY, Finding.NO_GYRO)
            cure = {parameter: types[0]} if is_type and len(types) == 1 else {}
            return Cause(Finding.WRONG_TYPE, blanks, cure, explains)
    return None
