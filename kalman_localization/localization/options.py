"""The estimator's options. A field's path is its parameter name, as in `odometry.turn_noise`."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from kalman_localization.declaration import declare


@dataclass(frozen=True)
class OdometryOptions:
    """The base and its odometry."""

    holonomic: bool = declare(False, "The base can move sideways, and slips as much that way.")
    distance_noise: float = declare(
        0.03, "Position error after one metre.", "m", limits=(0.0, 10.0), live=True
    )
    turn_noise: float = declare(
        0.08, "Heading error after turning one radian.", "rad", limits=(0.0, 10.0), live=True
    )
    drift_noise: float = declare(
        0.02, "Heading error after one metre.", "rad", limits=(0.0, 10.0), live=True
    )
    distance_scale: float = declare(1.0, "True over reported distance.", limits=(0.2, 5.0))
    turn_scale: float = declare(1.0, "True over reported turn.", limits=(0.2, 5.0))
    drift: float = declare(0.0, "Unreported turn by distance.", "rad/m", limits=(-2.0, 2.0))
    drift_rate: float = declare(
        0.0, "Unreported turn by time, while moving.", "rad/s", limits=(-1.0, 1.0)
    )
    turn_drag: float = declare(0.0, "Forward motion lost by turning.", "m/rad", limits=(-2.0, 2.0))


@dataclass(frozen=True)
class SensorOptions:
    """One sensor."""

    range_std: float = declare(
        0.05, "Range noise, as the data sheet gives it.", "m", limits=(1e-5, 100.0), live=True
    )
    bearing_std: float = declare(
        0.02, "Bearing noise, as the data sheet gives it.", "rad", limits=(1e-6, 1.0), live=True
    )
    use_ids: bool = declare(True, "False ignores the ids in the messages.")
    range_scale: float = declare(1.0, "Reported over true range.", limits=(0.2, 5.0))
    range_offset: float = declare(0.0, "Added to every range.", "m", limits=(-100.0, 100.0))
    range_depth: float = declare(
        0.0, "0 for true ranges, 1 for depth along the sensor's axis.", limits=(-1.0, 2.0)
    )
    bearing_offset: float = declare(0.0, "Added to every bearing.", "rad", limits=(-1.0, 1.0))
    time_offset: float = declare(0.0, "How late the stamps are.", "s", limits=(-1.0, 1.0))
    mount_std: float = declare(
        0.015, "How well the sensor's place on the base is known.", "m", limits=(0.0, 1.0)
    )


@dataclass(frozen=True)
class Options:
    """Everything that shapes the estimate. `sensors` maps each sensor's name to its group."""

    filter: str = declare("ekf", "The estimator.", choices=("ekf", "ukf"))
    association: str = declare(
        "joint",
        "Matching without ids: jointly compatible hypotheses, or plain nearest neighbour.",
        choices=("joint", "nearest"),
    )
    gate_probability: float = declare(
        0.9999, "Share of true matches that the gate lets in.", limits=(0.5, 0.999999999), live=True
    )
    calibrate_odometry: bool = declare(True, "Estimate the odometry's calibration.")
    calibrate_sensors: bool = declare(True, "Estimate each sensor's calibration.")
    correlated_errors: bool = declare(True, "Track the slowly changing error of each beacon.")
    adapt_noise: bool = declare(True, "Learn the real noise, starting from the stated one.")
    robust: bool = declare(True, "Down-weight outliers and open up after a run of rejections.")
    recover: bool = declare(True, "Search for the pose when lost.")
    history: float = declare(
        2.0, "How late an observation may be and still count.", "s", limits=(0.0, 60.0)
    )
    odometry: OdometryOptions = field(default_factory=OdometryOptions)
    sensors: Mapping[str, SensorOptions] = field(
        default_factory=lambda: {"beacons": SensorOptions()}
    )


PLAIN_EKF: Mapping[str, object] = {
    "association": "nearest",
    "calibrate_odometry": False,
    "calibrate_sensors": False,
    "correlated_errors": False,
    "adapt_noise": False,
    "robust": False,
    "recover": False,
}
"""The options that leave the textbook three-state filter."""
