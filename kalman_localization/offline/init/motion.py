"""Choosing the odometry and the IMU."""

import math
import re
from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from kalman_localization.arrays import Array
from kalman_localization.inputs.common.headers import frame_name, read_header
from kalman_localization.inputs.fixes.satellites import SATELLITE_TYPES
from kalman_localization.inputs.frames.transform import planar_pose, read_transform
from kalman_localization.inputs.odometry.odometry_input import twist_in
from kalman_localization.inputs.odometry.odometry_link import is_named_as_base
from kalman_localization.inputs.sensors.catalog import IMU_TYPE, TF_TYPE
from kalman_localization.inputs.settings import ODOMETRY_TYPE, TWIST_TYPES
from kalman_localization.localization.se2 import Pose
from kalman_localization.offline.init.draft import Draft
from kalman_localization.offline.init.estimates import RECEIVER_WORDS, why_not_measured
from kalman_localization.offline.init.robot import Robot, is_global
from kalman_localization.offline.init.samples import Topic

_MEASURED = re.compile(r"odom|wheel|encoder|measured|feedback", re.I)
_LONGEST_STEP = 100.0
"""Metres or radians between two twists. More is garbage."""
_MIN_GRAVITY = 0.5
"""In m/s², or in g as some drivers send it. Less means that gravity was taken out."""


def choose_odometry(topics: Sequence[Topic], robot: Robot, draft: Draft) -> Topic | None:
    """Odometry in a global frame is left for the position fixes to judge."""
    usable = [
        topic
        for topic in topics
        if topic.type == ODOMETRY_TYPE
        and not why_not_measured(topic)
        and (_is_plain(topic) or not is_global(read_header(topic.messages[0])[1]))
    ]
    twists = [topic for topic in topics if _may_be_wheels(topic, topics, robot)]
    if not usable and _choose_tf(topics, robot, draft):
        draft.left_out |= {each.name: "the odometry on /tf is used instead" for each in twists}
        return None
    if not (usable or twists):
        why = (
            "The bag has no odometry, on a topic or on /tf. If the robot has odometry, record a "
            "bag that includes it."
        )
        draft.guess("motion_source", "none", why)
        if robot.base_frame != "base_link":
            draft.set("base_frame_id", robot.base_frame)
        return None
    chosen, *others = sorted(
        usable or twists,
        key=lambda t: (not _is_plain(t), "wheel" not in t.name, "filtered" in t.name, len(t.name)),
    )
    if not usable:
        why = "The bag has no odometry with a pose, so this twist is assumed to be the wheels'."
        draft.guess("odom_topic", chosen.name, why)
        draft.set("odom_type", chosen.type)
    elif others:
        draft.guess(
            "odom_topic",
            chosen.name,
            "The bag has several odometry topics, and this one is the most likely to be the raw "
            "wheel odometry.",
        )
    else:
        draft.set("odom_topic", chosen.name)
    instead = f"{chosen.name} is used as the odometry instead"
    draft.left_out |= {other.name: instead for other in (*others, *twists) if other is not chosen}
    if usable:
        _follow_poses(chosen, robot, draft)
    else:
        _follow_twists(chosen, robot, draft)
    return chosen


def _follow_poses(chosen: Topic, robot: Robot, draft: Draft) -> None:
    robot.odom_frame = read_header(chosen.messages[0])[1] or robot.odom_frame
    # The localizer takes base_link for a missing child frame, whatever TF has.
    child = frame_name(chosen.messages[0].child_frame_id) or "base_link"
    robot.base_frame = robot.base_beside(child)
    if robot.base_frame != child:
        why = f"The odometry is that of frame {child}, which TF joins to this one."
        draft.set("base_frame_id", robot.base_frame, why)
    poses = zip(chosen.arrivals, (planar_pose(m.pose.pose) for m in chosen.messages), strict=True)
    robot.path = _path(poses)


def _follow_twists(chosen: Topic, robot: Robot, draft: Draft) -> None:
    if is_named_as_base(frame := _frame(chosen)):
        robot.base_frame = frame
    draft.set("base_frame_id", robot.base_frame)
    poses = [Pose()]
    for lapse, message in zip(np.diff(chosen.arrivals), chosen.messages, strict=False):
        twist = twist_in(message)
        step = np.nan_to_num(lapse * np.array([twist.linear.x, twist.linear.y, twist.angular.z]))
        poses.append(poses[-1].compose(Pose(*np.clip(step, -_LONGEST_STEP, _LONGEST_STEP))))
    robot.path = _path(zip(chosen.arrivals, poses, strict=True))


