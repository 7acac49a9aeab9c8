"""Messages in, poses out: the one path that the node and the offline commands share."""

from collections import Counter
from typing import Any, NamedTuple

import numpy as np

from kalman_localization.errors import InputError
from kalman_localization.inputs.decoders.catalog import TF_TYPE
from kalman_localization.inputs.decoders.reading import Source
from kalman_localization.inputs.diagnostics.checks import CLOCK_TOLERANCE, Check
from kalman_localization.inputs.diagnostics.monitor import Monitor
from kalman_localization.inputs.frames.correction_limiter import CorrectionLimiter
from kalman_localization.inputs.frames.transform import planar_pose, read_transform
from kalman_localization.inputs.frames.tree import FrameTree
from kalman_localization.inputs.messages import drops
from kalman_localization.inputs.messages.headers import frame_name, read_header
from kalman_localization.inputs.messages.initial_pose import stated_covariance
from kalman_localization.inputs.messages.odometry_input import OdometryInput
from kalman_localization.inputs.messages.sensor_input import SensorInput
from kalman_localization.inputs.saved_state import SavedState
from kalman_localization.inputs.settings import Settings
from kalman_localization.localization.beacons import BeaconMap
from kalman_localization.localization.localizer import Localizer
from kalman_localization.localization.results import Estimate, State
from kalman_localization.localization.se2 import Pose


class Subscription(NamedTuple):
    """A topic that the pipeline wants, and its type as "package/msg/Name"."""

    topic: str
    type: str


class Output(NamedTuple):
    """What to publish for one odometry message."""

    estimate: Estimate
    stamp_ns: int
    odom_in_map: Pose
    odom_frame: str
    base_frame: str


