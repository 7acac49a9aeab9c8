"""`init` with the topics of other kits, and what it says of those that it leaves out."""

import numpy as np
import pytest
from support import messages
from support.first_run import FirstRun
from support.outdoors import on_globe
from support.third_party import FIX_LAYOUTS, POZYX

from kalman_localization.errors import InputError
from kalman_localization.localization.se2 import Pose

POSE, POINT = "geometry_msgs/msg/PoseStamped", "geometry_msgs/msg/PointStamped"


def run_with(folder, layout=None, **others):
    package = layout.type.partition("/")[0] if layout else ""
    definitions = (
        {f"{package}/msg/{n}": text for n, text in layout.definitions.items()} if layout else {}
    )
    return FirstRun(folder, definitions | {f"acme/msg/{n}": text for n, text in others.items()})


def noisy(run, pose, std=0.02):
    return Pose(*np.add(pose[:2], run.random.normal(0, std, 2)), pose.yaw)


def with_kit(run, topic="/kit", frame="map", std=0.02):
    return run.add(topic, lambda t, at: messages.fix(POSE, t, noisy(run, at, std), frame))


def test_motion_capture_is_used_only_where_nothing_else_is_and_the_truth_never(tmp_path):
    def recorded(name):
        (tmp_path / name).mkdir()
        run = with_kit(FirstRun(tmp_path / name).odometry(), "/vrpn_mocap/rover/pose", "world")
        run.add("/vrpn_mocap/box/pose", lambda t, at: messages.fix(POSE, t, Pose(1, 1), "world"))
        return with_kit(run, "/ground_truth", "world")

    alone = recorded("alone")
    values = alone.init(with_map=False)
    assert (values["sensors"], values["fixes.topic"]) == (["fixes"], "/vrpn_mocap/rover/pose")
    assert values["global_frame_id"] == "world" and "no other sensor" in alone.said
    assert with_kit(recorded("beside")).init(with_map=False)["fixes.topic"] == "/kit"
    with pytest.raises(InputError, match=r"ground truth.*To use it anyway, add a sensor"):
        with_kit(FirstRun(tmp_path).odometry(), "/mocap/ground_truth").init(with_map=False)


def test_of_several_bodies_it_chooses_the_one_that_moves_as_the_robot(tmp_path):
    run = run_with(tmp_path, layout := FIX_LAYOUTS["named poses"]).odometry()

    def poses(stamp, at):
        places = {"a": (3 * (stamp - 100), 0), "b": at[:2], "c": (1, 1)}
        listed = [{"name": name, "pose": messages.pose(each)} for name, each in places.items()]
        return layout.message(stamp, "world", run.store, poses=listed)

    assert run.add("/poses", poses).init(with_map=False)["fixes.fields.where"] == "name == b"


def test_a_kits_frame_that_tf_relates_to_the_map_leaves_the_global_frame_alone(tmp_path):
    run = with_kit(FirstRun(tmp_path).odometry(), frame="dwm1001")
    run.rows.append((100.0, "/tf_static", messages.tf(messages.link("map", "dwm1001", (1, 2)))))
    values = run.init(with_map=False)
    assert values["sensors"] == ["fixes"] and "global_frame_id" not in values


def test_bare_and_unknown_positions_get_their_paths_and_their_unit(tmp_path):
    run = run_with(tmp_path, TagPosition="float64 x; float64 y; uint8 quality").odometry()

    def place(kind, unit):
        def make(_, at):
            x, y, _ = noisy(run, at)
            return messages.build(kind, {"x": x / unit, "y": y / unit}, run.store)

        return make

    run.add("/a", place("geometry_msgs/msg/Point32", 0.001))
    values = run.add("/b", place("acme/msg/TagPosition", 1.0)).init(with_map=False)
    assert (values["fixes.fields.fix"], values["fixes.fields.length_unit"]) == (".", 0.001)
    assert values["fixes2.fields.fix"] == "."


