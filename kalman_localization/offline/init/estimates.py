"""Topics whose names show that they hold no measurements of the robot's."""

import re

from kalman_localization.offline.init.samples import Topic

_TRUTH = re.compile(r"truth|(^|[/_])(gt|true|p3d)($|[/_])|gazebo")
_COMMAND = re.compile(
    r"initialpose|goal|clicked|setpoint|target|waypoint|cmd|lookahead|teleop|(joy|key|nav)_vel"
)
_MOTION_CAPTURE = re.compile(r"mocap|motion_capture|vicon|optitrack|natnet|vrpn|qualisys")
_LOCALIZERS = r"amcl|slam|ekf|ukf|ndt|mcl|rtabmap|tracked_pose|locali[sz]|filtered|estimate"
_OWN_POSE_TYPE = "geometry_msgs/msg/PoseWithCovarianceStamped"
RECEIVER_WORDS = re.compile(r"gps|gnss|navsat|ublox|(^|[/_])fix", re.I)
IS_TRUTH = "its name suggests that it is ground truth, which you can give to replay as --truth"


def is_command(topic: Topic) -> bool:
    """By its name."""
    return bool(_COMMAND.search(topic.name.lower()))


def is_motion_capture(topic: Topic) -> bool:
    """By its name or its type's. Beside another sensor, that is there to give the truth."""
    return bool(_MOTION_CAPTURE.search(f"{topic.name} {topic.type}".lower()))


def why_not_measured(topic: Topic) -> str:
    """Empty unless the name shows it to be truth or a command."""
    return IS_TRUTH if is_motion_capture(topic) else _why_no_sensor(topic)


def why_not_a_fix(topic: Topic) -> str:
    """Motion capture may be one. A localizer's output may not, as it would be fed back."""
    if topic.name.rpartition("/")[2] == "pose" and topic.type == _OWN_POSE_TYPE:
        return "it has the name and type of this localizer's own output"
    if re.search(_LOCALIZERS, topic.name.lower()):
        return "its name suggests that it is a localizer's output"
    return _why_no_sensor(topic)


def _why_no_sensor(topic: Topic) -> str:
    if _TRUTH.search(topic.name.lower()):
        return IS_TRUTH
    return "its name suggests that it is a command" * is_command(topic)
