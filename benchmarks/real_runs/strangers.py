"""Recordings that the defaults were not made for, as planar runs, from the authors' files."""

import json
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from rosbags.highlevel import AnyReader
from scipy.cluster.hierarchy import fclusterdata
from scipy.io import loadmat
from scipy.ndimage import median_filter
from scipy.optimize import least_squares
from scipy.spatial.transform import Rotation

from benchmarks.real_runs.run import (
    NO_ID,
    NO_ODOMETRY,
    Run,
    by_time,
    first_of_each_stamp,
    integrated,
    poses_at,
)
from kalman_localization.arrays import Array
from kalman_localization.localization.beacons import BeaconMap
from kalman_localization.localization.se2 import wrap

_NO_MAP = BeaconMap([], [])
_EPOCH = 1000.0
"""Seconds, for logs that count from zero. A zero stamp would mean that there is none."""


def load_agv(folder: Path) -> Run:
    """The truth is the NAV350's own pose. No map is published, so its detections give one."""
    ahead, log = 0.194, _ros1_topics(folder / "jarvis_complex_path_fast.bag")
    links = (each for _, message in log["/tf"] for each in message.transforms)
    odometry = [
        _stamped_pose(each.header, each.transform.translation, each.transform.rotation)
        for each in links
        if each.child_frame_id == "base_footprint"
    ]
    poses = (message for _, message in log["/pose_ground_truth"])
    truth = np.array([_stamped_pose(m.header, m.pose.position, m.pose.orientation) for m in poses])
    (scans,) = (messages for topic, messages in log.items() if topic.endswith("beacons_scan"))
    t, x, y = np.array([(_stamp(m.header), p.x, p.y) for _, m in scans for p in m.points]).T
    base = poses_at(truth, t)
    placed = base[:, 0] + 1j * base[:, 1] + np.exp(1j * base[:, 2]) * (ahead + x + 1j * y)
    xy = placed.view(float).reshape(-1, 2)
    labels = fclusterdata(xy, 0.3, "distance")
    posts = [np.median(xy[labels == n], axis=0) for n in np.flatnonzero(np.bincount(labels) > 100)]
    beacons = _numbered(np.arange(len(posts)), np.array(posts))
    sightings = _polar(t, np.full(len(t), NO_ID), x + 1j * y)
    return Run(beacons, _of_poses(np.array(odometry)), sightings, truth, 0.01, 0.003, ahead)


def load_turtlebot(folder: Path) -> Run:
    """The truth is RTAB-Map's, less the poses that jump away or face backwards."""
    rows = np.genfromtxt(folder / "data.csv", delimiter=",", skip_header=1)
    tags = np.genfromtxt(folder / "beacon_map.csv", delimiter=",", skip_header=1)
    rows[:, 0] /= 1e9
    steps, seen = first_of_each_stamp(rows), rows[np.isfinite(rows[:, 9])]
    kept = [steps[0]]
    for step in steps[1:]:
        if np.hypot(*(step[3:5] - kept[-1][3:5])) <= 2:
            kept.append(step)
    poses = np.array(kept)
    frame_turn = wrap(poses[:, 5] - poses[:, 8])
    return Run(
        _numbered(tags[:, 0], tags[:, 1:3]),
        _of_poses(steps[:, [0, 6, 7, 8]]),
        _polar(seen[:, 0], seen[:, 9], seen[:, 10] + 1j * seen[:, 11]),
        poses[abs(frame_turn - np.median(frame_turn)) < 1][:, [0, 3, 4, 5]],
        0.1,
        0.1,
    )


def load_khepera(folder: Path) -> Run:
    """The log is read as wheel speeds in rad/s. A line without a position says (0, 0)."""
    wheel_radius, track = 0.021, 0.08841
    t, _, left, right = first_of_each_stamp(np.loadtxt(folder / "robdata_run8.txt")).T
    lines = map(str.split, (folder / "ubidata_run8.txt").read_text().splitlines())
    fixes = np.array([(words[0], *words[2:4]) for words in lines if len(words) > 5], float)
    speeds = wheel_radius * (left + right) / 2, wheel_radius * (right - left) / track
    truth = np.loadtxt(folder / "truepos_run8.txt")
    return _with_fixes(_of_speeds(t, *speeds), fixes[fixes[:, 1:].any(axis=1)], truth, 0.1)


