"""Each preset's type, cut down to the fields that matter, in each published layout.

Every message reports beacon 2 at (3, 4, 0): a range of 5 m and a bearing of atan2(4, 3).
Those with a pose turn it by `YAW`.
"""

import math
from typing import NamedTuple

from support.messages import build, header, pose, store_with

BEARING = math.atan2(4, 3)
_HEADER = "std_msgs/Header header; "
_POSE = "geometry_msgs/Pose"
YAW = 0.5
_AT = pose((3.0, 4.0, 0.0), YAW)
_TO = {"translation": _AT["position"], "rotation": _AT["orientation"]}


class Layout(NamedTuple):
    type: str
    definitions: dict
    values: dict
    has_bearing: bool = True
    has_id: bool = True

    @property
    def store(self):
        package = self.type.partition("/")[0]
        return store_with({f"{package}/msg/{n}": text for n, text in self.definitions.items()})

    def message(self, stamp=100.0, frame="base_link", store=None, **changes):
        store = store or self.store
        stamped = "header" in dict(store.fielddefs[self.type][1])
        values = {"header": header(stamp, frame)} if stamped else {}
        return build(self.type, values | self.values | changes, store)


def _cartographer(name):
    return Layout(
        "cartographer_ros_msgs/msg/LandmarkList",
        {
            "LandmarkEntry": f"string id; {_POSE} tracking_from_landmark_transform",
            "LandmarkList": f"{_HEADER}LandmarkEntry[] {name}",
        },
        {name: [{"id": "2", "tracking_from_landmark_transform": _AT}]},
    )


def _vision(hypothesis, extra, detection):
    return Layout(
        "vision_msgs/msg/Detection3DArray",
        {
            "ObjectHypothesis": "string class_id; float64 score",
            "ObjectHypothesisWithPose": f"{hypothesis}; geometry_msgs/PoseWithCovariance pose",
            "BoundingBox3D": f"{_POSE} center; geometry_msgs/Vector3 size",
            "Detection3D": f"ObjectHypothesisWithPose[] results; BoundingBox3D bbox{extra}",
            "Detection3DArray": f"{_HEADER}Detection3D[] detections",
        },
        {"detections": [detection]},
    )


def _nlink(package, start, frame=3):
    return Layout(
        f"{package}/msg/LinktrackNodeframe{frame}",
        {
            "LinktrackNode2": "uint8 role; uint8 id; float32 dis",
            f"LinktrackNodeframe{frame}": f"{start}uint8 role; uint8 id; LinktrackNode2[] nodes",
        },
        {"id": 9, "nodes": [{"id": 2, "dis": 5.0}]},
        has_bearing=False,
    )


def _tag_frame(package):
    definitions = {"LinktrackTagframe0": "uint8 id; float32[3] pos_3d; float32[8] dis_arr"}
    values = {"id": 9, "dis_arr": [0, 0, 5.0, 0, 0, 0, 0, 0]}
    return Layout(f"{package}/msg/LinktrackTagframe0", definitions, values, has_bearing=False)


def _marvelmind(kind):
    fields = "uint8 address_hedge; uint8 address_beacon; float64 distance_m"
    values = {"address_hedge": 9, "address_beacon": 2, "distance_m": 5.0}
    return Layout(kind, {kind.rpartition("/")[2]: fields}, values, has_bearing=False)


def _gtec(name, tag):
    definitions = {"Ranging": f"int16 {name}; int16 {tag}; int32 range; int32 seq"}
    return Layout("gtec_msgs/msg/Ranging", definitions, {name: 2, "range": 5000}, False)


_NEW_VISION = ("ObjectHypothesis hypothesis", "; string id")
_MRPT = f"{_HEADER}{_POSE} sensor_pose_on_robot; float64 sensor_std_range; "