def test_a_latitude_in_a_point_is_named(tmp_path):
    run = FirstRun(tmp_path).odometry()
    run.add("/place", lambda t, at: messages.fix(POINT, t, Pose(*on_globe(*at[:2]))))
    with pytest.raises(InputError, match="a latitude and a longitude"):
        run.init(with_map=False)


def test_anchors_with_a_topic_each_are_one_sensor(tmp_path):
    run = run_with(tmp_path, POZYX).odometry()
    for row in range(4):
        run.add(
            f"/pozyx/{row + 1}",
            lambda _, at, row=row: POZYX.message(
                store=run.store, distance=round(1000 * run.seen(at)[row][1])
            ),
        )
    values = run.init()
    assert values["sensors"] == ["uwb"] and len(values["uwb.topics"]) == 4


def test_time_differences_get_their_noise(tmp_path):
    def cloud(stamp, at):
        (_, first, _), *others = run.seen(at)
        differences = [each[1] - first for each in others]
        return messages.cloud(
            stamp, id=[2, 3, 4], reference_id=[1] * 3, range_difference=differences
        )

    run = FirstRun(tmp_path)
    assert run.add("/tdoa", cloud).init()["beacons.range_std"] == pytest.approx(0.085, rel=0.2)


def test_a_measured_twist_is_the_motion_and_a_command_is_not(tmp_path):
    kind, run = "geometry_msgs/msg/TwistStamped", with_kit(FirstRun(tmp_path))
    twist = {"linear": messages.xyz(0.5), "angular": messages.xyz(z=0.15)}
    for topic in ("/cmd_vel", "/gps/vel", "/velocity"):
        run.add(
            topic,
            lambda t, _: messages.build(kind, {"header": messages.header(t, ""), "twist": twist}),
        )
    values = run.init(with_map=False)
    assert (values["odom_topic"], values["odom_type"]) == ("/velocity", kind)


def test_a_sensors_odometry_leads_to_the_base_and_another_robots_tags_are_left(tmp_path):
    run = FirstRun(tmp_path).odometry(frame="r1/odom", child="r1/camera")
    mounts = [messages.link(f"{name}/base_link", f"{name}/camera") for name in ("r1", "r2")]
    run.rows.append((100.0, "/tf_static", messages.tf(*mounts)))
    for camera in ("r1/camera", "r2/camera"):
        run.add(
            "/tf", lambda t, _, c=camera: messages.tf(messages.link(c, "tag:1", (t - 99, 0), (), t))
        )
    values = run.init()
    assert (values["base_frame_id"], values["sensors"]) == ("r1/base_link", ["camera"])
    assert values["camera.frame_id"] == "r1/camera" and "another robot" in run.said


@pytest.mark.parametrize("intensities", [[], [47.0] * 90])
def test_a_lidar_without_useful_intensities_is_told_the_drivers_setting(tmp_path, intensities):
    values = {"ranges": [2.0] * 90, "intensities": intensities, "angle_increment": 0.01}
    scan = messages.build("sensor_msgs/msg/LaserScan", values)
    with pytest.raises(InputError, match=r"publish_intensity.*RPLIDAR"):
        FirstRun(tmp_path).odometry().add("/scan", lambda *_: scan).init()


def test_every_topic_that_is_left_out_says_how_to_use_it_anyway(tmp_path):
    run = with_kit(run_with(tmp_path, Tdoa="uint8 a; uint8 b; float32 distance").odometry())
    array = messages.build("std_msgs/msg/Float32MultiArray", {"data": [1.0, 2.0]})
    run.add("/uwb/ranges", lambda *_: array).odometry("/odom2")
    run.add("/x", lambda t, _: messages.build("acme/msg/Tdoa", {"distance": t}, run.store))
    run.add("/imu", lambda t, _: messages.imu(t, (0, 0, 0)))
    run.init(with_map=False)
    lines = [line for line in run.said.splitlines() if "To use it anyway" in line]
    assert {line.split()[0] for line in lines} == {"/uwb/ranges:", "/odom2:", "/x:", "/imu:"}
    assert "fields.id: <index>" in run.said and "fields.range_difference" in run.said
