"""Everything that a parameter file sets: the estimator's options, and how it meets the robot."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field

from kalman_localization.declaration import declare
from kalman_localization.inputs.common.datum import Datum
from kalman_localization.inputs.parameters.sensor_settings import SensorSettings
from kalman_localization.localization.options import Options
from kalman_localization.localization.results import PoseCovariance
from kalman_localization.localization.se2 import Pose, wrap

MAX_COORDINATE = 1e8
"""Metres from the origin. Ten times the largest UTM northing."""

ODOMETRY_TYPE = "nav_msgs/msg/Odometry"
TWIST_TYPES = tuple(
    f"geometry_msgs/msg/{name}" for name in ("TwistStamped", "TwistWithCovarianceStamped", "Twist")
)
_ANYWHERE = (-MAX_COORDINATE, MAX_COORDINATE)
_ANGLE = (-math.tau, math.tau)


@dataclass(frozen=True)
class InitialPose:
    """Where the base starts in the global frame, if `set_initial_pose` is true."""

    x: float = declare(
        0.0,
        "The x coordinate at which the base starts in the global frame, if set_initial_pose is "
        "true.",
        "m",
        limits=_ANYWHERE,
    )
    y: float = declare(
        0.0,
        "The y coordinate at which the base starts in the global frame, if set_initial_pose is "
        "true.",
        "m",
        limits=_ANYWHERE,
    )
    z: float = declare(
        0.0,
        "This has no effect, because the pose is planar. It is accepted so that an AMCL "
        "parameter file loads.",
        "m",
    )
    yaw: float = declare(
        0.0,
        "The heading at which the base starts, counter-clockwise from the global frame's x axis, "
        "if set_initial_pose is true.",
        "rad",
        limits=(-7.0, 7.0),
    )
    position_std: float = declare(
        0.1,
        "The standard deviation of the initial x and y, also used for an initialpose message "
        "without a covariance. Raise it if the start is only roughly known, or the first "
        "observations may be gated.",
        "m",
        limits=(0.0, 1e4),
    )
    yaw_std: float = declare(
        0.1,
        "The standard deviation of the initial heading, also used for an initialpose message "
        "without a covariance. Raise it if the heading is only roughly known, or the first "
        "observations may be gated.",
        "rad",
        limits=(0.0, 7.0),
    )

    @property
    def pose(self) -> Pose:
        """The planar pose."""
        return Pose(self.x, self.y, wrap(self.yaw))

    @property
    def covariance(self) -> PoseCovariance:
        """The spread as a covariance."""
        variance = self.position_std**2
        return PoseCovariance(variance, 0.0, 0.0, variance, 0.0, self.yaw_std**2)


@dataclass(frozen=True)
class DatumSettings:
    """The global frame's origin on WGS 84."""

    latitude: float | None = declare(
        None,
        "The latitude of the global frame's origin, north positive. Satellite fixes need it "
        "beside a map that names none. Without a map, the first good fix gives it.",
        "degrees",
        limits=(-90.0, 90.0),
    )
    longitude: float | None = declare(
        None,
        "The longitude of the global frame's origin, east positive.",
        "degrees",
        limits=(-180.0, 180.0),
    )
    altitude: float = declare(
        0.0,
        "The height of the site above the ellipsoid. An error of 100 m scales distances by only "
        "0.002%.",
        "m",
        limits=(-1e4, 1e5),
    )
    yaw: float = declare(
        0.0,
        "The angle from east to the global frame's x axis, counter-clockwise.",
        "rad",
        limits=_ANGLE,
    )

    @property
    def stated(self) -> Datum | None:
        """None unless the place is given."""
        if self.latitude is None or self.longitude is None:
            return None
        return Datum(self.latitude, self.longitude, self.altitude, self.yaw)


@dataclass(frozen=True)
class CorrectionLimit:
    """How fast corrections may move the robot in the map-to-odom transform."""

    linear: float = declare(
        0.0,
        "The highest speed at which corrections may shift the robot's position on TF, or 0 for "
        "no limit. A lower value spares controllers sudden jumps, but TF then lags behind the "
        "pose topic, which is never limited.",
        "m/s",
        limits=(0.0, 100.0),
        live=True,
        is_limit=True,
    )
    angular: float = declare(
        0.0,
        "The highest rate at which corrections may turn the robot's heading on TF, or 0 for no "
        "limit. A lower value spares controllers sudden jumps, but TF then lags behind the pose "
        "topic, which is never limited.",
        "rad/s",
        limits=(0.0, 100.0),
        live=True,
        is_limit=True,
    )


