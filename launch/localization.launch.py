"""The localization node, for a robot."""

import re
from pathlib import Path

from launch import LaunchContext, LaunchDescription
from launch.actions import DeclareLaunchArgument, GroupAction, OpaqueFunction
from launch.conditions import IfCondition
from launch.substitutions import LaunchConfiguration
from launch_ros.actions import Node
from launch_ros.parameter_descriptions import ParameterValue

ARGUMENTS = {
    "params_file": ("", "The parameter file."),
    "map": ("", "The beacon map. Replaces map_file."),
    "localization_params_file": ("", "In place of params_file, where that is Nav2's."),
    "beacon_map": ("", "In place of map, where that is Nav2's."),
    "namespace": ("", "The robot's namespace."),
    "namespaced_tf": ("false", "true puts /tf and /tf_static into the namespace, as Nav2 does."),
    "node_name": ("kalman_localization", "The node's name. Some Nav2 tools wait for amcl."),
    "pose_topic": ("", "Replaces pose_topic. Some Nav2 tools wait for amcl_pose."),
    "use_sim_time": ("", "true takes the time from /clock."),
}
# Launch arguments that, when given, replace a parameter of the file.
OVERRIDES = {
    "beacon_map": ("map_file", str),
    "pose_topic": ("pose_topic", str),
    "use_sim_time": ("use_sim_time", bool),
}


def generate_launch_description() -> LaunchDescription:
    declarations = [
        DeclareLaunchArgument(name, default_value=default, description=description)
        for name, (default, description) in ARGUMENTS.items()
    ]
    # The group keeps these defaults from launch files that come later, such as Nav2's.
    group = GroupAction([*declarations, OpaqueFunction(function=localization_node)])
    return LaunchDescription([group])


def is_occupancy_map(path: str) -> bool:
    """Whether `map` is Nav2's argument of that name, which an include cannot tell from its own."""
    file = Path(path)
    is_yaml = file.suffix in (".yaml", ".yml") and file.is_file()
    return is_yaml and bool(re.search(rb"(?m)^image\s*:", file.read_bytes()))


def localization_node(context: LaunchContext) -> list[Node]:
    given = context.launch_configurations
    if not (given["beacon_map"] or is_occupancy_map(given["map"])):
        given["beacon_map"] = given["map"]
    params_file = given["localization_params_file"] or given["params_file"]
    overrides = {
        parameter: ParameterValue(LaunchConfiguration(argument), value_type=kind)
        for argument, (parameter, kind) in OVERRIDES.items()
        if given[argument]
    }
    # Not through `parameters`, which would skip a missing file with only a warning.
    file = ["--params-file", params_file] if params_file else None
    namespaced_tf = IfCondition(LaunchConfiguration("namespaced_tf")).evaluate(context)
    return [
        Node(
            package="kalman_localization",
            executable="localization_node",
            name=given["node_name"],
            namespace=given["namespace"] or None,
            ros_arguments=file,
            parameters=[overrides] if overrides else None,
            remappings=[("/tf", "tf"), ("/tf_static", "tf_static")] if namespaced_tf else None,
            output="screen",
        )
    ]
