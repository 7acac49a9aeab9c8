import numpy as np
import pytest
from support import messages
from support.rig import Bench, Robot

from kalman_localization.inputs.odometry.publishers import PublisherWatch
from kalman_localization.localization import se2
from kalman_localization.localization.se2 import Pose

FRAMES = ("odom", "base_link")


def stream(rate, phase=0.0, scale=1.0, origin=Pose(), frames=FRAMES, clock=0.0, end=30.0):
    """(arrival, stamp, frames, pose) along an arc."""
    return [
        (t, t + clock, frames, origin.compose(se2.exp(0.5 * t * scale, 0.0, 0.1 * t * scale)))
        for t in np.arange(phase, end, 1 / rate).tolist()
    ]


def admitted(watch, *streams):
    """The arrival and the stream's number of each message that is let through."""
    rows = sorted((row[0], number, row[1:]) for number, rows in enumerate(streams) for row in rows)
    return [(arrival, number) for arrival, number, row in rows if watch.admits(*row, arrival)]


@pytest.mark.parametrize(
    ("rival", "seen"),
    [
        (stream(20, 0.02, 1.03), "poses"),
        (stream(20, 0.0, 0.97), "poses"),
        (stream(50, 0.003, 1.03), "poses"),
        (stream(1, 0.01, 1.03), "poses"),
        (stream(13, 0.01, origin=Pose(5.0, 1.0, 2.0)), "poses"),
        (stream(20, 0.01, frames=("odom", "t265")), "odom to t265"),
        (stream(30, 0.01, clock=-500.0), "stamps 500"),
    ],
)
def test_of_two_publishers_one_is_followed(rival, seen):
    watch = PublisherWatch()
    late = [number for arrival, number in admitted(watch, stream(20), rival) if arrival > 20]
    assert len(set(late)) == 1 and len(late) >= 199
    assert seen in watch.cause("odom", []).blanks["seen"]


@pytest.mark.parametrize("survivor", [0, 1])
def test_the_finding_clears_when_either_publisher_stops(survivor):
    ends = (30.0, 10.0) if survivor == 0 else (10.0, 30.0)
    watch = PublisherWatch()
    first, second = stream(20, end=ends[0]), stream(20, 0.02, origin=Pose(3.0), end=ends[1])
    assert sum(arrival > 10.99 for arrival, _ in admitted(watch, first, second)) == 380
    assert watch.cause("odom", []) is None


@pytest.mark.parametrize("kind", ["noisy", "noisy heading", "steps", "reordered", "restarts"])
def test_one_rough_publisher_is_not_two(kind):
    random, rows = np.random.default_rng(0), stream(50)
    poses = np.array([row[3] for row in rows])
    if kind.startswith("noisy"):
        poses += random.normal(size=poses.shape) * ((0.05,) * 3 if kind == "noisy" else (0, 0, 0.2))
    elif kind == "steps":
        poses = poses[::20].repeat(20, axis=0)
    elif kind == "restarts":
        poses = np.tile(poses[:100], (15, 1))
    rows = [(*row[:3], Pose(*pose)) for row, pose in zip(rows, poses.tolist(), strict=True)]
    if kind == "reordered":
        rows = [(row[0], *rows[at ^ 1][1:]) for at, row in enumerate(rows)]
    assert len(admitted(PublisherWatch(), rows)) == len(rows)


def test_two_publishers_are_named_and_the_pose_is_not_said_to_be_kept():
    robot, said = Robot(), ""
    for _ in range(80):
        robot.drive(0.05)
        robot.send("odom", messages.odometry(robot.time + 0.02, Pose(9.0).compose(robot.odometry)))
        said += robot.faults().get("odometry", "")
    assert robot.faults()["odometry"].startswith("More than one publisher is on odom")
    assert said.count("was kept") <= 1  # The very first jump could be a restart.


@pytest.mark.parametrize("use_twist", [False, True])
@pytest.mark.parametrize(("has_pose", "has_twist"), [(True, True), (True, False), (False, True)])
def test_motion_in_the_unread_half_names_odom_use_twist(use_twist, has_pose, has_twist):
    bench = Bench({"odom_use_twist": use_twist})
    for step in range(1, 200):
        bench.now, speed = 100 + step / 10, 0.5 * (step < 50)  # Parked at the end.
        at = Pose(0.05 * min(step, 49) * has_pose)
        bench.send(messages.odometry(bench.now, at, (speed * has_twist, 0.0, 0.0)), "odom")
    is_wrong = not (has_twist if use_twist else has_pose)
    assert ("odom_use_twist" in bench.check("odometry").message) == is_wrong
    assert bench.pipeline.cures() == ({"odom_use_twist": not use_twist} if is_wrong else {})


@pytest.mark.parametrize("topic", ["/tf", "/tf_static"])
def test_a_child_frame_without_tf_is_named_until_it_has_one(topic):
    bench = Bench({"base_frame_id": "chassis", "beacons.mount.x": 0.0})
    for step in range(1, 40):
        bench.tick(100 + step / 10)
    assert "child frame base_link to the base frame chassis" in bench.check("odometry").message
    bench.send(messages.tf(messages.link("chassis", "base_link", (0.4,), stamp=bench.now)), topic)
    bench.tick(104.0)
    assert "child frame" not in bench.check("odometry").message
    assert not bench.pipeline.needs_tf