class Pipeline:
    """Feeds a localizer. Times of arrival are seconds on the node's or the recorder's clock."""

    def __init__(self, settings: Settings, beacons: BeaconMap, localizer: Any = None) -> None:
        self.settings = settings
        self.localizer: Localizer = localizer or Localizer(beacons, settings, settings.initial)
        self._global_frame = frame_name(settings.global_frame_id)
        self._frames = FrameTree()
        self._odometry = OdometryInput(settings, self._frames)
        self._sensors = [
            SensorInput(
                Source(name, sensor, beacons, self._is_world_frame),
                self._frames,
                self._odometry,
                self.localizer.add_scan,
            )
            for name, sensor in settings.sensors.items()
        ]
        self.subscriptions = _subscriptions(settings, self._sensors)
        self._readers = {
            topic: [sensor for sensor in self._sensors if topic in sensor.topics]
            for topic, _ in self.subscriptions
        }
        self._dropped: Counter[str] = Counter()
        self._monitor = Monitor(self.localizer, self._odometry, self._sensors, self._dropped)
        self._limiter = CorrectionLimiter()
        self._events = (0, 0, 0)

    @property
    def needs_tf(self) -> bool:
        """Whether /tf is of any use at the moment. A busy one is costly to receive."""
        return any(sensor.needs_tf for sensor in self._sensors)

    def receive(self, topic: str, message: Any, arrival: float) -> Output | None:
        """Take one message. A bad one is dropped, counted and shown in the diagnostics."""
        if topic == self.settings.odom_topic:
            return self._receive_odometry(message, arrival)
        if topic == "initialpose":
            self._receive_initial_pose(message)
        elif topic == "/tf_static" or (topic == "/tf" and self.needs_tf):
            self._receive_transforms(message, topic == "/tf_static", arrival)
        for sensor in self._readers.get(topic, ()):
            sensor.receive(message, topic, arrival, self._on_odometry_clock(arrival))
        return None

    def shed(self, topic: str, count: int = 1) -> None:
        """Note that old messages were dropped unread because the node is overloaded."""
        if topic == self.settings.odom_topic:
            self._odometry.dropped[drops.SHED] += count
        for sensor in self._readers.get(topic, ()):
            sensor.source.dropped[drops.SHED] += count

    def diagnostics(self, now: float) -> list[Check]:
        """The health of the estimate, the odometry, each sensor and the calibration."""
        return self._monitor.checks(self.settings, now)

    def configure(self, settings: Settings) -> None:
        """Apply the settings that may change while running."""
        self.localizer.configure(settings)
        self.settings = settings
        for sensor in self._sensors:
            sensor.source.settings = settings.sensors[sensor.source.name]

    def set_map(self, beacons: BeaconMap) -> None:
        """Replace the map, and keep the pose."""
        self.localizer.set_map(beacons)
        for sensor in self._sensors:
            sensor.source.beacons = beacons

    def restore(self, state: SavedState) -> None:
        """Go on from a saved state. Its pose is checked against the beacons before it is used."""
        self.localizer.restore_calibration(state.calibration)
        if frame_name(state.global_frame) != self._global_frame:
            raise InputError(
                f"the saved pose is in frame {state.global_frame!r}, not {self._global_frame!r}; "
                "only the calibration was restored"
            )
        self.localizer.set_pose(state.pose, state.covariance, verify=True)
        self._limiter.reset()

    def saved_state(self) -> SavedState | None:
        """What to save; None while there is no pose worth keeping."""
        estimate = self.localizer.estimate
        if estimate is None or self.localizer.status.state is not State.TRACKING:
            return None
        calibration = self.localizer.calibration()
        return SavedState(estimate.pose, estimate.covariance, calibration, self._global_frame)

    def _receive_odometry(self, message: Any, arrival: float) -> Output | None:
        odometry = self._odometry
        sample = odometry.read(message, arrival)
        if sample is None:
            return None
        stamp, stamp_ns, moved, reported = sample
        for sensor in self._sensors:
            if sensor.waiting:
                sensor.retry(arrival)
        estimate = self.localizer.add_odometry(stamp, moved)
        status = self.localizer.status
        events = (status.restarts, status.recoveries, status.odometry_jumps)
        if events != self._events:
            self._follow(events)
        if estimate is None:
            return None
        shown = self._limiter.follow(estimate, moved, self.settings.correction_limit)
        transform = shown.compose(reported.inverse())
        return Output(estimate, stamp_ns, transform, odometry.odom_frame, odometry.base_frame)

    def _follow(self, events: tuple[int, int, int]) -> None:
        """Keep in step with what the localizer made of the odometry."""
        restarted, recovered, jumped = (a != b for a, b in zip(events, self._events, strict=True))
        self._events = events
        if restarted:
            self._frames.forget_motion()
            self._odometry.start_over()
            for sensor in self._sensors:
                sensor.waiting.clear()
        if restarted or recovered:
            self._limiter.reset()
        if jumped:
            self._limiter.absorb_jump()

    def _receive_initial_pose(self, message: Any) -> None:
        try:
            frame, pose = read_header(message)[1], planar_pose(message.pose.pose)
            stated = message.pose.covariance
            covariance = stated_covariance(stated, self.settings.initial_pose.covariance)
        except drops.MALFORMED:
            frame, pose = "", None
        if frame not in ("", self._global_frame):
            self._dropped[drops.POSE_IN_WRONG_FRAME] += 1
        elif pose is None:
            self._dropped[drops.BAD_POSE] += 1
        else:
            if not np.isfinite(stated).all():
                self._dropped[drops.BAD_COVARIANCE] += 1
            self.localizer.set_pose(pose, covariance)
            self._limiter.reset()

    def _receive_transforms(self, message: Any, static: bool, arrival: float) -> None:
        try:
            for stamped in message.transforms:
                stamp, parent = read_header(stamped)
                transform = read_transform(
                    stamped.transform.translation, stamped.transform.rotation
                )
                if transform is None:
                    self._dropped[drops.BAD_TRANSFORM] += 1
                elif parent != self._global_frame:  # Going through it would feed our output back.
                    when = None if static else stamp or self._on_odometry_clock(arrival)
                    self._frames.add(parent, frame_name(stamped.child_frame_id), transform, when)
        except drops.MALFORMED:
            self._dropped[drops.BAD_TRANSFORM] += 1
        for sensor in self._sensors:
            sensor.retry(arrival)

    def _on_odometry_clock(self, arrival: float) -> float:
        """A stamp for a message that has none, also where the stamps follow another clock."""
        lead = self._odometry.traffic.lead
        return arrival + lead if abs(lead) > CLOCK_TOLERANCE else arrival

    def _is_world_frame(self, frame: str) -> bool:
        return frame in (self._global_frame, self._odometry.odom_frame)


def _subscriptions(settings: Settings, sensors: list[SensorInput]) -> tuple[Subscription, ...]:
    wanted = [Subscription(settings.odom_topic, "nav_msgs/msg/Odometry")]
    wanted += [Subscription(topic, sensor.type) for sensor in sensors for topic in sensor.topics]
    wanted.append(Subscription("initialpose", "geometry_msgs/msg/PoseWithCovarianceStamped"))
    wanted += [Subscription("/tf_static", TF_TYPE), Subscription("/tf", TF_TYPE)]
    types: dict[str, str] = {}
    for topic, kind in wanted:
        if types.setdefault(topic, kind) != kind:
            raise InputError(f"topic {topic!r} cannot be both {types[topic]} and {kind}")
    return tuple(dict.fromkeys(wanted))
