"""The estimator's options. A field's path is its parameter name, as in `odometry.turn_noise`."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from kalman_localization.declaration import declare
from kalman_localization.localization.models.motion_options import (
    GyroOptions,
    OdometryOptions,
    VelocityOptions,
)
from kalman_localization.localization.models.sensor_options import SensorOptions

__all__ = [
    "PLAIN_EKF",
    "GyroOptions",
    "OdometryOptions",
    "Options",
    "SensorOptions",
    "VelocityOptions",
]


@dataclass(frozen=True)
class Options:
    """Everything that shapes the estimate. `sensors` maps each sensor's name to its group."""

    filter: str = declare(
        "ekf",
        "Selects the extended Kalman filter (ekf) or the unscented Kalman filter (ukf).",
        choices=("ekf", "ukf"),
    )
    association: str = declare(
        "joint",
        "Selects how observations without ids are matched to beacons. With joint, the matches of "
        "a scan must agree with each other, and with nearest, each observation takes its nearest "
        "beacon, which is more easily misled by clutter.",
        choices=("joint", "nearest"),
    )
    gate_probability: float = declare(
        0.9999,
        "The probability that a correct observation passes the Mahalanobis gate. A lower value "
        "gates more outliers, but also more correct observations.",
        limits=(0.5, 0.999999999),
        live=True,
    )
    calibrate_odometry: bool = declare(
        True,
        "If true, the filter learns the odometry's scales, drifts and turn_drag and the gyro's "
        "scale and bias while it runs. If false, they keep their configured values.",
    )
    calibrate_sensors: bool = declare(
        True,
        "If true, the filter learns each sensor's scales and offsets, such as range_scale and "
        "time_offset, while it runs. If false, they keep their configured values.",
    )
    correlated_errors: bool = declare(
        True,
        "If true, the filter allows for errors that repeat from scan to scan, such as a slightly "
        "misplaced beacon or mount. If false, it takes all errors to be independent, which can "
        "make the covariance too small.",
    )
    adapt_noise: bool = declare(
        True,
        "If true, the noise of the sensors and of the motion is learned while the filter runs, "
        "starting from the configured values. If false, the configured values are used as they "
        "are.",
    )
    robust: bool = declare(
        True,
        "If true, outliers that pass the gate get less weight, and the beacons or the gyro may "
        "show that the wheels slip. If false, every observation that passes the gate has full "
        "weight, and the wheels are always believed.",
    )
    recover: bool = declare(
        True,
        "If true, the localizer searches the whole map for the pose when the beacons contradict "
        "it, as after the robot was carried. If false, it does not start that search by itself.",
    )
    history: float = declare(
        2.0,
        "How long past states are kept, so that a late observation can still be applied at its "
        "stamp. Older observations are dropped, so keep this above the largest sensor latency.",
        "s",
        limits=(0.0, 60.0),
    )
    odometry: OdometryOptions = field(default_factory=OdometryOptions)
    sensors: Mapping[str, SensorOptions] = field(
        default_factory=lambda: {"beacons": SensorOptions()}
    )
    motion_source: str = declare(
        "odometry",
        "Selects where the robot's motion comes from: odometry reads odom_topic, and tf reads "
        "the transform from the odometry frame to the base on /tf. With none, the filter "
        "estimates the velocity from the observations.",
        kw_only=True,
        choices=("odometry", "tf", "none"),
    )
    check_integrity: bool = declare(
        True,
        "If true, the localizer watches for mistakes in the set-up, such as a wrong mount, clock "
        "or map unit. When the data show one, it widens the covariance and names the likely "
        "cause in the diagnostics.",
        kw_only=True,
    )
    relinearize: bool = declare(
        True,
        "If true, a large correction is iterated, and a lone beacon is kept from seeming to fix "
        "the pose. If false, each model is linearized once, at the latest estimate.",
        kw_only=True,
    )
    trust_saved_pose: bool = declare(
        False,
        "If true, a pose from state_file counts as localized at once. If false, the beacons must "
        "first rule out every other place, or you must confirm the pose on initialpose.",
        kw_only=True,
    )
    mapping: bool = declare(
        False,
        "If true, new beacons are added to the map while the robot drives, moved ones are given "
        "their new place, and missing ones are retired. With no map, the start pose is the origin.",
        kw_only=True,
    )
    has_gyro: bool = field(default=False, kw_only=True)
    """Whether `Localizer.add_gyro` will be called. As a parameter, `imu_topic` says so."""
    gyro: GyroOptions = field(default_factory=GyroOptions, kw_only=True)
    velocity: VelocityOptions = field(default_factory=VelocityOptions, kw_only=True)

    @property
    def has_odometry(self) -> bool:
        """False if nothing reports the motion."""
        return self.motion_source != "none"


PLAIN_EKF: Mapping[str, object] = {
    "association": "nearest",
    "calibrate_odometry": False,
    "calibrate_sensors": False,
    "correlated_errors": False,
    "adapt_noise": False,
    "robust": False,
    "recover": False,
    "check_integrity": False,
    "relinearize": False,
}
"""The options that leave the textbook three-state filter."""
