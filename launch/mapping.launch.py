"""Maps AprilTags while you drive, and shows them in RViz. It needs no parameter file."""

from launch import LaunchDescription
from launch.actions import DeclareLaunchArgument, GroupAction
from launch.conditions import IfCondition
from launch.substitutions import LaunchConfiguration, PathJoinSubstitution
from launch_ros.actions import Node
from launch_ros.parameter_descriptions import ParameterValue
from launch_ros.substitutions import FindPackageShare

# Each argument's default, the parameter that it sets, that one's type, and a description.
ARGUMENTS = {
    "tag_size": ("0.15", "camera.tag_size", float, "The black square's edge, in metres."),
    "odom_topic": ("odom", "odom_topic", str, "The wheel odometry."),
    "beacon_map": ("", "map_file", str, "A map to add to. Without it, mapping starts anew."),
    "map_output": ("", "map_output", str, "Where to save. Default: beacon_map, or beacons.csv."),
    "use_sim_time": ("false", "use_sim_time", bool, "true takes the time from /clock."),
}


def config(name: str) -> PathJoinSubstitution:
    return PathJoinSubstitution([FindPackageShare("kalman_localization"), "config", name])


def generate_launch_description() -> LaunchDescription:
    declarations = [
        DeclareLaunchArgument(name, default_value=default, description=description)
        for name, (default, _, _, description) in ARGUMENTS.items()
    ]
    parameters = {
        parameter: ParameterValue(LaunchConfiguration(name), value_type=kind)
        for name, (_, parameter, kind, _) in ARGUMENTS.items()
    }
    localizer = Node(
        package="kalman_localization",
        executable="localization_node",
        parameters=[config("mapping.yaml"), parameters],
        output="screen",
    )
    show = DeclareLaunchArgument("rviz", default_value="true", description="Start RViz.")
    rviz = Node(
        package="rviz2",
        executable="rviz2",
        arguments=["-d", config("localization.rviz")],
        parameters=[{"use_sim_time": parameters["use_sim_time"]}],
        condition=IfCondition(LaunchConfiguration("rviz")),
    )
    return LaunchDescription([GroupAction([*declarations, show, localizer, rviz])])
