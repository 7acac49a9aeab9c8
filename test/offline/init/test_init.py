import math

import numpy as np
import pytest
from support import bags, messages
from support.first_run import RANGE_STD, FirstRun
from support.third_party import LAYOUTS

from kalman_localization.cli import main
from kalman_localization.errors import InputError
from kalman_localization.localization.scan import Scan, Tags
from kalman_localization.localization.se2 import Pose
from kalman_localization.offline.bags.reader import BagReader
from kalman_localization.offline.init.draft import Group
from kalman_localization.offline.init.noise import MARGIN, add_noise
from kalman_localization.offline.init.samples import Topic, sample_topics
from kalman_localization.offline.init.sensors.candidate import Unusable
from kalman_localization.offline.init.sensors.reflectors import find_reflectors
from kalman_localization.offline.replay import replay

POSE = "geometry_msgs/msg/PoseStamped"


@pytest.fixture
def run(tmp_path):
    return FirstRun(tmp_path)


def with_ranges(run, name="/uwb/anchor_{}"):
    for row in range(4):
        run.add(
            name.format(row + 1),
            lambda t, at, row=row: messages.distance(t, "antenna", run.seen(at)[row][1]),
        )
    return run


def test_ranges_are_one_sensor_and_other_poses_are_left_out_by_name(run):
    with_ranges(run.odometry()).odometry("/odometry/filtered", frame="map")
    others = {"/ground_truth": POSE, "/amcl_pose": POSE, "/robot_place": POSE}
    for topic, kind in (others | {"/pose": "geometry_msgs/msg/PoseWithCovarianceStamped"}).items():
        run.add(topic, lambda t, at, kind=kind: messages.fix(kind, t, at))
    run.add("/front", lambda t, at: messages.distance(t, "front", 1.0, max_range=4.0))
    values = run.init()
    assert (values["sensors"], values["odom_topic"]) == (["uwb"], "/odom")
    assert (len(values["uwb.topics"]), values["uwb.id_prefix"]) == (4, "anchor_")
    left_out = run.said.partition("Left out:")[2]
    assert all(f"{name}: " in left_out for name in [*others, "/pose", "/front", "/filtered"])


def test_tags_with_a_prefix_twist_only_odometry_and_an_upside_down_imu(run):
    def frames(t, at):
        tags = [
            messages.link("base_link", f"tag_{n}", (r * math.cos(b), r * math.sin(b)), stamp=t)
            for n, r, b in run.seen(at)[:2]
        ]
        wheels = [messages.link("base_link", f"wheel_{n}", (0, n), stamp=t) for n in (1, 2, 3)]
        return messages.tf(*tags, *wheels)

    def imu(t, at):
        message = messages.imu(t, (0.0, 0.0, -0.15), "imu")
        message.linear_acceleration.z = -9.8
        return message

    run.add("/odom", lambda t, at: messages.odometry(t, Pose(), (0.5, 0.0, 0.15)))
    values = run.add("/tf", frames).add("/imu", imu).init()
    assert (values["camera.id_prefix"], values["odom_use_twist"]) == ("tag_", True)
    assert (values["imu_topic"], values["imu.mount.roll"]) == ("/imu", 3.14)


def test_fixes_alone_need_no_odometry_and_no_survey(run):
    run.add("/kit", lambda t, at: messages.fix(POSE, t, at + run.random.normal(0, 0.1, 3), "uwb"))
    values = run.init(with_map=False)
    assert (values["motion_source"], values["global_frame_id"]) == ("none", "uwb")
    assert values["fixes.position_std"] == pytest.approx(0.2, rel=0.3)
    assert "survey" not in run.said.partition("Next:")[2].split()


def lidar(radius, is_round, bright, as_cloud):
    """Sweeps of a wall with varied intensities, and of one reflector 2 m ahead."""
    random, angles, sweeps = np.random.default_rng(0), np.linspace(-3.0, 3.0, 1500), []
    for bearing in random.uniform(-1, 1, 60):
        aside = 2 * np.sin(angles - bearing)
        hit = (abs(aside) < radius) & (abs(angles - bearing) < 1)
        depth = np.sqrt(np.maximum(radius**2 - aside**2, 0)) * is_round
        ranges = np.where(hit, 2 - depth, 6.0) + random.normal(0, 0.005, 1500)
        intensities = random.gamma(4, 8, 1500) + bright * hit
        x, y = ranges * np.cos(angles), ranges * np.sin(angles)
        scan = {"angle_min": -3.0, "angle_increment": angles[1] - angles[0], "range_max": 30.0}
        scan |= {"ranges": ranges, "intensities": intensities}
        sweeps.append(
            messages.cloud(0.0, x=x, y=y, intensity=intensities)
            if as_cloud
            else messages.build("sensor_msgs/msg/LaserScan", scan)
        )
    return Topic("/lidar", sweeps[0].__msgtype__, sweeps)


@pytest.mark.parametrize("as_cloud", [False, True])
@pytest.mark.parametrize("is_round", [False, True])
def test_the_threshold_parts_reflectors_from_walls_and_posts_get_a_radius(is_round, as_cloud):
    values = find_reflectors(lidar(0.05, is_round, 220, as_cloud)).values
    assert 130 < values["reflectors.min_intensity"] < 220  # One wall return in 10,000 is over 127.
    assert values["reflectors.radius"] == pytest.approx(0.05 * is_round, abs=0.004)  # Half a beam.


