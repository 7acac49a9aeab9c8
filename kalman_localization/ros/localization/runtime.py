"""One configuration of the node: a pipeline, wired to the node's inputs and outputs."""

from importlib import import_module
from typing import Any

from rclpy.node import Node
from rclpy.serialization import deserialize_message

from kalman_localization.errors import InputError
from kalman_localization.inputs.common.checks import Check
from kalman_localization.inputs.map_file import read_map
from kalman_localization.inputs.parameters.validation import ParameterError
from kalman_localization.inputs.pipeline import Pipeline
from kalman_localization.inputs.sensors.catalog import TF_TYPE, needs_map
from kalman_localization.inputs.settings import Settings
from kalman_localization.localization.beacons import BeaconMap
from kalman_localization.ros.localization.broadcaster import HAS_TF, TFMessage
from kalman_localization.ros.localization.graph import publishers_of
from kalman_localization.ros.localization.inbox import Inbox
from kalman_localization.ros.localization.outputs import Outputs
from kalman_localization.ros.localization.periodic import PeriodicTasks
from kalman_localization.ros.localization.state_keeper import StateKeeper

UPKEEP_PERIOD = 0.25
_SENT_ONCE = ("initialpose", "/tf_static")
"""Heard while inactive too, as they may not come again."""


class Runtime:
    """Starts inactive. Unusable settings raise InputError, and leave nothing behind."""

    def __init__(self, node: Node, settings: Settings, inbox: Inbox, tasks: PeriodicTasks) -> None:
        self._node, self._inbox, self._tasks = node, inbox, tasks
        self._logger = logger = node.get_logger()
        self.active = False
        self._has_faults = False
        self._datum = settings.datum.stated
        if settings.motion_source == "tf" and not HAS_TF:
            raise ParameterError("motion_source", "cannot be tf, as tf2_msgs cannot be imported")
        self.pipeline = Pipeline(settings, _read_map(settings))
        self._routes = [
            inbox.route(topic, kind, sheddable=topic not in (*_SENT_ONCE, settings.motion_topic))
            for topic, kind in self.pipeline.subscriptions
            if HAS_TF or kind != TF_TYPE
        ]
        self._outputs = Outputs(node, self.pipeline)
        self._keeper = StateKeeper(settings.state_file, self.pipeline, logger)
        if settings.state_file:
            self._keeper.restore()
            if settings.save_pose_rate > 0:
                tasks.every(1 / settings.save_pose_rate, self._keeper.save)
        tasks.every(UPKEEP_PERIOD, self._upkeep)
        logger.info(self._describe_map(settings))

    def set_active(self, active: bool) -> None:
        self.active = active
        self._upkeep()

    def close(self) -> None:
        self._tasks.cancel(self._upkeep, self._keeper.save)
        self._inbox.listen([])
        self._outputs.close()
        self._keeper.close()

    def receive(self, topic: str, message: Any, arrival: float) -> None:
        if topic == "/tf" and (message := self._decoded_tf(message, arrival)) is None:
            return
        if topic in ("/tf", "/tf_static") and self._outputs.broadcaster:
            self._outputs.broadcaster.hear(message, static=topic == "/tf_static")
        for output in self.pipeline.outputs_for(topic, message, arrival):
            self._outputs.publish(output, message)

    def checks(self, now: float) -> list[Check]:
        # The graph only adds to what the messages show, so a healthy node does not ask it.
        topics = [route.topic for route in self._routes] if self._has_faults else []
        self.pipeline.set_graph({topic: publishers_of(self._node, topic) for topic in topics})
        checks = self.pipeline.diagnostics(now)
        self._has_faults = any(check.level for check in checks)
        return [*checks, self._outputs.check(), *self._keeper.checks()]

    def reconfigure(self, settings: Settings, not_live: list[str]) -> None:
        """Take over changed settings, or refuse them all with an InputError."""
        if not_live:
            raise ParameterError(not_live[0], "changes only while the node is unconfigured")
        if settings.map_file != self.pipeline.settings.map_file:
            self.load_map(settings)
        self.pipeline.configure(settings)

    def load_map(self, settings: Settings) -> str:
        """Read the map again, and say what is in use. A bad one raises, and the old one stays."""
        self.pipeline.set_map(_read_map(settings))
        self._outputs.markers.forget_scans()
        self._logger.info(description := self._describe_map(settings))
        return description

    def _describe_map(self, settings: Settings) -> str:
        if not settings.map_file:
            return "Using position fixes, and no map"
        return f"Using {len(self.pipeline.localizer.beacons)} beacons from {settings.map_file}"

    def _upkeep(self) -> None:
        self._inbox.listen(each for each in self._routes if self.active or each.topic in _SENT_ONCE)
        if (datum := self.pipeline.datum) != self._datum and datum is not None:
            self._datum = datum
            values = ", ".join(f"{name} {value}" for name, value in datum.parameters().items())
            self._logger.info(f"The first fix gave the datum. To keep this frame, set {values}")
        localized = self.active and self.pipeline.is_localized(self._inbox.now())
        self._outputs.publish_localized(localized)
        if self.active:
            frame = self.pipeline.settings.global_frame_id.lstrip("/")
            self._outputs.markers.publish(self.pipeline, localized, frame)

    def _decoded_tf(self, data: bytes, arrival: float) -> Any:
        """None for a message that is not wanted, or cannot be read."""
        try:
            wanted = self.pipeline.wants_tf(data, arrival)
            return deserialize_message(data, TFMessage) if wanted else None
        except (RuntimeError, ValueError) as error:  # Such as a frame name that is not UTF-8.
            text = f"Dropped an unreadable message on /tf: {error}"
            self._logger.error(text, throttle_duration_sec=5.0)
            return None


def _read_map(settings: Settings) -> BeaconMap:
    if not settings.map_file and needs_map(settings.sensors.values()):
        raise InputError(
            "no map: set the parameter 'map_file'. If a parameter file sets it, "
            "its section must be named for this node, or be '/**' to apply to every node"
        )
    beacons = (
        read_map(settings.map_file, settings.datum.stated)
        if settings.map_file
        else BeaconMap([], [])
    )
    # The localizer leaves these to their first use, which here would hold up the pose.
    import_module("scipy.special")
    _ = beacons.tree
    return beacons