def load_wheelchair(folder: Path) -> Run:
    """Gyros on a wheel and on the frame give the odometry, by the author's formula.

    The base is the antenna. Its place behind the axle and the gyros' lag were fitted to the truth.
    """
    behind, lag, data = 0.28, 0.57, loadmat(folder / "RS_00.mat", simplify_cells=True)
    truth, fixes = (
        np.column_stack([each["time"] + _EPOCH, *(each["coord"][axis] / 1e3 for axis in "xy")])
        for each in (data["opti"], data["uwb"])
    )
    usual = median_filter(truth, (101, 1), mode="nearest")
    truth = truth[np.hypot(*(truth - usual)[:, 1:].T) < 0.5]  # It jumps to other markers.
    log = data["wmpm"]
    turn_rate, spin = (np.radians(log["rotationvelocity"][part]) for part in ("frame", "wheel"))
    speed = 0.292 * (spin - turn_rate * np.sin(np.radians(2))) - 0.26 * turn_rate
    first = np.flatnonzero(log["coordinates"]["x"] == log["coord"]["x"][0])[0]
    t = _EPOCH - lag + (np.arange(len(speed)) - first) / 100
    axle = _of_speeds(t, speed, turn_rate)[(t >= _EPOCH) & (t <= fixes[-1, 0])][::2]
    path = axle[:, 1] + 1j * axle[:, 2] - behind * np.exp(1j * axle[:, 3])
    odometry = _of_poses(np.column_stack([axle[:, 0], path.real, path.imag, axle[:, 3]]))
    # The truth has no heading. The peer's first one lays the first 20 s of odometry on it.
    early, true = path[:1000], np.interp(axle[:1000, 0], truth[:, 0], truth[:, 1:] @ [1, 1j])
    heading = axle[0, 3] + np.angle(np.vdot(early - early.mean(), true - true.mean()))
    return _with_fixes(odometry, fixes, np.insert(truth, 3, heading, axis=1), 0.2)


def load_rig_radio(folder: Path) -> Run:
    """The first of the rig's two antennas, taken to stay at its mean height."""
    rows = np.genfromtxt(folder / "loop-2d-fast_s1/uwb.csv", delimiter=",", names=True)
    rows = rows[rows["from_id"] == rows["from_id"].min()]
    anchors = np.loadtxt(folder / "uwb_markers_v2.csv", delimiter=",", skiprows=1)
    t, nothing = rows["time_s"] + _EPOCH, np.full(len(rows), np.nan)
    truth = np.column_stack([t, rows["tag_pos_x"], rows["tag_pos_y"], np.zeros(len(t))])
    return Run(
        _numbered(anchors[:, 0], anchors[:, 1:3], anchors[:, 3] - rows["tag_pos_z"].mean()),
        NO_ODOMETRY,
        by_time(np.column_stack([t, rows["to_id"], rows["range"], nothing])),
        first_of_each_stamp(truth),
        0.1,
        None,
    )


def load_rig_camera(folder: Path) -> Run:
    """Tags' centres from a stereo camera, which is taken to stay at its mean tilt."""
    rows = np.genfromtxt(folder / "zigzag_s4/apriltag.csv", delimiter=",", names=True)
    lens = json.loads((folder / "zigzag_s4/calib.json").read_text())
    tags = np.genfromtxt(folder / "environment_v2.csv", delimiter=",", skip_header=1)
    tags, link = tags[np.isfinite(tags).all(axis=1)], lens["tf_cam_rig"]
    attitude = Rotation.from_quat(np.transpose([rows[n] for n in ("rot_x", "rot_y", "rot_z", "w")]))
    yaw = attitude.as_euler("ZYX")[:, 0]
    tilt = (Rotation.from_euler("z", -yaw[:, None]) * attitude).mean()
    # The file's labels are shifted by one: only so does the rotation agree with the pixels.
    into_rig = Rotation.from_quat([link[name] for name in ("rot_y", "rot_z", "w", "rot_x")]).inv()
    rays = [(rows[f"left_{axis}"] - lens[f"c{axis}"]) / lens[f"f{axis}"] for axis in "uv"]
    depths = lens["fu"] * lens["b"] / (rows["left_u"] - rows["right_u"])
    in_camera = np.column_stack([*rays, np.ones(len(rows))]) * depths[:, None]
    level = (tilt * into_rig).apply(in_camera - [link[axis] for axis in "xyz"])
    t = rows["time_s"] + _EPOCH
    return Run(
        _numbered(tags[:, 4], tags[:, 1:3]),
        NO_ODOMETRY,
        _polar(t, rows["apriltag_id"], level[:, 0] + 1j * level[:, 1]),
        first_of_each_stamp(np.column_stack([t, rows["x"], rows["y"], yaw])),
        0.05,
        0.01,
    )


