"""A GNSS receiver's fixes, and a heading from its second antenna or a compass."""

import re

import numpy as np

from kalman_localization.inputs.common.datum import Datum
from kalman_localization.inputs.fixes.satellites import why_unusable
from kalman_localization.localization.options import SensorOptions
from kalman_localization.offline.init.estimates import RECEIVER_WORDS, why_not_a_fix
from kalman_localization.offline.init.motion import has_gyro
from kalman_localization.offline.init.noise import MARGIN
from kalman_localization.offline.init.robot import Robot
from kalman_localization.offline.init.samples import Topic
from kalman_localization.offline.init.sensors.candidate import Candidate, Unusable
from kalman_localization.offline.init.sensors.vetting import vet

_HEADING = re.compile(r"heading|compass", re.I)


def find_receiver(topic: Topic, robot: Robot) -> Candidate:
    """Vetted. Gives the robot a datum among the fixes, if it has none yet."""
    if why := why_not_a_fix(topic):
        raise Unusable(why)
    if not (good := [each for each in topic.messages if not why_unusable(each)]):
        raise Unusable("none of its messages has a solution")
    if robot.globe.datum is None:
        # Not simply the first, which may be a cold receiver's last known place.
        places = np.array([(each.latitude, each.longitude) for each in good])
        is_near = np.abs(places - np.median(places, axis=0)).max(axis=1) < 0.1
        robot.globe.datum = Datum.at_fix(good[int(is_near.argmax())])
    candidate = vet(Candidate.on("gnss", topic), robot)
    if not any(each.position_covariance[0] > 0 or getattr(each, "err_horz", 0) for each in good):
        _guess_noise(candidate)
    return candidate


def _guess_noise(candidate: Candidate) -> None:
    """A receiver smooths its fixes, so their scatter says little of their error."""
    usual = min(each.fix.var_x for each in candidate.readings if each.fix) ** 0.5
    std = float(f"{max(usual, MARGIN * (candidate.scatter_of_fixes() or 0.0)):.2g}")
    why = (
        "The messages state no accuracy, so this is what is usual for their status, or what their "
        "scatter shows if that is more. Set it to the receiver's accuracy at its best, in metres."
    )
    # The default would count as unset.
    candidate.guess("position_std", std + 0.01 * (std == SensorOptions.position_std), why)


def is_heading(topic: Topic) -> bool:
    """Whether an IMU's topic holds a heading from east. A plain IMU's counts from anywhere."""
    is_named = _HEADING.search(topic.name) or RECEIVER_WORDS.search(topic.name)
    return bool(is_named) and not (has_gyro(topic) or why_not_a_fix(topic))


def find_heading(topic: Topic, robot: Robot) -> Candidate:
    """Vetted."""
    candidate = Candidate.on("heading", topic)
    why = (
        "This orientation is assumed to count from east. If the antennas or the compass do not "
        "point forwards, and TF does not say so, set mount.yaw."
    )
    candidate.guess("topic", topic.name, why)
    return vet(candidate, robot)
