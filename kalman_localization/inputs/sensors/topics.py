"""Which topics the settings ask for."""

from kalman_localization.errors import InputError
from kalman_localization.inputs.sensors.catalog import IMU_TYPE, TF_TYPE
from kalman_localization.inputs.sensors.sensor_input import SensorInput
from kalman_localization.inputs.settings import Settings


def topic_types(settings: Settings, sensors: list[SensorInput]) -> dict[str, str]:
    """The type of each topic that is wanted."""
    wanted = [(topic, sensor.type) for sensor in sensors for topic in sensor.topics]
    if settings.motion_source == "odometry":
        odometry = settings.odom_topic, settings.odom_type
        if odometry in wanted:
            raise InputError(
                f"topic {settings.odom_topic!r} cannot be both the odometry and a sensor: "
                "change one of them, or set motion_source to tf or none"
            )
        wanted.insert(0, odometry)
    if settings.imu_topic:
        wanted.append((settings.imu_topic, IMU_TYPE))
    wanted.append(("initialpose", "geometry_msgs/msg/PoseWithCovarianceStamped"))
    wanted += [("/tf_static", TF_TYPE), ("/tf", TF_TYPE)]
    types: dict[str, str] = {}
    for topic, kind in wanted:
        if types.setdefault(topic, kind) != kind:
            raise InputError(f"topic {topic!r} cannot be both {types[topic]} and {kind}")
    return types