LAYOUTS = {
    "mrpt range and bearing": Layout(
        "mrpt_msgs/msg/ObservationRangeBearing",
        {
            "SingleRangeBearingObservation": "float64 range; float64 yaw; float64 pitch; int32 id",
            "ObservationRangeBearing": _MRPT
            + "float64 sensor_std_yaw; SingleRangeBearingObservation[] sensed_data",
        },
        {"sensed_data": [{"range": 5.0, "yaw": BEARING, "id": 2}]},
    ),
    "mrpt range": Layout(
        "mrpt_msgs/msg/ObservationRangeBeacon",
        {
            "SingleRangeBeaconObservation": "float64 range; int32 id",
            "ObservationRangeBeacon": f"{_MRPT}SingleRangeBeaconObservation[] sensed_data",
        },
        {"sensed_data": [{"range": 5.0, "id": 2}]},
        has_bearing=False,
    ),
    "marker": Layout(
        "marker_msgs/msg/MarkerDetection",
        {
            "Marker": f"int32[] ids; float64[] ids_confidence; {_POSE} pose",
            "MarkerDetection": f"{_HEADER}Marker[] markers",
        },
        {"markers": [{"ids": [2, 3], "pose": _AT}]},
    ),
    "cartographer": _cartographer("landmarks"),
    "cartographer, singular": _cartographer("landmark"),
    "vision, id and box": _vision(*_NEW_VISION, {"id": "2", "bbox": {"center": _AT}}),
    "vision, class and pose": _vision(
        *_NEW_VISION, {"results": [{"hypothesis": {"class_id": "2"}, "pose": {"pose": _AT}}]}
    ),
    "vision, track number and class": _vision(
        *_NEW_VISION,
        {"id": "77", "results": [{"hypothesis": {"class_id": "2"}}], "bbox": {"center": _AT}},
    ),
    "vision, Foxy": _vision(
        "string id", "; string tracking_id", {"results": [{"id": "2", "pose": {"pose": _AT}}]}
    ),
    "vision, ROS 1": _vision("int64 id", "", {"results": [{"id": 2, "pose": {"pose": _AT}}]}),
    "aruco_opencv": Layout(
        "aruco_opencv_msgs/msg/ArucoDetection",
        {
            "MarkerPose": f"uint16 marker_id; {_POSE} pose",
            "ArucoDetection": f"{_HEADER}MarkerPose[] markers",
        },
        {"markers": [{"marker_id": 2, "pose": _AT}]},
    ),
    "ros2_aruco": Layout(
        "ros2_aruco_interfaces/msg/ArucoMarkers",
        {"ArucoMarkers": f"{_HEADER}int64[] marker_ids; {_POSE}[] poses"},
        {"marker_ids": [2], "poses": [_AT]},
    ),
    "isaac": Layout(
        "isaac_ros_apriltag_interfaces/msg/AprilTagDetectionArray",
        {
            "AprilTagDetection": "int32 id; geometry_msgs/PoseWithCovarianceStamped pose",
            "AprilTagDetectionArray": f"{_HEADER}AprilTagDetection[] detections",
        },
        {"detections": [{"id": 2, "pose": {"pose": {"pose": _AT}}}]},
    ),
    "nlink": _nlink("nlink_parser", ""),
    "nlink, a port with a header": _nlink("nlink_parser_ros2_interfaces", _HEADER),
    "gtec": _gtec("anchor_id", "tag_id"),
    "gtec, ROS 1": _gtec("anchorId", "tagId"),
    "nlink, frame 2": _nlink("nlink_parser", "", 2),
    "nlink, frame 5": _nlink("nlink_parser", "", 5),
    "nlink, tag frame": _tag_frame("nlink_parser"),
    "nlink, tag frame of a port": _tag_frame("nlink_message"),
    "marvelmind": _marvelmind("marvelmind_ros2_msgs/msg/BeaconDistance"),
    "marvelmind, ROS 1": _marvelmind("marvelmind_nav/msg/beacon_distance"),
    "aruco_ros": Layout(
        "aruco_msgs/msg/MarkerArray",
        {
            "Marker": f"{_HEADER}uint32 id; geometry_msgs/PoseWithCovariance pose",
            "MarkerArray": f"{_HEADER}Marker[] markers",
        },
        {"markers": [{"id": 2, "pose": {"pose": _AT}}]},
    ),
    "fiducials": Layout(
        "fiducial_msgs/msg/FiducialTransformArray",
        {
            "FiducialTransform": "int32 fiducial_id; geometry_msgs/Transform transform",
            "FiducialTransformArray": f"{_HEADER}FiducialTransform[] transforms",
        },
        {"transforms": [{"fiducial_id": 2, "transform": _TO}]},
    ),
    "apriltag_ros, ROS 1": Layout(
        "apriltag_ros/msg/AprilTagDetectionArray",
        {
            "AprilTagDetection": "int32[] id; float64[] size; "
            "geometry_msgs/PoseWithCovarianceStamped pose",
            "AprilTagDetectionArray": f"{_HEADER}AprilTagDetection[] detections",
        },
        {"detections": [{"id": [2], "size": [0.16], "pose": {"pose": {"pose": _AT}}}]},
    ),
    "sick": Layout(
        "sick_scan_xd/msg/NAVLandmarkData",
        {
            "NAVReflectorData": "int32 x; int32 y; int8 pos_valid; float32 pos_x; float32 pos_y",
            "NAVLandmarkData": f"{_HEADER}NAVReflectorData[] reflectors",
        },
        {"reflectors": [{"pos_valid": 1, "pos_x": 3.0, "pos_y": 4.0}, {"pos_x": 1.0}]},
        has_id=False,
    ),
}

