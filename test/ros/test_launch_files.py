"""The launch files for a robot and for a bag, run by `ros2 launch`."""

import pytest

pytest.importorskip("launch_ros")

from geometry_msgs.msg import PoseWithCovarianceStamped
from rcl_interfaces.srv import GetParameters
from support.launching import ROOT, write_script
from support.robot import KNOWN_START, LATCHED, MOUNTED, START, Robot
from tf2_msgs.msg import TFMessage

from benchmarks.wire.domain import PATIENCE
from benchmarks.wire.messages import transform
from kalman_localization.inputs.parameter_file import write_parameters


def uses_sim_time(robot):
    service = f"{robot.node_name}/get_parameters"
    return robot.wire.call(GetParameters, service, names=["use_sim_time"]).values[0].bool_value


def test_the_arguments_replace_what_the_file_says(launch, wire, tmp_path):
    robot = Robot(wire, tmp_path, "/robot1")
    file = tmp_path / "my robot.yaml"
    write_parameters(file, KNOWN_START | MOUNTED | {"map_file": "absent.csv"})
    process = launch(
        "localization.launch.py",
        params_file=file,
        map=robot.map_file,
        namespace="robot1",
        use_sim_time="true",
    )
    robot.connect()
    assert robot.drive(5) < 0.02
    assert uses_sim_time(robot)
    assert process.stop() == 0
    assert "finished cleanly" in process.output


def test_a_missing_parameter_file_is_named(launch, wire):
    process = launch("localization.launch.py", params_file="absent.yaml")
    process.popen.wait(PATIENCE)
    assert "error: absent.yaml" in process.output


def test_a_bag_plays_on_simulated_time_and_its_end_stops_the_node(launch, robot, tmp_path):
    """The player is a script that notes its arguments, and ends when they are deleted."""
    note = tmp_path / "arguments"
    write_script(
        tmp_path / "install/bin/ros2",
        f'echo "$@" > {note}; while [ -e {note} ]; do sleep 0.1; done',
    )
    recorded = robot.publisher(TFMessage, "recorded_tf")
    heard = robot.wire.listen(TFMessage, "/tf")
    process = launch("bag.launch.py", bag="run", rate=5, map=robot.map_file)
    assert uses_sim_time(robot)
    remap = "--remap /tf:=/recorded_tf /tf_static:=/recorded_tf_static"
    assert note.read_text() == f"bag play run --delay 3 --rate 5 --clock 100 {remap}\n"
    robot.wire.wait(lambda: heard or recorded.publish(transform(1.0, "odom", "base_link", START)))
    note.unlink()
    assert process.popen.wait(PATIENCE) == 0
    assert process.output.count("finished cleanly") == 3


def test_the_node_can_take_amcls_name_topic_and_namespaced_tf(launch, wire, tmp_path):
    robot = Robot(wire, tmp_path, "/robot1")
    robot.node_name = "/robot1/amcl"
    robot.poses = wire.listen(PoseWithCovarianceStamped, "/robot1/amcl_pose", LATCHED)
    own, shared = wire.listen(TFMessage, "/robot1/tf"), wire.listen(TFMessage, "/tf")
    file = tmp_path / "nav2_params.yaml"
    write_parameters(file, KNOWN_START | MOUNTED | {"random_seed": 1, "alpha1": 0.2})
    file.write_text(file.read_text().replace("/**:", "/**/amcl:"))
    as_amcl = {"node_name": "amcl", "pose_topic": "amcl_pose", "namespaced_tf": "true"}
    process = launch(
        "localization.launch.py",
        params_file=file,
        map=robot.map_file,
        namespace="robot1",
        **as_amcl,
    )
    robot.connect()
    assert robot.drive(5) < 0.02
    wire.wait(lambda: own)
    assert not shared and "unknown" not in process.output


BRINGUP = """
from launch import LaunchDescription
from launch.actions import DeclareLaunchArgument, IncludeLaunchDescription, LogInfo
from launch.substitutions import LaunchConfiguration

def generate_launch_description():
    ours = IncludeLaunchDescription({launch!r}, launch_arguments={arguments!r})
    nav2 = [DeclareLaunchArgument(name, default_value=value) for name, value in {nav2!r}.items()]
    nav2 += [LogInfo(msg=["Nav2 has ", LaunchConfiguration(name)]) for name in {nav2!r}]
    return LaunchDescription([ours, *nav2] if {ours_first} else [*nav2, ours])
"""


@pytest.mark.parametrize("ours_first", [True, False])
def test_a_bringup_may_include_it_before_or_after_nav2s_arguments(
    launch, robot, tmp_path, ours_first
):
    (occupancy := tmp_path / "office.yaml").write_text("image: office.pgm\nresolution: 0.05\n")
    own = tmp_path / "robot.yaml"
    write_parameters(own, KNOWN_START | MOUNTED | {"map_file": str(robot.map_file)})
    nav2 = {"map": str(occupancy), "params_file": "nav2.yaml", "use_sim_time": "False"}
    (bringup := tmp_path / "bringup.launch.py").write_text(
        BRINGUP.format(
            launch=str(ROOT / "launch/localization.launch.py"),
            arguments=[("localization_params_file", str(own))],
            nav2=nav2,
            ours_first=ours_first,
        )
    )
    process = launch(bringup)
    robot.connect()
    assert robot.drive(5) < 0.02
    assert all(f"Nav2 has {value}\n" in process.output for value in nav2.values())


def test_mapping_starts_with_rviz_and_no_parameter_file(launch, wire, tmp_path):
    (tmp_path / "install/share/ament_index/resource_index/packages/rviz2").touch()
    write_script(tmp_path / "install/lib/rviz2/rviz2", f'test -f "$2" && touch {tmp_path}/shown')
    process = launch("mapping.launch.py", tag_size=0.32, map_output=tmp_path / "tags.csv")
    wire.wait(lambda: f"will be written to {tmp_path / 'tags.csv'}" in process.output)
    wire.wait((tmp_path / "shown").exists)
    service = "/kalman_localization/get_parameters"
    (size,) = wire.call(GetParameters, service, names=["camera.tag_size"]).values
    assert size.double_value == 0.32