def _may_be_wheels(topic: Topic, topics: Sequence[Topic], robot: Robot) -> bool:
    """A twist with no stamp is nearly always a command. A receiver's is along east and north."""
    if (
        topic.type not in TWIST_TYPES
        or why_not_measured(topic)
        or is_global(frame := _frame(topic))
    ):
        return False
    if _MEASURED.search(topic.name):
        return True
    antennas = {_frame(each) for each in topics if each.type in SATELLITE_TYPES}
    is_receivers = RECEIVER_WORDS.search(topic.name) or frame in antennas - {robot.base_frame}
    return hasattr(topic.messages[0], "header") and not is_receivers


def _choose_tf(topics: Sequence[Topic], robot: Robot, draft: Draft) -> bool:
    """Whether TF has a base that moves in an odometry frame."""
    links: dict[tuple[str, str], list[tuple[float, Pose | None]]] = defaultdict(list)
    for topic in (each for each in topics if each.type == TF_TYPE and each.name.endswith("/tf")):
        for arrival, message in zip(topic.arrivals, topic.messages, strict=True):
            for link in message.transforms:
                names = frame_name(link.header.frame_id), frame_name(link.child_frame_id)
                if "odom" in names[0] and is_named_as_base(names[1]):
                    place = read_transform(link.transform.translation, link.transform.rotation)
                    links[names].append((arrival, place.planar() if place else None))
    moving = {names: poses for names, poses in links.items() if len({p for _, p in poses}) > 1}
    if not moving:
        return False
    (robot.odom_frame, robot.base_frame), poses = next(iter(moving.items()))
    robot.path = _path(poses)
    draft.guess(
        "motion_source",
        "tf",
        "The bag has no odometry topic, but /tf has a moving transform from the odometry frame "
        "to the base.",
    )
    draft.set("odom_frame_id", robot.odom_frame)
    draft.set("base_frame_id", robot.base_frame)
    return True


def _path(poses: Iterable[tuple[float, Pose | None]]) -> Array:
    path = np.array([(t, *pose) for t, pose in poses if pose is not None]).reshape(-1, 4)
    path[:, 3] = np.unwrap(path[:, 3])
    return path


def choose_imu(topics: Sequence[Topic], robot: Robot, draft: Draft) -> None:
    """The first that has a gyro, and by preference one that TF places."""
    imus = [topic for topic in topics if topic.type == IMU_TYPE]
    for topic in sorted(imus, key=lambda t: (not robot.carries(_frame(t)), len(t.name))):
        if why := why_not_measured(topic):
            draft.left_out[topic.name] = why
        elif not has_gyro(topic):
            draft.left_out[topic.name] = "it has no angular velocity"
        elif "imu_topic" in draft.entries:
            draft.left_out[topic.name] = f"{draft.values['imu_topic']} is used as the IMU instead"
        else:
            draft.set("imu_topic", topic.name)
            if not robot.carries(_frame(topic)):
                _guess_imu_mount(topic, draft)


def _is_plain(topic: Topic) -> bool:
    return topic.name.endswith("/odom")


def _frame(topic: Topic) -> str:
    return read_header(topic.messages[0])[1]


def has_gyro(topic: Topic) -> bool:
    """Whether any of an IMU's messages has a turn rate."""
    return any(map(_has_turn_rate, topic.messages))


def _has_turn_rate(message: Any) -> bool:
    rate = message.angular_velocity
    return message.angular_velocity_covariance[0] != -1 and math.hypot(rate.x, rate.y, rate.z) > 0


def _guess_imu_mount(topic: Topic, draft: Draft) -> None:
    """Gravity shows which way is up, and the turn rate needs no more than that."""
    forces = [(a.x, a.y, a.z) for a in (m.linear_acceleration for m in topic.messages)]
    x, y, z = np.median(np.nan_to_num(forces), axis=0).tolist()
    roll, pitch, basis = 0.0, 0.0, "the IMU is assumed to be level"
    if math.hypot(x, y, z) > _MIN_GRAVITY:
        roll, pitch = math.atan2(y, z), math.atan2(-x, math.hypot(y, z))
        basis = "these angles come from the direction of gravity"
    why = f"TF does not connect frame {_frame(topic)} to the base, so {basis}."
    draft.guess("imu.mount.roll", round(roll, 2) + 0.0, why)
    draft.set("imu.mount.pitch", round(pitch, 2) + 0.0)
