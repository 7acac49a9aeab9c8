"""Choosing the odometry and the IMU."""

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from kalman_localization.arrays import Array
from kalman_localization.inputs.common.headers import frame_name, read_header
from kalman_localization.inputs.frames.transform import planar_pose, read_transform
from kalman_localization.inputs.odometry.odometry_link import is_named_as_base
from kalman_localization.inputs.sensors.catalog import TF_TYPE
from kalman_localization.inputs.sensors.topics import IMU_TYPE, ODOMETRY_TYPE
from kalman_localization.localization.se2 import Pose
from kalman_localization.offline.init.draft import Draft
from kalman_localization.offline.init.estimates import why_not_measured
from kalman_localization.offline.init.robot import Robot, is_global
from kalman_localization.offline.init.samples import Topic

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
    if not usable and _choose_tf(topics, robot, draft):
        return None
    if not usable:
        why = (
            "The bag has no odometry, on a topic or on /tf. If the robot has odometry, record a "
            "bag that includes it."
        )
        draft.guess("motion_source", "none", why)
        if robot.base_frame != "base_link":
            draft.set("base_frame_id", robot.base_frame)
        return None
    chosen, *others = sorted(
        usable,
        key=lambda t: (not _is_plain(t), "wheel" not in t.name, "filtered" in t.name, len(t.name)),
    )
    if others:
        draft.guess(
            "odom_topic",
            chosen.name,
            "The bag has several odometry topics, and this one is the most likely to be the raw "
            "wheel odometry.",
        )
    else:
        draft.set("odom_topic", chosen.name)
    draft.left_out |= {
        other.name: f"{chosen.name} is used as the odometry instead" for other in others
    }
    robot.odom_frame = read_header(chosen.messages[0])[1] or robot.odom_frame
    # The localizer takes base_link for a missing child frame, whatever TF has.
    robot.base_frame = frame_name(chosen.messages[0].child_frame_id) or "base_link"
    poses = zip(chosen.arrivals, (planar_pose(m.pose.pose) for m in chosen.messages), strict=True)
    robot.path = _path(poses)
    return chosen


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
        elif not any(map(_has_turn_rate, topic.messages)):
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
