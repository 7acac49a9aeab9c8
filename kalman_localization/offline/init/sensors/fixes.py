"""Position fixes, told apart from the other poses that a robot publishes."""

from collections.abc import Sequence

import numpy as np

from kalman_localization.inputs.common.headers import read_header
from kalman_localization.inputs.readings.poses import read_pose
from kalman_localization.offline.init.draft import Draft
from kalman_localization.offline.init.estimates import why_not_a_fix
from kalman_localization.offline.init.noise import scatter
from kalman_localization.offline.init.robot import Robot, is_global
from kalman_localization.offline.init.samples import Topic
from kalman_localization.offline.init.sensors.candidate import Candidate, Unusable

_FEWEST = 10
"""Messages. Fewer are clicks in RViz."""
_SMOOTH = 0.002
"""Metres of scatter. Positioning kits have more, and simulators and filters less."""


def find_fixes(topic: Topic, robot: Robot, draft: Draft, others: Sequence[Candidate]) -> Candidate:
    """Raises Unusable unless the topic may be a kit's own measurements.

    `others` are the sensors found so far.
    """
    frame = read_header(topic.messages[0])[1]
    if why := why_not_a_fix(topic):
        raise Unusable(why)
    if len(topic.messages) < _FEWEST:
        raise Unusable("it has too few messages to be a sensor")
    moves_along = frame and (robot.carries(frame) or "optical" in frame)
    if moves_along or (frame == robot.odom_frame and not is_global(frame)):
        raise Unusable(f"its frame {frame} is not a global frame, which position fixes need")
    places = np.array([read_pose(message)[0][:2] for message in topic.messages])
    stamps = [read_header(m)[0] or t for m, t in zip(topic.messages, topic.arrivals, strict=True)]
    noise = scatter([(np.array(stamps), places[:, axis]) for axis in (0, 1)])
    if others and (noise or 0.0) < _SMOOTH:
        raise Unusable(
            "it has so little noise that it seems to be ground truth or another localizer's output"
        )
    if frame not in ("", robot.global_frame):
        if others:
            raise Unusable(f"its frame {frame} is not the global frame, {robot.global_frame}")
        robot.global_frame = frame
        draft.guess(
            "global_frame_id", frame, f"This is the frame of the position fixes on {topic.name}."
        )
    candidate = Candidate.on("fixes", topic)
    why = (
        "This topic is assumed to hold position fixes from a positioning system. Remove this "
        "sensor if the topic is ground truth or a localizer's output."
    )
    candidate.guess("topic", topic.name, why)
    if not hasattr(topic.messages[0], "child_frame_id"):
        candidate.guess(
            "mount.x",
            0.0,
            "Position fixes do not say where on the robot the antenna is. Set mount.x and "
            "mount.y, in metres.",
        )
    return candidate