def test_a_lidar_without_reflectors_is_no_sensor():
    with pytest.raises(Unusable, match="no returns stand out"):
        find_reflectors(lidar(0.05, True, 0, False))


def test_a_bag_without_a_sensor_lists_its_topics_and_writes_nothing(run):
    with pytest.raises(InputError, match=r"(?s)found no beacon sensor.*/odom"):
        run.odometry().init()
    assert not (run.folder / "robot.yaml").exists()


@pytest.mark.parametrize("out", ["map.csv", "bag/metadata.yaml", "bag/bag.mcap", "bag"])
def test_no_input_is_overwritten(tmp_path, capsys, out):
    (tmp_path / "bag").mkdir()
    for name in ("map.csv", "bag/metadata.yaml", "bag/bag.mcap"):
        (tmp_path / name).write_text("kept")
    words = ["init", tmp_path / "bag", "--map", tmp_path / "map.csv", "--out", tmp_path / out]
    assert main(list(map(str, words))) == 1
    assert "would replace this input" in capsys.readouterr().err


def test_a_preset_needs_no_field_paths(tmp_path):
    layout = LAYOUTS["nlink"]
    run = FirstRun(tmp_path)
    run.store = layout.store

    def ranges(t, at):
        nodes = [{"id": n, "dis": r} for n, r, _ in run.seen(at)]
        return layout.message(store=run.store, nodes=nodes)

    values = run.odometry().add("/nlink", ranges).init()
    assert values["beacons.type"] == layout.type and "range_std" in str(values)
    assert "fields" not in str(list(values)) and "beacons.bearing_std" not in values


def test_the_file_for_a_simulated_bag_localizes(tmp_path):
    bag, out = bags.write_run(tmp_path / "bag"), tmp_path / "robot.yaml"
    bags.write_settings(tmp_path)
    assert main(["init", str(bag), "--map", str(tmp_path / "map.csv"), "--out", str(out)]) == 0
    assert "Left out /truth" in out.read_text()
    summary = replay(bag, out, tmp_path / "out", truth_source="/truth", report=False)
    assert summary["state"] == "tracking" and summary["score"]["rmse"] < 0.1


def test_a_bag_with_odometry_only_on_tf_is_set_up_and_replayed_from_it(run):
    run.add("/tf", lambda t, at: messages.base_on_tf(t, at, "r1/odom", "r1/base_footprint"))
    run.add("/beacons", lambda t, at: cloud_of(run, t, at, "r1/base_footprint"))
    values = run.init()
    assert (values["motion_source"], values["odom_frame_id"]) == ("tf", "r1/odom")
    folder = run.folder
    arguments = [folder / "bag", "--params", folder / "robot.yaml", "--out", folder, "--no-report"]
    assert main(["replay", *map(str, arguments)]) == 0
    last = np.loadtxt(folder / "trajectory.csv", delimiter=",", skiprows=1)[-1]
    assert math.dist(last[1:3], run.poses[-1][1][:2]) < 2 * RANGE_STD


def cloud_of(run, stamp, pose, frame):
    ids, ranges, bearings = zip(*run.seen(pose), strict=True)
    return messages.cloud(stamp, frame, id=ids, range=ranges, bearing=bearings)


def test_a_tags_corner_noise_follows_from_the_scatter_of_its_distance():
    """A 0.15 m tag at 3 m with corners of 0.001 rad scatters by 0.001 * 3**2 / 0.15 in distance."""
    ranges, sensor = np.random.default_rng(0).normal(3.0, 0.06, (200, 1)), Group()
    tags = Tags(np.zeros((1, 3)), np.eye(3)[None], np.eye(3)[0])
    add_noise(sensor, [Scan("", 0.1 * n, r, 0 * r, [7], tags=tags) for n, r in enumerate(ranges)])
    assert sensor.values["corner_std"] == pytest.approx(MARGIN * 0.001, rel=0.3)


def test_a_robots_many_joints_are_sampled_thinly_and_its_tags_in_full(tmp_path):
    joints = messages.tf(*(messages.link("base_link", f"joint_{n}") for n in range(200)))
    tag = messages.tf(messages.link("camera", "tag_1"))
    data = [messages.STORE.serialize_cdr(each, each.__msgtype__) for each in (joints, tag)]
    rows = [("/tf", tag.__msgtype__, 10**9 + n, data[n % 20 == 0]) for n in range(2000)]
    bags.record(tmp_path / "bag", rows)
    with BagReader(tmp_path / "bag") as bag:
        (topic,) = sample_topics(bag)
    counts = [len(each.transforms) for each in topic.messages]
    assert counts.count(1) == 100 and 100 < counts.count(200) < 300


def test_the_verdict_on_fixes_alone_says_what_they_cannot_show(run, tmp_path):
    run.add("/kit", lambda t, at: messages.fix(POSE, t, at + run.random.normal(0, 0.1, 3)))
    run.init(with_map=False)
    summary = replay(tmp_path / "bag", tmp_path / "robot.yaml", tmp_path / "out", report=False)
    assert "an error that all of them share cannot show" in summary["verdict"]["sentences"][-1]
