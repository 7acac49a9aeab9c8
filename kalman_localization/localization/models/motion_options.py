"""The parameters of the motion models: the wheels, the gyro and the free velocity."""

from dataclasses import dataclass

from kalman_localization.declaration import declare


@dataclass(frozen=True)
class OdometryOptions:
    """The base and its odometry."""

    holonomic: bool = declare(
        False,
        "Set this to true if the base can move sideways, as on mecanum wheels. The filter then "
        "expects as much odometry error sideways as forwards.",
    )
    distance_noise: float = declare(
        0.03,
        "The standard deviation of the odometry's position error after driving one metre. A larger "
        "value trusts the odometry less.",
        "m",
        limits=(0.0, 10.0),
        live=True,
        learned_with="adapt_noise",
    )
    turn_noise: float = declare(
        0.08,
        "The standard deviation of the odometry's heading error after turning one radian. A larger "
        "value trusts the odometry less in turns.",
        "rad",
        limits=(0.0, 10.0),
        live=True,
        learned_with="adapt_noise",
    )
    drift_noise: float = declare(
        0.02,
        "The standard deviation of the odometry's heading error after driving one metre. A larger "
        "value trusts the odometry's heading less.",
        "rad",
        limits=(0.0, 10.0),
        live=True,
        learned_with="adapt_noise",
    )
    distance_scale: float = declare(
        1.0,
        "Corrects the odometry's distances: true distance = distance_scale * reported distance, so "
        "use 1.02 if the robot drives 2% further than it reports.",
        limits=(-10.0, 10.0),
        learned_with="calibrate_odometry",
    )
    turn_scale: float = declare(
        1.0,
        "Corrects the odometry's turns: true turn = turn_scale * reported turn, so use 0.9 if the "
        "robot turns 10% less than it reports.",
        limits=(-10.0, 10.0),
        learned_with="calibrate_odometry",
    )
    drift: float = declare(
        0.0,
        "The turn that is added to the odometry for each metre driven forwards, so it is positive "
        "if the robot veers left while it reports a straight line.",
        "rad/m",
        limits=(-2.0, 2.0),
        learned_with="calibrate_odometry",
    )
    drift_rate: float = declare(
        0.0,
        "The turn that is added to the odometry for each second of motion, so it is positive if "
        "the robot turns further left (counter-clockwise) than it reports.",
        "rad/s",
        limits=(-1.0, 1.0),
        learned_with="calibrate_odometry",
    )
    turn_drag: float = declare(
        0.0,
        "The distance that is subtracted from the odometry for each radian turned while driving, "
        "so it is positive if the robot covers less ground in curves than it reports.",
        "m/rad",
        limits=(-2.0, 2.0),
        learned_with="calibrate_odometry",
    )
    turn_lag: float = declare(
        0.0,
        "How much later the body turns than the odometry reports, as on a skid-steer or a car-like "
        "base.",
        "s",
        kw_only=True,
        limits=(-1.0, 1.0),
        learned_with="calibrate_odometry",
    )


@dataclass(frozen=True)
class GyroOptions:
    """The gyro's turn rate about the vertical."""

    noise: float = declare(
        0.002,
        "The standard deviation of the heading error after integrating the gyro for one second "
        "(its angle random walk). A larger value trusts the gyro less.",
        "rad",
        limits=(1e-7, 1.0),
        live=True,
        learned_with="adapt_noise",
    )
    scale: float = declare(
        1.0,
        "Corrects the gyro: true turn rate = scale * (reported rate - bias), so use 1.02 if the "
        "robot turns 2% faster than the gyro reports.",
        limits=(-1e3, 1e3),
        learned_with="calibrate_odometry",
    )
    bias: float = declare(
        0.0,
        "The turn rate that the gyro reports at a standstill, counter-clockwise positive, which is "
        "subtracted from every sample.",
        "rad/s",
        limits=(-1.0, 1.0),
        learned_with="calibrate_odometry",
    )


@dataclass(frozen=True)
class VelocityOptions:
    """How freely a robot without odometry moves."""

    linear_noise: float = declare(
        0.5,
        "With motion_source none, the standard deviation of the change in the robot's velocity "
        "over one second. A larger value follows accelerations sooner but smooths less.",
        "m/s",
        limits=(1e-4, 100.0),
        live=True,
        learned_with="adapt_noise",
    )
    angular_noise: float = declare(
        0.7,
        "With motion_source none, the standard deviation of the change in the robot's turn rate "
        "over one second. A larger value follows turns sooner but smooths less.",
        "rad/s",
        limits=(1e-4, 100.0),
        live=True,
        learned_with="adapt_noise",
    )
