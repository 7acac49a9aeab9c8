"""How to use a topic that `init` has left out."""

from kalman_localization.inputs.sensors.catalog import BUILT_IN, IMU_TYPE, TF_TYPE, preset_name
from kalman_localization.inputs.settings import ODOMETRY_TYPE, TWIST_TYPES
from kalman_localization.offline.init.samples import ARRAY_TYPES, BARE_PLACE_TYPES, Topic

_SENSOR = "add a sensor with this topic and the type {}"
_BY_TYPE = {
    ODOMETRY_TYPE: f"set odom_topic to it, or for position fixes {_SENSOR}",
    IMU_TYPE: f"set imu_topic to it, or for a heading from east {_SENSOR}",
    TF_TYPE: _SENSOR,
    "sensor_msgs/msg/LaserScan": f"{_SENSOR}, and set its reflectors.min_intensity",
    **dict.fromkeys(TWIST_TYPES, "set odom_topic to it and odom_type to {}"),
    **dict.fromkeys(BARE_PLACE_TYPES, f'{_SENSOR}, and set its fields.fix to "."'),
    **dict.fromkeys(ARRAY_TYPES, f"{_SENSOR}, with fields.range: data and fields.id: <index>"),
}


def how_to_use(topic: Topic) -> str:
    """A sentence without its full stop."""
    is_known = topic.type in BUILT_IN or preset_name(topic.type)
    usual = _SENSOR if is_known else f"{_SENSOR}, and give the paths under its fields"
    return f"To use it anyway, {_BY_TYPE.get(topic.type, usual).format(topic.type)}"
