"""The localization node on a played bag. Also takes localization.launch.py's arguments."""

import sys

from launch import Action, LaunchContext, LaunchDescription
from launch.actions import (
    DeclareLaunchArgument,
    ExecuteProcess,
    IncludeLaunchDescription,
    OpaqueFunction,
    Shutdown,
)
from launch.conditions import IfCondition
from launch.launch_description_sources import PythonLaunchDescriptionSource
from launch.substitutions import LaunchConfiguration, PathJoinSubstitution
from launch_ros.actions import Node
from launch_ros.parameter_descriptions import ParameterValue
from launch_ros.substitutions import FindPackageShare

START_DELAY = "3"
"""Seconds for the node to start and be discovered before the first message."""
TF_TOPICS = ("tf", "tf_static")
NODE_DEFAULTS = {
    "params_file": "",
    "localization_params_file": "",
    "namespace": "",
    "namespaced_tf": "false",
    "node_name": "kalman_localization",
}
"""Those of localization.launch.py, which keeps them to itself."""


def shared(*path: str) -> PathJoinSubstitution:
    return PathJoinSubstitution([FindPackageShare("kalman_localization"), *path])


def generate_launch_description() -> LaunchDescription:
    return LaunchDescription(
        [
            DeclareLaunchArgument("bag", description="The bag to play."),
            DeclareLaunchArgument("rate", default_value="1.0", description="Playback speed."),
            DeclareLaunchArgument("rviz", default_value="false", description="Start RViz."),
            IncludeLaunchDescription(
                PythonLaunchDescriptionSource(shared("launch", "localization.launch.py")),
                launch_arguments=[("use_sim_time", "true")],
            ),
            OpaqueFunction(function=playback),
        ]
    )


def playback(context: LaunchContext) -> list[Action]:
    """The bag's TF goes through a filter, lest a recorded map to odom fight the node's."""
    given = NODE_DEFAULTS | context.launch_configurations
    own = f"/{given['namespace'].strip('/')}".rstrip("/")
    root = own if IfCondition(given["namespaced_tf"]).evaluate(context) else ""
    tf_remappings = [(f"/{topic}", f"{root}/{topic}") for topic in TF_TOPICS]
    diverted = [f"{root}/{topic}:={own}/recorded_{topic}" for topic in TF_TOPICS]
    play = ["ros2", "bag", "play", given["bag"], "--delay", START_DELAY, "--rate", given["rate"]]
    about_the_node = {
        "params_file": ParameterValue(
            given["localization_params_file"] or given["params_file"], value_type=str
        ),
        "node_name": ParameterValue(given["node_name"], value_type=str),
    }
    return [
        ExecuteProcess(
            cmd=[*play, "--clock", "100", "--remap", *diverted], output="screen", on_exit=Shutdown()
        ),
        Node(
            executable=sys.executable,
            exec_name="recorded_tf_filter",
            arguments=["-m", "kalman_localization.ros.playback"],
            namespace=own or None,
            parameters=[about_the_node],
            remappings=tf_remappings,
            output="screen",
        ),
        Node(
            package="rviz2",
            executable="rviz2",
            namespace=own or None,
            arguments=["-d", shared("config", "localization.rviz")],
            parameters=[{"use_sim_time": True}],
            remappings=tf_remappings,
            condition=IfCondition(LaunchConfiguration("rviz")),
        ),
    ]