@dataclass(frozen=True)
class ImuMount:
    """The IMU's axes in the base frame. Giving any key replaces TF; the others are then 0."""

    roll: float | None = declare(
        None,
        "The IMU's right-handed rotation about the base's x axis, as in a URDF, so 3.1416 is "
        "upside down.",
        "rad",
        limits=_ANGLE,
        is_of_mount=True,
    )
    pitch: float | None = declare(
        None,
        "The IMU's right-handed rotation about the base's y axis, as in a URDF, so a positive "
        "value points its x axis down.",
        "rad",
        limits=_ANGLE,
        is_of_mount=True,
    )
    yaw: float | None = declare(
        None,
        "The IMU's right-handed rotation about the base's z axis, as in a URDF, so a positive "
        "value points its x axis left.",
        "rad",
        limits=_ANGLE,
        is_of_mount=True,
    )


@dataclass(frozen=True)
class ImuSettings:
    """The device on `imu_topic`."""

    timeout: float = declare(
        1.0,
        "The diagnostics warn when no IMU message has arrived for this long.",
        "s",
        limits=(0.001, 3600.0),
        live=True,
        is_limit=True,
    )
    mount: ImuMount = field(default_factory=ImuMount)


@dataclass(frozen=True)
class DiagnosticsThresholds:
    """Where the diagnostics turn from OK to a warning."""

    odometry_timeout: float = declare(
        1.0,
        "The diagnostics report an error when no odometry has arrived for this long.",
        "s",
        limits=(0.001, 3600.0),
        live=True,
        is_limit=True,
    )
    max_mean_nis: float = declare(
        2.0,
        "The diagnostics warn when a sensor's mean normalized innovation squared (NIS) per "
        "degree of freedom exceeds this. The mean is about 1 when the sensor is as noisy as the "
        "filter assumes.",
        limits=(0.1, 1e6),
        live=True,
        is_limit=True,
    )
    max_ellipse: float = declare(
        1.0,
        "The diagnostics warn when the longer semi-axis of the 95% position ellipse exceeds this.",
        "m",
        limits=(1e-4, 1e6),
        live=True,
        is_limit=True,
    )


