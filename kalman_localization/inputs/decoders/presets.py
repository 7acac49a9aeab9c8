"""The field paths of message types that beacons are known to arrive in."""

from kalman_localization.inputs.parameters.sensor_settings import FieldSettings

PRESETS = {
    "geometry_msgs/msg/PoseArray": FieldSettings(list="poses", position="position"),
    "mrpt_msgs/msg/ObservationRangeBearing": FieldSettings(
        list="sensed_data",
        range="range",
        bearing="yaw",
        elevation="-pitch",
        id="id",
        range_std="/sensor_std_range",
        bearing_std="/sensor_std_yaw",
        mount="sensor_pose_on_robot",
    ),
    "mrpt_msgs/msg/ObservationRangeBeacon": FieldSettings(
        list="sensed_data",
        range="range",
        id="id",
        range_std="/sensor_std_range",
        mount="sensor_pose_on_robot",
    ),
    "marker_msgs/msg/MarkerDetection": FieldSettings(list="markers", position="pose", id="ids[0]"),
    "cartographer_ros_msgs/msg/LandmarkList": FieldSettings(
        list="landmarks|landmark", position="tracking_from_landmark_transform", id="id"
    ),
    "vision_msgs/msg/Detection3DArray": FieldSettings(
        list="detections",
        position="results[0].pose|bbox.center",
        id="id|results[0].hypothesis.class_id|results[0].id|tracking_id",
    ),
    "aruco_opencv_msgs/msg/ArucoDetection": FieldSettings(
        list="markers", position="pose", id="marker_id"
    ),
    "ros2_aruco_interfaces/msg/ArucoMarkers": FieldSettings(position="poses", id="marker_ids"),
    "isaac_ros_apriltag_interfaces/msg/AprilTagDetectionArray": FieldSettings(
        list="detections", position="pose.pose.pose", id="id"
    ),
    "nlink_parser/msg/LinktrackNodeframe3": FieldSettings(list="nodes", range="dis", id="id"),
    "gtec_msgs/msg/Ranging": FieldSettings(
        range="range", id="anchor_id|anchorId", length_unit=0.001
    ),
}
