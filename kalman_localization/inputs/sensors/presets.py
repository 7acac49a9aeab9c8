"""The field paths of message types that beacons and fixes are known to arrive in."""

import math
from dataclasses import replace

from kalman_localization.inputs.parameters.sensor_settings import FieldSettings
from kalman_localization.inputs.readings.fields import INDEX, TOPIC

_BEST_RESULT = "results[max results.hypothesis.score]"
_ISAAC = "isaac_ros_apriltag_interfaces/msg/AprilTagDetectionArray"
_LINKTRACK = FieldSettings(list="nodes", range="dis", id="id")
_MARVELMIND = FieldSettings(range="distance_m", id="address_beacon")
_HEDGEHOG = FieldSettings(fix="x_m, y_m, z_m", valid="flags & 1 == 0")

PRESETS = {
    "geometry_msgs/msg/PoseArray": FieldSettings(list="poses", position="."),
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
    "marker_msgs/msg/MarkerDetection": FieldSettings(
        list="markers", position="pose", id="ids[max ids_confidence]|ids[0]"
    ),
    "cartographer_ros_msgs/msg/LandmarkList": FieldSettings(
        list="landmarks|landmark", position="tracking_from_landmark_transform", id="id"
    ),
    "vision_msgs/msg/Detection3DArray": FieldSettings(
        list="detections",
        position=f"{_BEST_RESULT}.pose|results[0].pose|bbox.center",
        id=f"{_BEST_RESULT}.hypothesis.class_id|results[0].id|id|tracking_id",
    ),
    "aruco_opencv_msgs/msg/ArucoDetection": FieldSettings(
        list="markers", position="pose", id="marker_id"
    ),
    "ros2_aruco_interfaces/msg/ArucoMarkers": FieldSettings(position="poses", id="marker_ids"),
    _ISAAC: FieldSettings(list="detections", position="pose.pose.pose", id="id"),
    "aruco_msgs/msg/MarkerArray": FieldSettings(list="markers", position="pose", id="id"),
    "fiducial_msgs/msg/FiducialTransformArray": FieldSettings(
        list="transforms", position="transform", id="fiducial_id"
    ),
    "apriltag_ros/msg/AprilTagDetectionArray": FieldSettings(
        list="detections", position="pose", id="id[0]", tag_size="size[0]"
    ),
    "sick_scan_xd/msg/NAVLandmarkData": FieldSettings(
        list="reflectors", position="pos_x, pos_y", where="pos_valid"
    ),
    "nlink_parser/msg/LinktrackNodeframe2": _LINKTRACK,
    "nlink_parser/msg/LinktrackNodeframe3": _LINKTRACK,
    "nlink_parser/msg/LinktrackNodeframe5": _LINKTRACK,
    "nlink_parser/msg/LinktrackTagframe0": FieldSettings(range="dis_arr", id=INDEX),
    "pozyx/msg/DeviceRange": FieldSettings(range="distance", id=TOPIC, length_unit=0.001),
    "marvelmind_ros2_msgs/msg/BeaconDistance": _MARVELMIND,
    "marvelmind_nav/msg/beacon_distance": _MARVELMIND,
    "gtec_msgs/msg/Ranging": FieldSettings(
        range="range", id="anchor_id|anchorId", length_unit=0.001
    ),
    "marvelmind_ros2_msgs/msg/HedgePosition": _HEDGEHOG,
    "marvelmind_ros2_msgs/msg/HedgePositionAddressed": replace(_HEDGEHOG, id="address"),
    "marvelmind_ros2_msgs/msg/HedgePositionAngle": replace(
        _HEDGEHOG, id="address", heading="angle", angle_unit=math.radians(1)
    ),
    "sick_scan_xd/msg/NAVPoseData": FieldSettings(
        fix="pose_x, pose_y", heading="pose_yaw", valid="pose_valid"
    ),
    "mocap4r2_msgs/msg/RigidBodies": FieldSettings(
        list="rigidbodies", fix="pose", id="rigid_body_name"
    ),
    "motion_capture_tracking_interfaces/msg/NamedPoseArray": FieldSettings(
        list="poses", fix="pose", id="name"
    ),
    "geometry_msgs/msg/TransformStamped": FieldSettings(fix="transform", id="child_frame_id"),
}

TAG_NORMALS = {_ISAAC: "-z"}
"""The presets whose tag frame does not have z pointing out of the tag's face."""