@dataclass(frozen=True)
class Settings(Options):
    """Every parameter. A field's path is its name, and each sensor's name opens its group."""

    map_file: str = declare(
        "",
        "The path of the beacon map: a CSV or YAML file, or a tag map from WPILib, "
        "fiducial_slam, TagSLAM or Clover (mapping, survey and position fixes need none). Setting "
        "it while the node runs loads the new map and keeps the pose, unless initial_pose is set "
        "in the same atomic request.",
        live=True,
    )
    odom_topic: str = declare(
        "odom",
        "The topic that gives the robot's motion when motion_source is odometry.",
    )
    odom_use_twist: bool = declare(
        False,
        "If true, the motion is integrated from the odometry's twist instead of being taken from "
        "its pose. Use it if the driver leaves the pose empty or the pose jumps.",
    )
    global_frame_id: str = declare(
        "map", "The frame in which the beacon map is given and the pose is published."
    )
    odom_frame_id: str = declare(
        "",
        "The odometry frame, which is the child of the published transform. If empty, it is the "
        "frame_id of the odometry messages, or odom if there is none.",
    )
    base_frame_id: str = declare(
        "",
        "The frame on the robot whose pose is estimated. If empty, it is the child_frame_id of "
        "the odometry messages, or base_link if there is none.",
    )
    tf_broadcast: bool = declare(
        True,
        "If true, the node publishes the transform from the global frame to the odometry frame, "
        "or to the base if there is no odometry. Set it to false if another node publishes that "
        "transform.",
    )
    transform_tolerance: float = declare(
        0.2,
        "The time that is added to the stamp of the published transform, so that it stays valid "
        "until the next one, as in AMCL. Raise it if other nodes report extrapolation into the "
        "future.",
        "s",
        limits=(0.0, 60.0),
        live=True,
    )
    autostart: bool = declare(
        True,
        "If true, the node configures and activates itself at start. If false, it waits for a "
        "lifecycle manager to do so.",
    )
    state_file: str = declare(
        "",
        "The file in which the node saves its pose and calibration, and from which it restores "
        "them at the next start. If empty, nothing is saved.",
    )
    save_pose_rate: float = declare(
        0.5,
        "How often the node writes state_file. At 0 or less, it writes the file only when it "
        "exits.",
        "Hz",
        limits=(-1.0, 100.0),
    )
    set_initial_pose: bool = declare(
        False,
        "If true, the filter starts at initial_pose. If false, it searches the map for the pose.",
    )
    initial_pose: InitialPose = field(default_factory=InitialPose)
    correction_limit: CorrectionLimit = field(default_factory=CorrectionLimit)
    diagnostics: DiagnosticsThresholds = field(default_factory=DiagnosticsThresholds)
    sensors: Mapping[str, SensorSettings] = field(
        default_factory=lambda: {"beacons": SensorSettings(topic="beacons")}
    )

    imu_topic: str = declare(
        "",
        "The sensor_msgs/Imu topic whose gyro measures the robot's turns in place of the wheels. "
        "If empty, no IMU is used.",
        kw_only=True,
    )
    imu: ImuSettings = field(default_factory=ImuSettings, kw_only=True)
    use_tilt: bool = declare(
        True,
        "If true, observations are corrected for the robot's roll and pitch, as on a ramp, which "
        "come from the odometry or the IMU. If false, the base is taken to be level.",
        kw_only=True,
    )
    pose_topic: str = declare(
        "pose",
        "The topic on which the pose is published as geometry_msgs/PoseWithCovarianceStamped. An "
        "empty name turns this output off.",
        kw_only=True,
    )
    filtered_odom_topic: str = declare(
        "odometry/filtered",
        "The topic on which the pose is published as nav_msgs/Odometry. An empty name turns this "
        "output off.",
        kw_only=True,
    )
    markers_topic: str = declare(
        "markers",
        "The topic on which markers for RViz are published. An empty name turns this output off.",
        kw_only=True,
    )

    protection_level_topic: str = declare(
        "protection_level",
        "The topic on which the bounds on each pose's error are published as "
        "geometry_msgs/Vector3Stamped. An empty name turns this output off.",
        kw_only=True,
    )
    localized_topic: str = declare(
        "localized",
        "The topic on which the node publishes, as std_msgs/Bool, whether the pose may be driven "
        "on. An empty name turns this output off.",
        kw_only=True,
    )
    alert_limit: float = declare(
        0.0,
        "The robot does not count as localized while its protection level is above this. Set it "
        "to the position error that the robot can afford, or to 0 for no limit.",
        "m",
        limits=(0.0, 1e6),
        live=True,
        is_limit=True,
        kw_only=True,
    )
    odom_type: str = declare(
        ODOMETRY_TYPE,
        "The type of the messages on odom_topic. A twist alone is integrated.",
        kw_only=True,
        choices=(ODOMETRY_TYPE, *TWIST_TYPES),
    )
    datum: DatumSettings = field(default_factory=DatumSettings, kw_only=True)
    filtered_fix_topic: str = declare(
        "gps/filtered",
        "The topic on which the base's place is published as sensor_msgs/NavSatFix, where there "
        "is a datum. An empty name turns this output off.",
        kw_only=True,
    )

    map_output: str = declare(
        "",
        "The file to which the node writes the map that it makes with mapping. If empty, it is "
        "map_file, or else beacons.csv in the working directory. An old file is kept as a copy.",
        kw_only=True,
    )

    def __post_init__(self) -> None:
        object.__setattr__(self, "has_gyro", bool(self.imu_topic))

    @property
    def motion_topic(self) -> str | None:
        """The topic that brings the odometry, or None if there is none."""
        return {"odometry": self.odom_topic, "tf": "/tf"}.get(self.motion_source)

    @property
    def has_only_twists(self) -> bool:
        """Whether the motion comes with no pose, and so perhaps with no odometry frame on TF."""
        return self.motion_source == "odometry" and self.odom_type in TWIST_TYPES

    @property
    def initial(self) -> tuple[Pose, PoseCovariance] | None:
        """The localizer's start, or None if it is to find itself."""
        start = self.initial_pose
        return (start.pose, start.covariance) if self.set_initial_pose else None
