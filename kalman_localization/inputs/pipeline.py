"""Messages in, poses out: the one path that the node and the offline commands share."""

import math
import operator
from collections import Counter
from collections.abc import Sequence
from typing import Any, NamedTuple

from kalman_localization.errors import InputError
from kalman_localization.inputs.assurance import Assurance
from kalman_localization.inputs.common import drops
from kalman_localization.inputs.common.causes import Cause
from kalman_localization.inputs.common.checks import CLOCK_TOLERANCE, Check
from kalman_localization.inputs.common.datum import Datum, Globe
from kalman_localization.inputs.common.headers import frame_name, stamp_in_nanoseconds
from kalman_localization.inputs.diagnostics.graph import Graph
from kalman_localization.inputs.diagnostics.monitor import Monitor
from kalman_localization.inputs.frames.transform import Transform
from kalman_localization.inputs.frames.tree import FrameTree
from kalman_localization.inputs.imu.imu_input import ImuInput
from kalman_localization.inputs.map_file import datum_in
from kalman_localization.inputs.odometry.correction_limiter import CorrectionLimiter
from kalman_localization.inputs.odometry.initial_pose import read_initial_pose
from kalman_localization.inputs.odometry.odometry_input import OdometryInput, Sample
from kalman_localization.inputs.odometry.tf_input import TfInput
from kalman_localization.inputs.readings.reading import Source
from kalman_localization.inputs.restoring import configured_for, still_valid
from kalman_localization.inputs.saved_state import SavedState
from kalman_localization.inputs.sensors.catalog import (
    gives_fixes,
    gives_positions,
    hears_satellites,
)
from kalman_localization.inputs.sensors.sensor_input import SensorInput
from kalman_localization.inputs.sensors.topics import topic_types
from kalman_localization.inputs.settings import Settings
from kalman_localization.localization.beacons import BeaconMap
from kalman_localization.localization.localizer import Localizer
from kalman_localization.localization.results import Estimate, PoseCovariance, State
from kalman_localization.localization.scan import Scan
from kalman_localization.localization.se2 import Pose, Twist
from kalman_localization.localization.tracking.unknown_heading import UNKNOWN_VARIANCE


class Subscription(NamedTuple):
    """A topic that the pipeline wants, and its type as "package/msg/Name"."""

    topic: str
    type: str


class Output(NamedTuple):
    """What to publish for one odometry message.

    Without odometry it is for one sensor stamp, and the odometry frame is the base itself.
    """

    estimate: Estimate
    stamp_ns: int
    odom_in_map: Pose
    odom_frame: str
    base_frame: str


