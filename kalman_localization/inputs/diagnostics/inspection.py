"""Asks each plain check, and sorts what they find by the status that is to show it."""

import re

from kalman_localization.inputs.common.causes import Cause
from kalman_localization.inputs.common.checks import CLOCK_TOLERANCE
from kalman_localization.inputs.common.findings import Finding
from kalman_localization.inputs.common.traffic import Traffic
from kalman_localization.inputs.diagnostics.graph import Graph, type_cause
from kalman_localization.inputs.imu.imu_input import ImuInput
from kalman_localization.inputs.map_file import unused_columns
from kalman_localization.inputs.odometry.odometry_input import OdometryInput
from kalman_localization.inputs.odometry.tf_input import TfInput
from kalman_localization.inputs.sensors.catalog import IMU_TYPE, TF_TYPE
from kalman_localization.inputs.sensors.sensor_input import SensorInput
from kalman_localization.inputs.settings import Settings
from kalman_localization.inputs.tags.id_prefix import tag_frames_cause

_HEIGHT = re.compile(r"height|elevation|altitude", re.I)


class Inspection:
    """The inputs only take samples. The judging is done here, when it is asked for."""

    def __init__(
        self, odometry: OdometryInput, tf: TfInput, imu: ImuInput | None, sensors: list[SensorInput]
    ) -> None:
        self._odometry, self._tf, self._imu, self._sensors = odometry, tf, imu, sensors
        self.graph: Graph = {}
        """Empty unless a node fills it in."""

    def causes(self, settings: Settings, uptime: float) -> dict[str, list[Cause]]:
        """Those that stand, by the name of their check. It has listened for `uptime` s."""
        found = {
            f"sensor {sensor.source.name}": self._of_sensor(sensor, settings, uptime)
            for sensor in self._sensors
        }
        if settings.has_odometry:
            clock = self._own_clock(self._odometry.traffic)
            on_topic = (
                self._of_odometry(settings.odom_topic, settings.odom_type)
                if settings.motion_source == "odometry"
                else []
            )
            found["odometry"] = [*on_topic, clock, *self._tf.causes()]
        if self._imu is not None:
            found["imu"] = [
                type_cause(self.graph, [settings.imu_topic], IMU_TYPE, "imu_topic"),
                self._own_clock(self._imu.traffic),
            ]
        return {name: list(filter(None, causes)) for name, causes in found.items()}

    def _of_odometry(self, topic: str, kind: str) -> list[Cause | None]:
        odometry, nodes = self._odometry, [each.node for each in self.graph.get(topic, ())]
        return [
            type_cause(self.graph, [topic], kind, "odom_topic or odom_type"),
            odometry.publishers.cause(topic, nodes),
            odometry.pose_and_twist.cause(),
            odometry.child.cause(),
            odometry.axes.cause(odometry.odom_frame),
        ]

    def _of_sensor(
        self, sensor: SensorInput, settings: Settings, uptime: float
    ) -> list[Cause | None]:
        source, name = sensor.source, sensor.source.name
        causes = [
            type_cause(self.graph, sensor.topics, sensor.type, f"{name}.type", is_type=True),
            sensor.clock.cause(name, source.settings.time_offset, settings.history),
            self._own_clock(sensor.traffic),
            sensor.optical.cause(name, sensor.mount),
            sensor.degrees.cause(name),
            *source.causes.values(),
        ]
        if sensor.type == TF_TYPE and uptime > source.settings.timeout:
            causes.append(tag_frames_cause(source, ", ".join(sensor.topics)))
        # To any other sensor, a column of the posts' sizes makes no difference.
        if sensor.has_bare_ranges and not source.beacons.has_heights:
            columns = filter(_HEIGHT.search, unused_columns(source.beacons))
            causes += [Cause(Finding.HEIGHT_COLUMN, {"column": each}) for each in columns]
        return causes

    def _own_clock(self, traffic: Traffic) -> Cause | None:
        """With another input on the node's clock, `use_sim_time` is not what is wrong."""
        if abs(traffic.lead) <= CLOCK_TOLERANCE:
            return None
        others = [sensor.traffic for sensor in self._sensors if sensor.clock.is_stamped]
        others.append(self._odometry.traffic)
        if not any(each.messages and abs(each.lead) <= CLOCK_TOLERANCE for each in others):
            return None
        blanks = {"lead": f"{traffic.lead:+.0f}"}
        return Cause(Finding.OWN_CLOCK, blanks, explains=(Finding.OTHER_CLOCK,))
