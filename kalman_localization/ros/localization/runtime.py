"""One configuration of the node: a pipeline, wired to the node's inputs and outputs."""

from importlib import import_module
from typing import Any

from kalman_localization.errors import InputError
from kalman_localization.inputs.decoders.catalog import TF_TYPE, needs_map
from kalman_localization.inputs.diagnostics.checks import Check
from kalman_localization.inputs.map_file import read_map
from kalman_localization.inputs.parameters.validation import ParameterError
from kalman_localization.inputs.pipeline import Pipeline
from kalman_localization.inputs.settings import Settings
from kalman_localization.localization.beacons import BeaconMap
from kalman_localization.ros.localization.inbox import Inbox, Route
from kalman_localization.ros.localization.markers import Markers
from kalman_localization.ros.localization.outputs import HAS_TF, Outputs
from kalman_localization.ros.localization.periodic import PeriodicTasks
from kalman_localization.ros.localization.state_keeper import StateKeeper

UPKEEP_PERIOD = 0.25
_SENT_ONCE = ("initialpose", "/tf_static")
"""Heard while inactive too, as they may not come again."""


class Runtime:
    """Starts inactive. Unusable settings raise InputError, and leave nothing behind."""

    def __init__(
        self,
        settings: Settings,
        inbox: Inbox,
        outputs: Outputs,
        markers: Markers,
        tasks: PeriodicTasks,
        logger: Any,
    ) -> None:
        self._inbox, self._outputs, self._markers = inbox, outputs, markers
        self._tasks, self._logger = tasks, logger
        self.active = False
        self._has_faults = False
        self.pipeline = Pipeline(settings, _read_map(settings))
        never_shed = (*_SENT_ONCE, settings.odom_topic) if settings.has_odometry else _SENT_ONCE
        self._routes = [
            inbox.route(topic, kind, sheddable=topic not in never_shed)
            for topic, kind in self.pipeline.subscriptions
            if HAS_TF or kind != TF_TYPE
        ]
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
        self._keeper.close()

    def receive(self, topic: str, message: Any, arrival: float) -> None:
        pipeline = self.pipeline
        for output in pipeline.outputs_for(topic, message, arrival):
            self._outputs.publish(output, message, pipeline.localizer, pipeline.settings)

    def checks(self, now: float) -> list[Check]:
        # The graph only adds to what the messages show, so a healthy node does not ask it.
        topics = [route.topic for route in self._routes] if self._has_faults else []
        self.pipeline.set_graph({topic: self._inbox.publishers(topic) for topic in topics})
        checks = self.pipeline.diagnostics(now)
        self._has_faults = any(check.level for check in checks)
        return checks + self._keeper.checks()

    def reconfigure(self, settings: Settings, not_live: list[str]) -> None:
        """Take over changed settings, or refuse them all with an InputError."""
        for name in not_live:
            if name != "map_file":
                raise ParameterError(name, "changes only while the node is unconfigured")
        if not_live:
            self.load_map(settings)
        self.pipeline.configure(settings)

    def load_map(self, settings: Settings) -> str:
        """Read the map again, and say what is in use. A bad one raises, and the old one stays."""
        self.pipeline.set_map(_read_map(settings))
        self._markers.forget_scans()
        self._logger.info(description := self._describe_map(settings))
        return description

    def _describe_map(self, settings: Settings) -> str:
        if not settings.map_file:
            return "Using position fixes, and no map"
        return f"Using {len(self.pipeline.localizer.beacons)} beacons from {settings.map_file}"

    def _upkeep(self) -> None:
        self._inbox.listen(filter(self._wants, self._routes))
        if self.active:
            frame = self.pipeline.settings.global_frame_id.lstrip("/")
            self._markers.publish(self.pipeline.localizer, frame)

    def _wants(self, route: Route) -> bool:
        if route.topic in _SENT_ONCE:
            return True
        return self.active and (route.topic != "/tf" or self.pipeline.needs_tf)


def _read_map(settings: Settings) -> BeaconMap:
    if not settings.map_file and needs_map(settings.sensors.values()):
        raise InputError(
            "no map: set the parameter 'map_file'. If a parameter file sets it, "
            "put it under '/**', which applies whatever the node's name and namespace"
        )
    beacons = read_map(settings.map_file) if settings.map_file else BeaconMap([], [])
    # The localizer leaves these to their first use, which here would hold up the pose.
    import_module("scipy.special")
    _ = beacons.tree
    return beacons