class Pipeline:
    """Feeds a localizer. Times of arrival are seconds on the node's or the recorder's clock."""

    def __init__(
        self, settings: Settings, beacons: BeaconMap, localizer: Any = None, all_tags: bool = False
    ) -> None:
        """`all_tags` passes tags' orientations on even if the map has none, as a survey needs."""
        self.settings = settings
        self.localizer: Localizer = localizer or Localizer(beacons, settings, settings.initial)
        self._global_frame = frame_name(settings.global_frame_id)
        has_fixes = any(map(gives_fixes, settings.sensors.values()))
        if settings.mapping and has_fixes and not settings.initial:
            self._leave_frame_to_fixes()
        self._frames = FrameTree()
        self._dropped: Counter[str] = Counter()
        self._motion_topic = settings.motion_topic
        self._odometry = OdometryInput(settings, self._frames)
        self._tf = TfInput(settings, self._frames, self._odometry, self._dropped)
        self._imu: ImuInput | None = None
        if settings.imu_topic:
            self._imu = ImuInput(settings, self._frames, self._odometry, self.localizer.add_gyro)
        self._globe = Globe(settings.datum.stated or datum_in(beacons), settings.datum.yaw)
        shared: dict[str, Any] = {
            "global_frame": self._global_frame,
            "all_tags": all_tags or settings.mapping,
            "globe": self._globe,
        }
        if has_fixes:
            shared["world"] = self._tf.world = FrameTree()
        self._sensors = [
            SensorInput(
                Source(name, sensor, beacons, self._is_world_frame, **shared),
                self._frames,
                self._odometry,
                self._add_scan,
            )
            for name, sensor in settings.sensors.items()
        ]
        types = topic_types(settings, self._sensors)
        self.subscriptions = tuple(map(Subscription._make, types.items()))
        self._readers = {
            topic: [sensor for sensor in self._sensors if topic in sensor.topics] for topic in types
        }
        self._monitor = Monitor(
            self.localizer, self._odometry, self._tf, self._imu, self._sensors, self._dropped
        )
        self.assurance = Assurance()
        """That of the newest output."""
        self._limiter = CorrectionLimiter()
        self._events = (0, 0, 0, False)
        self._estimates: list[Estimate] = []
        """Without odometry: those that the message in hand has led to."""

    @property
    def needs_tf(self) -> bool:
        """Whether a tag or a mount may come in any message on /tf."""
        for_imu = self._imu is not None and self._imu.needs_tf
        return (
            for_imu
            or self._odometry.child.is_missing
            or any(sensor.needs_tf for sensor in self._sensors)
        )

    @property
    def datum(self) -> Datum | None:
        """As stated, written in the map, restored, or taken from the first good fix."""
        return self._globe.datum

    @property
    def expects_datum(self) -> bool:
        """Whether there is one, or a fix may yet give one."""
        may_get_one = any(map(hears_satellites, self.settings.sensors.values()))
        return self.datum is not None or (may_get_one and not len(self.localizer.beacons))

    @property
    def levelling(self) -> Transform | None:
        """If the odometry frame is not level: its rotation after `Output.odom_in_map`."""
        return self._odometry.child.levelling

    @property
    def awaits_tf(self) -> bool:
        """Whether `odom_in_map` rests on the topic only because /tf has had no time to come."""
        return self._tf.awaits_link

    @property
    def odometry_velocity(self) -> Twist:
        """The base's latest velocity along its own axes, going by the odometry's poses."""
        return self._odometry.motion.velocity(math.inf, math.inf)

    def wants_tf(self, data: bytes, arrival: float) -> bool:
        """Whether a serialized message of /tf is worth decoding."""
        return self.needs_tf or self._tf.is_worth_reading(data, arrival)

    def receive(self, topic: str, message: Any, arrival: float) -> Output | None:
        """As `outputs_for`, but only the newest output."""
        outputs = self.outputs_for(topic, message, arrival)
        return outputs[-1] if outputs else None

    def outputs_for(self, topic: str, message: Any, arrival: float) -> Sequence[Output]:
        """Take one message. A bad one is dropped, counted and shown in the diagnostics.

        Only without odometry can there be several outputs: one for each new sensor stamp.
        """
        outputs = self._take(topic, message, arrival)
        self._monitor.watch(self.settings, arrival)
        return outputs

    def shed(self, topic: str, count: int = 1) -> None:
        """Note that old messages were dropped unread because the node is overloaded."""
        if topic == self._motion_topic:
            self._odometry.dropped[drops.SHED] += count
        if self._imu is not None and topic == self.settings.imu_topic:
            self._imu.dropped[drops.SHED] += count
        for sensor in self._readers.get(topic, ()):
            sensor.source.dropped[drops.SHED] += count

    def diagnostics(self, now: float) -> list[Check]:
        """The health of the estimate, the odometry, the IMU, each sensor and the calibration."""
        assurance = self.assurance._replace(localized=self.is_localized(now))
        return self._monitor.checks(self.settings, assurance, now)

    def is_localized(self, now: float) -> bool:
        """Whether the newest output may be driven on, at this time on the clock of the arrivals."""
        return self.localizer.localized and self.assurance.holds_at(now, self.settings)

    def causes(self) -> list[Cause]:
        """The mistakes that stand: those in the plumbing, and then the rival explanations."""
        return [cause for each in self._monitor.causes(self.settings).values() for cause in each]

    def cures(self) -> dict[str, Any]:
        """The values, by flat parameter name, that cure the mistakes in the plumbing."""
        found = self._monitor.causes(self.settings)
        del found["localization"]  # Its explanations may be rivals, of which only one holds.
        return {name: v for each in found.values() for c in each for name, v in c.cure.items()}

    def set_graph(self, graph: Graph) -> None:
        """Tell the diagnostics who publishes on the topics, which only a node can know."""
        self._monitor.inspection.graph = graph

    def has_only_ranges(self) -> bool:
        """Whether no sensor measures a direction or a position."""
        return all(sensor.has_bare_ranges for sensor in self._sensors)

    def has_sighted(self, sensor: str) -> bool:
        """Whether any message of this sensor has held an observation."""
        return any(s.sighting is not None for s in self._sensors if s.source.name == sensor)

    def configure(self, settings: Settings) -> None:
        """Apply the settings that may change while running."""
        self.localizer.configure(settings)
        self.settings = settings
        for sensor in self._sensors:
            sensor.source.settings = settings.sensors[sensor.source.name]

    def set_map(self, beacons: BeaconMap, start: tuple[Pose, PoseCovariance] | None = None) -> None:
        """Replace the map. The pose is kept, unless a `start` in the new map is given."""
        self.localizer.set_map(beacons)
        if start is not None:
            self.localizer.set_pose(*start)
            self._limiter.reset()
        for sensor in self._sensors:
            sensor.source.beacons = beacons

    def restore(self, state: SavedState, is_same_map: bool = True) -> list[str]:
        """Go on from a saved state. Its pose is published widened until the beacons judge it.

        Returns the values that have changed since. What was learned with them is not restored.
        """
        state, changed = still_valid(state, self.settings, self.localizer.beacons)
        self.localizer.restore_calibration(state.calibration, state.range_offsets)
        for sensor in self._sensors:
            sensor.saved_timing = state.sweeps.get(sensor.source.name)
        if frame_name(state.global_frame) != self._global_frame:
            raise InputError(
                f"the saved pose is in frame {state.global_frame!r}, not {self._global_frame!r}; "
                "only the calibration was restored"
            )
        if self.datum is None and self.expects_datum:
            self._globe.datum = state.datum
        elif state.datum not in (None, self.datum) and not len(self.localizer.beacons):
            raise InputError(
                "the saved pose is relative to another datum; only the calibration was restored"
            )
        if not is_same_map or (self.settings.mapping and not len(self.localizer.beacons)):
            raise InputError("the saved pose is in another map; only the calibration was restored")
        self.localizer.restore_pose(state.pose, state.covariance)
        self._limiter.reset()
        return changed

    def saved_state(self) -> SavedState | None:
        """What to save; None while there is no pose worth keeping."""
        if (estimate := self.localizer.restorable) is None:
            return None
        return self.updated(SavedState(estimate.pose, estimate.covariance, {}, self._global_frame))

    def updated(self, state: SavedState) -> SavedState:
        """The state's pose, with all else as it is believed now.

        Once the data contradict the model, that is what had been learned before the trouble began.
        """
        timings = {sensor.source.name: sensor.learned_timing for sensor in self._sensors}
        state = state._replace(
            calibration=self.localizer.calibration(),
            range_offsets=self.localizer.range_offsets(),
            sweeps={name: timing for name, timing in timings.items() if timing},
            datum=self.datum,
        )
        configured = configured_for(state, self.settings, self.localizer.beacons)
        return state._replace(configured=configured)

    def _leave_frame_to_fixes(self) -> None:
        """A new map otherwise has the frame of the start pose. A compass gives only its angle."""
        if any(map(gives_positions, self.settings.sensors.values())):
            self.localizer.relocalize()
        elif not len(self.localizer.beacons):
            self.localizer.set_pose(Pose(), PoseCovariance(1e-6, 0, 0, 1e-6, 0, UNKNOWN_VARIANCE))

    def _take(self, topic: str, message: Any, arrival: float) -> Sequence[Output]:
        if topic in ("/tf", "/tf_static"):
            return self._receive_transforms(topic, message, arrival)
        if topic == self._motion_topic:
            return self._advance(self._odometry.read(message, arrival), arrival)
        if self._imu is not None and topic == self.settings.imu_topic:
            self._imu.receive(message, arrival, self._on_odometry_clock(arrival))
        if topic == "initialpose":
            self._receive_initial_pose(message)
        return self._observe(topic, message, arrival)

    def _observe(self, topic: str, message: Any, arrival: float) -> Sequence[Output]:
        for sensor in self._readers.get(topic, ()):
            sensor.receive(message, topic, arrival, self._on_odometry_clock(arrival))
        return self._outputs_of_scans(message) if self._motion_topic is None else ()

    def _advance(self, sample: Sample | None, arrival: float) -> tuple[Output, ...]:
        if sample is None:
            return ()
        odometry, (stamp, stamp_ns, moved, _) = self._odometry, sample
        for sensor in self._sensors:
            if sensor.waiting:
                sensor.retry(arrival)
        estimate = self.localizer.add_odometry(stamp, moved, arrival)
        self._follow_events()
        if estimate is None:
            return ()
        shown = self._limiter.follow(estimate, moved, self.settings.correction_limit)
        self.assurance = Assurance.of(self.localizer, shown, arrival, self.settings)
        transform = shown.compose(self._tf.base_in_odom(sample).inverse())
        if self.settings.has_only_twists and not self._tf.is_linked:
            # There is no odometry frame on TF, so the transform leads straight to the base.
            return (Output(estimate, stamp_ns, shown, odometry.base_frame, odometry.base_frame),)
        return (Output(estimate, stamp_ns, transform, odometry.odom_frame, odometry.base_frame),)

    def _add_scan(self, scan: Scan, arrival: float) -> None:
        if self._motion_topic is not None:
            self.localizer.add_scan(scan)
        elif (estimate := self.localizer.add_scan(scan, arrival)) is not None:
            self._odometry.tilt.travel(estimate.stamp, estimate.pose)
            self._estimates.append(estimate)
            self.assurance = Assurance.of(self.localizer, estimate.pose, arrival, self.settings)

    def _outputs_of_scans(self, message: Any) -> list[Output]:
        """Without odometry, the base takes the place of the odometry frame."""
        self._follow_events()
        estimates, self._estimates, base = self._estimates, [], self._odometry.base_frame
        return [
            Output(each, stamp_in_nanoseconds(each.stamp, message), each.pose, base, base)
            for each in estimates
        ]

    def _follow_events(self) -> None:
        """Keep in step with what the localizer made of the motion."""
        status = self.localizer.status
        self._odometry.slipping += status.slipping
        unverified = status.state is State.VERIFYING
        events = (status.restarts, status.recoveries, status.odometry_jumps, unverified)
        if events == self._events:
            return
        restarted, recovered, jumped, judged = map(operator.ne, events, self._events)
        self._events = events
        if restarted:
            self._frames.forget_motion()
            self._odometry.tilt.start_over()
            for sensor in self._sensors:
                sensor.waiting.clear()
        if restarted or recovered or judged:
            self._limiter.reset()
        if jumped:
            self._limiter.absorb_jump()
        if jumped or restarted:
            self._odometry.motion.start_over()
            self._odometry.publishers.look_soon()
            self._tf.absorb_jump()

    def _receive_initial_pose(self, message: Any) -> None:
        default = self.settings.initial_pose.covariance
        motion = self._odometry.motion
        if start := read_initial_pose(message, self._global_frame, default, motion, self._dropped):
            self.localizer.set_pose(*start)
            self._limiter.reset()

    def _receive_transforms(self, topic: str, message: Any, arrival: float) -> Sequence[Output]:
        unstamped = self._on_odometry_clock(arrival) if topic == "/tf" else None
        sample = self._tf.receive(message, unstamped, arrival)
        for sensor in self._sensors:
            sensor.retry(arrival)
        return self._observe(topic, message, arrival) or self._advance(sample, arrival)

    def _on_odometry_clock(self, arrival: float) -> float:
        """A stamp for a message that has none, also where the stamps follow another clock."""
        lead = self._odometry.traffic.lead
        return arrival + lead if abs(lead) > CLOCK_TOLERANCE else arrival

    def _is_world_frame(self, frame: str) -> bool:
        return frame in (self._global_frame, self._odometry.odom_frame)
