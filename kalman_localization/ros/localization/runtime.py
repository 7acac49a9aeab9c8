"""One configuration of the node: a pipeline, wired to the node's inputs and outputs."""

import sys
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import ExitStack
from dataclasses import replace
from typing import Any

from rclpy.node import Node
from rclpy.serialization import deserialize_message

from kalman_localization.errors import InputError
from kalman_localization.inputs.common.checks import Check
from kalman_localization.inputs.parameters.validation import ParameterError
from kalman_localization.inputs.pipeline import Pipeline
from kalman_localization.inputs.sensors.catalog import TF_TYPE
from kalman_localization.inputs.settings import Settings
from kalman_localization.localization.beacons import BeaconMap
from kalman_localization.localization.results import PoseCovariance
from kalman_localization.localization.se2 import Pose
from kalman_localization.ros.localization.broadcaster import HAS_TF, TFMessage
from kalman_localization.ros.localization.graph import publishers_of
from kalman_localization.ros.localization.inbox import Inbox
from kalman_localization.ros.localization.map_keeper import MapKeeper
from kalman_localization.ros.localization.outputs import Outputs
from kalman_localization.ros.localization.periodic import PeriodicTasks
from kalman_localization.ros.localization.state_keeper import StateKeeper

UPKEEP_PERIOD = 0.25
_POLL_PERIOD, _TURN_OF_A_THREAD = 0.005, 0.0002
"""Seconds, while a map is read. numpy gives up the interpreter many times in one scan."""
_START = "initial_pose."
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
        self._maps = MapKeeper(settings)
        self.pipeline = Pipeline(settings, self._maps.read(settings))
        self._routes = [
            inbox.route(topic, kind, sheddable=topic not in (*_SENT_ONCE, settings.motion_topic))
            for topic, kind in self.pipeline.subscriptions
            if HAS_TF or kind != TF_TYPE
        ]
        self._outputs = Outputs(node, self.pipeline)
        self._keeper = StateKeeper(settings.state_file, self.pipeline, self._maps, logger)
        if settings.state_file:
            self._keeper.restore()
            if settings.save_pose_rate > 0:
                tasks.every(1 / settings.save_pose_rate, self._keeper.save)
        tasks.every(UPKEEP_PERIOD, self._upkeep)
        logger.info(self._maps.describe(len(self.pipeline.localizer.beacons)))

    def set_active(self, active: bool) -> None:
        self.active = active
        self._upkeep()

    def close(self) -> None:
        self._tasks.cancel(self._upkeep, self._keeper.save)
        self._inbox.listen([])
        self._outputs.close()
        self._save_before_leaving()
        self._keeper.close()

    def save_map(self) -> str:
        """Say what was written, or raise InputError."""
        description = self._maps.save(self.pipeline.localizer, self.pipeline.datum)
        self._logger.info(description)
        return description

    def _save_before_leaving(self) -> None:
        try:
            if self.pipeline.settings.mapping:
                self.save_map()
        except InputError as error:
            self._logger.error(f"The map was not saved: {error}")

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
        of_map = self._maps.checks(self.pipeline.localizer)
        return [*checks, self._outputs.check(), *of_map, *self._keeper.checks()]

    def reconfigure(self, settings: Settings, asked: list[str], not_live: list[str]) -> None:
        """Take over the settings, or refuse them all with an InputError.

        A map and a start pose that are `asked` for together are a change of floors.
        """
        changes_floor = "map_file" in asked and any(name.startswith(_START) for name in asked)
        if refused := [
            name for name in not_live if not (changes_floor and name.startswith(_START))
        ]:
            raise ParameterError(refused[0], "changes only while the node is unconfigured")
        if changes_floor or ("map_file" in asked and not self._maps.is_reading(settings)):
            if settings.mapping and len(self.pipeline.localizer.mapped()):
                self.save_map()
            start = settings.initial_pose
            self.load_map(settings, (start.pose, start.covariance) if changes_floor else None)
        self.pipeline.configure(replace(settings, map_file=self._maps.file))

    def load_map(self, settings: Settings, start: tuple[Pose, PoseCovariance] | None = None) -> str:
        """Read the map again, and say what is in use. A bad one raises, and the old one stays."""
        self.pipeline.set_map(beacons := self._read_while_tracking(settings), start)
        self._outputs.markers.forget_scans()
        self._logger.info(description := self._maps.describe(len(beacons)))
        return description

    def _read_while_tracking(self, settings: Settings) -> BeaconMap:
        """A large map takes seconds to read, and a controller cannot wait for poses so long."""
        with ExitStack() as stack:
            stack.callback(sys.setswitchinterval, sys.getswitchinterval())
            sys.setswitchinterval(_TURN_OF_A_THREAD)
            reading = stack.enter_context(ThreadPoolExecutor(1)).submit(self._maps.read, settings)
            while wait([reading], _POLL_PERIOD).not_done:
                self._inbox.deliver(self._inbox.subscriptions, self.receive, self.pipeline.shed)
        return reading.result()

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
