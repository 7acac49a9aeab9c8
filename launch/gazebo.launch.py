"""Gazebo with one of the robots of gazebo/robots.yaml, its bridge and the localization node."""

from pathlib import Path

import yaml
from ament_index_python import get_package_share_directory
from launch import LaunchContext, LaunchDescription
from launch.actions import DeclareLaunchArgument, IncludeLaunchDescription, OpaqueFunction
from launch.conditions import IfCondition
from launch.launch_description_sources import PythonLaunchDescriptionSource
from launch.substitutions import LaunchConfiguration
from launch_ros.actions import Node

MOUNT_FLAGS = ("--x", "--y", "--z", "--roll", "--pitch", "--yaw")


def shared(*path: str, package: str = "kalman_localization") -> str:
    return str(Path(get_package_share_directory(package), *path))


def robots() -> dict:
    return yaml.safe_load(Path(shared("gazebo", "robots.yaml")).read_text())


def generate_launch_description() -> LaunchDescription:
    return LaunchDescription(
        [
            DeclareLaunchArgument(
                "robot", default_value="reflectors", choices=[*robots()], description="The robot."
            ),
            DeclareLaunchArgument(
                "gz_flags", default_value="-r", description="For `gz sim`; '-r -s' has no window."
            ),
            DeclareLaunchArgument("rviz", default_value="false", description="Start RViz."),
            DeclareLaunchArgument(
                "localizer", default_value="true", description="false starts only the robot."
            ),
            OpaqueFunction(function=simulation),
            Node(
                package="rviz2",
                executable="rviz2",
                arguments=["-d", shared("config", "localization.rviz")],
                parameters=[{"use_sim_time": True}],
                condition=IfCondition(LaunchConfiguration("rviz")),
            ),
        ]
    )


def simulation(context: LaunchContext) -> list:
    given = context.launch_configurations
    robot = robots()[given["robot"]]
    gazebo = shared("launch", "gz_sim.launch.py", package="ros_gz_sim")
    # ros_gz_sim hands these to a shell, so the path is quoted.
    gz_args = f'{given["gz_flags"]} "{shared("gazebo", robot["world"])}"'
    return [
        *([tag_detector(robot["detector"])] if "detector" in robot else []),
        IncludeLaunchDescription(
            PythonLaunchDescriptionSource(gazebo),
            launch_arguments=[("gz_args", gz_args), ("on_exit_shutdown", "true")],
        ),
        Node(
            package="ros_gz_bridge",
            executable="parameter_bridge",
            parameters=[{"config_file": shared("gazebo", "bridge.yaml")}],
            output="screen",
        ),
        *(mount(frame, pose) for frame, pose in robot["mounts"].items()),
        IncludeLaunchDescription(
            PythonLaunchDescriptionSource(shared("launch", "localization.launch.py")),
            launch_arguments=[
                ("params_file", shared("gazebo", robot["parameters"])),
                ("map", shared("gazebo", robot["map"])),
                ("use_sim_time", "true"),
            ],
            condition=IfCondition(LaunchConfiguration("localizer")),
        ),
    ]


def tag_detector(parameters: dict) -> Node:
    return Node(
        package="apriltag_ros",
        executable="apriltag_node",
        namespace="camera",
        parameters=[{**parameters, "use_sim_time": True}],
        output="screen",
    )


def mount(frame: str, pose: list[float]) -> Node:
    numbers = [word for pair in zip(MOUNT_FLAGS, map(str, pose), strict=True) for word in pair]
    return Node(
        package="tf2_ros",
        executable="static_transform_publisher",
        name=f"{frame}_mount",
        arguments=[*numbers, "--frame-id", "base_link", "--child-frame-id", frame],
    )