_XYZ = "int64 timestamp_ms; float64 x_m; float64 y_m; float64 z_m; uint8 flags"
_HEDGEHOG = {"x_m": 3.0, "y_m": 4.0, "flags": 2}


def _hedgehog(name, extra="", **values):
    kind = f"marvelmind_ros2_msgs/msg/{name}"
    return Layout(kind, {name: _XYZ + extra}, _HEDGEHOG | values, has_bearing="angle" in values)


def _named(kind, entry, name, array):
    definitions = {entry: f"string {name}; {_POSE} pose"}
    definitions[kind.rpartition("/")[2]] = f"{_HEADER}{entry}[] {array}"
    return Layout(kind, definitions, {array: [{name: "rover", "pose": _AT}]})


FIX_LAYOUTS = {
    "hedgehog": _hedgehog("HedgePosition"),
    "hedgehog, addressed": _hedgehog("HedgePositionAddressed", "; uint8 address", address=7),
    "hedgehog, angle": _hedgehog(
        "HedgePositionAngle", "; uint8 address; float64 angle", angle=math.degrees(YAW)
    ),
    "sick": Layout(
        "sick_scan_xd/msg/NAVPoseData",
        {
            "NAVPoseData": f"{_HEADER}int8 pose_valid; float32 pose_x; float32 pose_y; "
            "float32 pose_yaw"
        },
        {"pose_valid": 1, "pose_x": 3.0, "pose_y": 4.0, "pose_yaw": YAW},
    ),
    "mocap4r2": _named(
        "mocap4r2_msgs/msg/RigidBodies", "RigidBody", "rigid_body_name", "rigidbodies"
    ),
    "named poses": _named(
        "motion_capture_tracking_interfaces/msg/NamedPoseArray", "NamedPose", "name", "poses"
    ),
    "transform": Layout("geometry_msgs/msg/TransformStamped", {}, {"transform": _TO}),
}
"""Each puts the sensor at (3, 4). With `has_bearing`, it also tells a heading of `YAW`."""

GPS_FIX = Layout(
    "gps_msgs/msg/GPSFix",
    {
        "GPSStatus": "int16 status",
        "GPSFix": f"{_HEADER}GPSStatus status; float64 latitude; float64 longitude; "
        "float64 altitude; float64 err_horz; float64[9] position_covariance",
    },
    {},
)
POZYX = Layout(
    "pozyx/msg/DeviceRange",
    {"DeviceRange": "uint32 timestamp; uint32 distance; int16 RSS"},
    {"distance": 5000},
)