def load_drone(folder: Path) -> Run:
    """Every third frame. The truth's clock and origin are fitted to the ranges."""
    corners = [(0.0, 0.0), (0.0, 8.0), (8.86, 8.0), (8.86, 0.0)]
    anchors = np.array([(*corner, z) for z in (0.0, 2.2) for corner in corners])
    log = _ros1_topics(folder / "0612_hw1.bag")
    (frames,) = (messages for topic, messages in log.items() if topic.endswith("tagframe0"))
    t, ranges = (
        np.array(each)[::3] for each in zip(*((t, m.dis_arr) for t, m in frames), strict=True)
    )
    track = np.genfromtxt(folder / "gt1.csv", skip_header=1)[:, :4]
    track = track[np.isfinite(track).all(axis=1) & track[:, 1:].any(axis=1)]

    def misfits(shift: Array) -> Array:
        moved = track + shift[:4]
        places = np.transpose([np.interp(t - t[0], moved[:, 0], each) for each in moved.T[1:]])
        return (np.linalg.norm(places[:, None] - anchors, axis=2) + shift[4] - ranges).ravel()

    shift = least_squares(
        misfits, [0.0, *anchors.mean(axis=0)[:2], 0, 0], loss="soft_l1", f_scale=0.1
    )
    track += np.add(shift.x[:4], [t[0], 0.0, 0.0, 0.0])
    frame, anchor = np.indices(ranges.shape).reshape(2, -1)
    return Run(
        _numbered(np.arange(len(anchors)), anchors[:, :2], anchors[:, 2] - np.median(track[:, 3])),
        NO_ODOMETRY,
        np.column_stack([t[frame], anchor, ranges.ravel(), np.full(ranges.size, np.nan)]),
        track * [1, 1, 1, 0],
        0.1,
        None,
    )


class Stranger(NamedTuple):
    """Where a recording is in the data folder, and how wrong its truth may be, in metres."""

    folder: str
    load: Callable[[Path], Run]
    truth_std: float


STRANGERS = {
    "AGV": Stranger("jarvis", load_agv, 0.01),
    "TurtleBot": Stranger("enmt482", load_turtlebot, 0.05),
    "Khepera": Stranger("epfl", load_khepera, 0.01),
    "Wheelchair": Stranger("wheelchair", load_wheelchair, 0.02),
    "Rig, UWB": Stranger("starloc", load_rig_radio, 0.01),
    "Rig, camera": Stranger("starloc", load_rig_camera, 0.01),
    "Drone": Stranger("iasl", load_drone, 0.03),
}


def _ros1_topics(path: Path) -> dict[str, list[tuple[float, Any]]]:
    """Each message with its time of arrival."""
    topics: dict[str, list[tuple[float, Any]]] = {}
    with AnyReader([path]) as bag:
        for connection, arrival, data in bag.messages():
            message = bag.deserialize(data, connection.msgtype)
            topics.setdefault(connection.topic, []).append((arrival / 1e9, message))
    return topics


def _stamp(header: Any) -> float:
    return header.stamp.sec + header.stamp.nanosec / 1e9


def _stamped_pose(header: Any, point: Any, turn: Any) -> tuple[float, float, float, float]:
    return _stamp(header), point.x, point.y, 2 * np.arctan2(turn.z, turn.w)


def _numbered(ids: Array, xy: Array, z: Array | None = None) -> BeaconMap:
    return BeaconMap([str(int(each)) for each in ids], xy, z)


def _polar(t: Array, ids: Array, points: Array) -> Array:
    return by_time(np.column_stack([t, ids, abs(points), np.angle(points)]))


def _of_poses(poses: Array) -> Array:
    t, x, y, yaw = first_of_each_stamp(poses).T
    speed = (np.gradient(x + 1j * y, t) * np.exp(-1j * yaw)).real
    return np.column_stack([t, x, y, yaw, speed, np.gradient(np.unwrap(yaw), t)])


def _of_speeds(t: Array, speed: Array, turn_rate: Array) -> Array:
    """Each row's speeds hold until the next row."""
    return integrated(t, speed[:-1] * np.diff(t), turn_rate[:-1] * np.diff(t), speed, turn_rate)


def _with_fixes(odometry: Array, fixes: Array, truth: Array, std: float) -> Run:
    sightings = np.insert(first_of_each_stamp(fixes), 1, NO_ID, axis=1)
    return Run(_NO_MAP, odometry, sightings, truth, std, None, has_fixes=True)
