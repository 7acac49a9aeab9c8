"""The localizer: odometry and scans in, in any order; estimates and health out."""

import math
from collections import defaultdict
from collections.abc import Callable, Mapping
from functools import partial

import numpy as np

from kalman_localization.localization.beacons import BeaconMap
from kalman_localization.localization.integrity import counts
from kalman_localization.localization.integrity.monitor import IntegrityMonitor
from kalman_localization.localization.integrity.output import velocity_of
from kalman_localization.localization.integrity.publication import Estimates, Publication
from kalman_localization.localization.integrity.supervisor import Supervisor
from kalman_localization.localization.integrity.tag_frames import TagFrameCheck
from kalman_localization.localization.integrity.unobservable import Unobservable
from kalman_localization.localization.integrity.verification import (
    Verification,
    allowing_a_nudge,
)
from kalman_localization.localization.listener import Listener
from kalman_localization.localization.mapping.mapper import Mapper
from kalman_localization.localization.mapping.upkeep import Look, Upkeep
from kalman_localization.localization.models.observations import (
    UNNAMED,
    Observations,
    identify,
    observations_in,
)
from kalman_localization.localization.models.system import System
from kalman_localization.localization.options import Options
from kalman_localization.localization.results import (
    Calibrated,
    Estimate,
    PoseCovariance,
    Protection,
    ScanResult,
    SensorStatus,
    State,
    Status,
)
from kalman_localization.localization.scan import Scan
from kalman_localization.localization.se2 import Pose, Twist
from kalman_localization.localization.tracking import learned, unknown_heading
from kalman_localization.localization.tracking.belief import Belief
from kalman_localization.localization.tracking.gating import SMALL_MAP
from kalman_localization.localization.tracking.odometry_path import OdometryPath
from kalman_localization.localization.tracking.scan_queue import ScanQueue
from kalman_localization.localization.tracking.stamps import RESOLUTION, StampGuard, Verdict
from kalman_localization.localization.tracking.update import Outcome

TREND_WINDOW = 1.0
"""Seconds of motion that are kept beyond the history, for steps that began before it."""
_FORGET_EVERY = 0.5
"""Seconds between prunings of the history, which cost too much for every message."""
_GYRO_LEAD = 5.0
"""Seconds by which the gyro may be ahead of the odometry."""
_LONGEST_BLIND = 60.0
"""Seconds for which a gyro is kept that is the only source of motion."""
_MOST_IN_A_SCAN = 300
"""Observations that are used. More would add time and no accuracy."""
_FURTHEST = 1e9
"""Metres beyond which an odometry pose is garbage, and would overflow the covariance."""
_ORIGIN = Pose(), PoseCovariance(1e-6, 0.0, 0.0, 1e-6, 0.0, 1e-6)
"""The start pose of a robot that maps from nothing, which is what defines its frame."""


class Localizer:
    """Estimates the base's pose in the map. Without `initial`, it first searches for it."""

    def __init__(
        self,
        beacons: BeaconMap,
        options: Options,
        initial: tuple[Pose, PoseCovariance] | None = None,
    ) -> None:
        self._upkeep = _upkeep_of(beacons, options)
        self.beacons = beacons = self._upkeep.beacons
        """While mapping, it changes and has gaps. See `mapped`."""
        self.estimate: Estimate | None = None
        self.restorable: Estimate | None = None
        """The estimate before any widening, while nothing contradicts it: the one to save."""
        self.protection = Protection()
        """That of `estimate`."""
        self.on_scan: Callable[[ScanResult], None] | None = None
        self.on_scan_interval = 0.0
        """Seconds to leave between calls of `on_scan`, for listeners that a sample serves."""
        self.listener = Listener()
        self._reported = -math.inf
        self.options, self._initial = options, initial
        self._system = System(options, beacons)
        self._prior = Belief(*self._system.prior)
        self._status = Status(sensors={name: SensorStatus() for name in options.sensors})
        self._stamps = StampGuard()
        self._queue = ScanQueue()
        self._pending: Callable[[], None] | None = None
        self._forgotten = -math.inf
        self._gyro_known = math.inf
        """Steps after this stamp were made before the gyro's samples for them had come."""
        self._start_over()

    @property
    def status(self) -> Status:
        """The state, and the counts since the start."""
        status, tracker = self._status, self._supervisor.tracker
        if self._path.stamps:
            status.state = self._supervisor.state
        status.symptoms, status.explanations = (
            self._monitor.symptoms,
            self._monitor.explainer.explanations,
        )
        if status.symptoms and status.state is State.TRACKING:
            status.state = State.CONTRADICTED
        status.hypotheses = 0 if tracker is None else len(tracker.beliefs)
        best = None if tracker is None else tracker.beliefs[0]
        status.slipping = best is not None and best.is_slipping
        status.fixes_jumped = best is not None and best.lock_out.doubt(best.stamp) > 0
        status.may_have_twin = self._supervisor.may_have_twin
        status.last_move, status.moved_beacons = self._supervisor.last_move, self._upkeep.moved
        return status

    @property
    def localized(self) -> bool:
        """Whether `estimate` may be driven on, within its `protection`."""
        estimate, is_sound = self.estimate, not self._monitor.symptoms
        return estimate is not None and is_sound and self._supervisor.vouches(estimate.stamp)

    @property
    def velocity(self) -> tuple[Twist, PoseCovariance] | None:
        """Without odometry: the base's velocity along its own axes, and the covariance of that."""
        tracker = self._supervisor.trusted
        if tracker is None or self.estimate is None or self.options.has_odometry:
            return None
        return velocity_of(tracker.beliefs[0], self.estimate.pose.yaw)

    @property
    def mapper(self) -> Mapper | None:
        """For listeners, while mapping."""
        return self._upkeep if isinstance(self._upkeep, Mapper) else None

    def mapped(self) -> BeaconMap:
        """The map as it should be saved: the given one, with what mapping has settled."""
        return self.mapper.settled() if self.mapper else self.beacons

    @property
    def learned(self) -> tuple[Belief, System]:
        """For listeners: the last belief that the beacons agreed with, and what it is of."""
        return self._supervisor.known, self._system

    def add_odometry(
        self, stamp: float, base_in_odom: Pose, arrival: float | None = None
    ) -> Estimate | None:
        """The estimate at `stamp`, unless the sample is dropped or there is no pose yet.

        `arrival`, on any clock, tells a real gap in the odometry from one stray stamp.
        """
        return (
            self._advance(stamp, base_in_odom)
            if self._admit(stamp, base_in_odom, arrival)
            else None
        )

    def add_gyro(self, stamp: float, turn_rate: float) -> None:
        """Take the base's turn rate about the vertical, if the options say `has_gyro`."""
        gyro, kept = self._path.gyro, self.options.history + TREND_WINDOW
        now = self._path.stamps[-1] if self._path.stamps else stamp
        lead = _GYRO_LEAD
        if gyro.stamps and not self.options.has_odometry:  # It alone goes on while nothing is seen.
            lead += min(max(gyro.stamps[-1] - now, 0.0), _LONGEST_BLIND)
        if fault := gyro.fault_of(stamp, turn_rate, now - kept, now + lead):
            self._status.gyro_dropped[fault] += 1
        elif self.options.has_gyro:
            self._gyro_known = min(self._gyro_known, gyro.covered_until)
            gyro.append(stamp, turn_rate)
            gyro.forget_before(stamp - kept - lead)
            self.listener.on_gyro(stamp, turn_rate)

    def add_scan(self, scan: Scan, arrival: float | None = None) -> Estimate | None:
        """Apply a scan at its stamp: now, or once the odometry has reached it.

        Without odometry, the scans drive the estimate: one that is the newest so far returns it.
        """
        if not len(scan.ranges):
            return None
        if delay := self.options.sensors[scan.sensor].time_offset:
            scan = scan._replace(stamp=scan.stamp - delay)
        now = self._path.stamps[-1] if self._path.stamps else None
        is_late = now is not None and scan.stamp < now - self.options.history - RESOLUTION
        is_due = now is not None and scan.stamp <= now + RESOLUTION and not is_late
        leads = not (self.options.has_odometry or is_due) and self._admit(
            scan.stamp, Pose(), arrival
        )
        if not math.isfinite(scan.stamp):
            self._drop(scan, "numerical")
        elif is_late and not leads:
            self._drop(scan, "late")
        elif self._queue.is_duplicate(scan):
            self._drop(scan, "duplicate")
        elif is_due:
            self._apply(scan)
        elif (pushed_out := self._queue.push(scan, now)) is not None:
            self._drop(pushed_out, "overflow")
        return self._advance(scan.stamp, Pose()) if leads else None

    def set_pose(self, pose: Pose, covariance: PoseCovariance, verify: bool = False) -> None:
        """Put the robot at `pose`. With `verify`, nothing is published until beacons agree."""
        self._pending = partial(self.set_pose, pose, covariance, verify)
        self._place(pose, covariance, Verification(len(self.beacons), False) if verify else None)

    def restore_pose(self, pose: Pose, covariance: PoseCovariance) -> None:
        """Publish a saved pose with a wide covariance, until beacons confirm or contradict it."""
        self._pending = partial(self.restore_pose, pose, covariance)
        self._place(pose, allowing_a_nudge(covariance), Verification(len(self.beacons), True))

    def distrust(self, reason: str) -> None:
        """Count a fault found elsewhere as a symptom. Call it each second while the fault lasts."""
        self._monitor.report(reason)

    def relocalize(self) -> None:
        """Search for the pose afresh."""
        self._pending = None
        self._supervisor.force_search(is_asked_for=True)

    def set_map(self, beacons: BeaconMap) -> None:
        """Go on from the current pose and calibration in another map."""
        self._upkeep = _upkeep_of(beacons, self.options)
        self.beacons = self._upkeep.beacons
        self._system = System(self.options, self.beacons)
        self._prior = self._prior.without_beacons()
        self._supervisor.set_map(self._system)
        for sensor in self._status.sensors.values():
            sensor.unknown_ids.clear()
            sensor.rejected_beacons.clear()
            sensor.mismatched_tags.clear()
        self._tag_frames.clear()
        self._monitor.start_over()

    def configure(self, options: Options) -> None:
        """Take up changes to the live options. Changed noise is learned anew from its new value."""
        self.options, self._system = options, System(options, self.beacons)
        self._supervisor.configure(self._system)

    def calibration(self) -> dict[str, Calibrated]:
        """The current calibration estimates, by parameter name."""
        return self._system.calibration(self._supervisor.known.gaussian)

    def range_offsets(self) -> dict[tuple[str, str], Calibrated]:
        """How much too long each anchor reads beyond its sensor's offset, by sensor and id."""
        return learned.range_offsets(self._supervisor.known, self._system)

    def restore_calibration(
        self,
        values: Mapping[str, Calibrated],
        range_offsets: Mapping[tuple[str, str], Calibrated] | None = None,
    ) -> None:
        """Start from earlier estimates. Call it before the first message."""
        self._prior = self._supervisor.known = learned.restored(
            values, range_offsets or {}, self._system
        )

    def noise(self, to_state: bool = False) -> dict[str, float]:
        """The noise as learned so far, or as a parameter file should state it, by name."""
        return learned.noise(self._supervisor.known, self._system, to_state)

    def _start_over(self) -> None:
        self._path = OdometryPath(self.options.odometry)
        self._supervisor = Supervisor(self._prior, self._path, self._system)
        self._monitor = IntegrityMonitor(self._supervisor, self._path)
        self._pending = partial(self.set_pose, *self._initial) if self._initial else None
        if self.options.mapping and not (self._initial or len(self.beacons)):
            self._pending = self._start_a_map
        self._publication = Publication(self._supervisor, self._monitor)
        self._forgotten = -math.inf
        self._tag_frames: defaultdict[str, TagFrameCheck] = defaultdict(
            lambda: TagFrameCheck(self.beacons, self.options.has_odometry)
        )
        self.estimate, self.restorable, self.protection = Estimates()

    def _start_a_map(self) -> None:
        self.set_pose(*_ORIGIN)
        assert self._supervisor.tracker is not None
        self._supervisor.tracker.beliefs[0].has_free_axes = True

    def _place(self, pose: Pose, covariance: PoseCovariance, check: Verification | None) -> None:
        """Before the first odometry there is nothing to tie a pose to, so it stays pending."""
        if self._path.stamps:
            self._pending = None
            spread = np.array(covariance.rows()) + 1e-12 * np.eye(3)
            yaw = pose.yaw - Unobservable.of(self._supervisor.known, self._system).heading_offset
            self._supervisor.place(pose._replace(yaw=yaw), spread, check)
            self.listener.on_placed()

    def _admit(self, stamp: float, pose: Pose, arrival: float | None) -> bool:
        if not (abs(pose.x) + abs(pose.y) + abs(pose.yaw) < _FURTHEST and math.isfinite(stamp)):
            self._status.odometry_dropped["not finite"] += 1
            return False
        verdict = self._stamps.judge(stamp, arrival)
        if verdict is Verdict.RESTART:
            self._go_back_in_time(pose)
        elif verdict is not Verdict.ACCEPT:
            self._status.odometry_dropped[verdict.value] += 1
            return False
        return True

    def _go_back_in_time(self, base_in_odom: Pose) -> None:
        """If the odometry goes on, only a clock has stepped, and the robot is where it was."""
        known, last = self._supervisor.known, self.restorable
        is_saved = self._supervisor.may_have_twin or self._supervisor.trusted is None
        step = self._path.step_to(base_in_odom, self._stamps.period or 0.0)
        self._status.restarts += 1
        self._queue = ScanQueue()
        self._start_over()
        for sensor in self._status.sensors.values():
            sensor.rejected_beacons.clear()
        if not (step and self.options.has_odometry):
            return
        self._pending = None  # The robot is not back at its start, even if its pose is in doubt.
        if last:
            self._status.clock_steps += 1
            self._supervisor.known = known
            place = self.restore_pose if is_saved else self.set_pose
            self._pending = partial(place, last.pose.compose(step), last.covariance)

    def _advance(self, stamp: float, base_in_odom: Pose) -> Estimate | None:
        path, period, supervisor = self._path, self._stamps.period or 0.0, self._supervisor
        self._status.odometry_jumps += path.append(stamp, base_in_odom, period)
        self.listener.on_odometry(stamp, path.poses[-1])
        if self._pending is not None:
            self._pending()
        if self._gyro_known < math.inf:
            self._use_late_gyro(stamp)
        for scan in self._queue.due(stamp + RESOLUTION):
            self._apply(scan)
        self._status.recoveries += supervisor.work(stamp, path.poses[-1])
        if supervisor.tracker is not None:
            supervisor.tracker.work()
        if self.options.check_integrity:
            self._monitor.work(stamp, self._status)
        if stamp > self._forgotten + _FORGET_EVERY:
            self._forget(stamp)
        self.estimate, self.restorable, self.protection = self._publication.at(path, period)
        if self.estimate is not None:
            self.listener.on_estimate(self.estimate)
        return self.estimate

    def _use_late_gyro(self, stamp: float) -> None:
        """Redoing its whole delay for each sample would cost many times the tracking itself."""
        covered, history = self._path.gyro.covered_until, self.options.history
        delay = stamp - covered
        if covered - self._gyro_known >= min(delay, history - delay):
            if (tracker := self._supervisor.tracker) is not None and self._gyro_known < stamp:
                tracker.revise(max(self._gyro_known, stamp - history))
            self._gyro_known = math.inf

    def _forget(self, stamp: float) -> None:
        self._forgotten, horizon = stamp, stamp - self.options.history - RESOLUTION
        if (tracker := self._supervisor.tracker) is not None:
            horizon = min(horizon, tracker.unsettled_since)
            tracker.forget_before(horizon)
        self._path.forget_before(horizon - TREND_WINDOW)

    def _drop(self, scan: Scan, cause: str) -> None:
        self._status.sensors[scan.sensor].dropped[cause] += len(scan.ranges)

    def _apply(self, scan: Scan) -> None:
        if not self.listener.on_due_scan(scan):
            return
        status = self._status.sensors[scan.sensor]
        if len(scan.ranges) > _MOST_IN_A_SCAN and scan.tags is None and not scan.are_differences:
            status.dropped["surplus"] += len(scan.ranges) - _MOST_IN_A_SCAN
            scan = scan.nearest(_MOST_IN_A_SCAN)
        sensor = self._system.sensors[scan.sensor]
        beacons, unknown = identify(scan, sensor, self.beacons.index_of)
        if unknown and not self.mapper:
            counts.count_unknown(status, unknown)
        applied = []
        for seen in observations_in(scan, sensor, beacons, self._whole_tags(scan, beacons)):
            if result := self._track(seen, status):
                belief, outcome = result
                applied.append((seen, outcome))
        if applied and self.on_scan and abs(scan.stamp - self._reported) >= self.on_scan_interval:
            self._reported = scan.stamp
            self.on_scan(counts.scan_result(applied, belief.pose, self._supervisor.lost))
        self._keep_up(scan, applied)

    def _keep_up(self, scan: Scan, applied: list[tuple[Observations, Outcome]]) -> None:
        tracker, supervisor = self._supervisor.trusted, self._supervisor
        if tracker is None or supervisor.lost or supervisor.is_forced:
            return
        if tracker.beliefs[0].pivot is None and scan.stamp >= self._path.stamps[0]:
            sensor, odometry = self._system.sensors[scan.sensor], self._path.at(scan.stamp)
            look = Look(scan, sensor, tracker.beliefs[0], odometry, counts.accepted_rows(applied))
            # Beacons that were placed by one of several headings would go on to confirm it.
            is_in_doubt = supervisor.suspicious or unknown_heading.is_undecided(tracker.beliefs)
            self._upkeep.note(look, is_in_doubt or bool(self._monitor.symptoms))

    def _whole_tags(self, scan: Scan, beacons: list[int | None]) -> set[int]:
        if scan.tags is None or not self.beacons.has_orientations:
            return set()
        check, status = self._tag_frames[scan.sensor], self._status.sensors[scan.sensor]
        whole = check.whole_tags(scan, beacons, self._path.at(scan.stamp))
        if check.mismatched and not status.mismatched_tags and self.options.recover:
            self._supervisor.force_search(is_asked_for=False)  # Those tags may have given the pose.
        status.mismatched_tags = {self.beacons.ids[r]: how for r, how in check.mismatched.items()}
        return whole

    def _track(self, seen: Observations, status: SensorStatus) -> tuple[Belief, Outcome] | None:
        tracker = self._supervisor.tracker
        earliest = self._path.stamps[0] if tracker is None else tracker.earliest
        covered = seen.scan.stamp >= earliest - RESOLUTION
        expected = len(seen.rows)
        if self.mapper and UNNAMED in seen.beacons:  # Anything else may be a new beacon.
            expected = min(expected, self.mapper.expected(seen.sensor.number))
        try:
            result = self._supervisor.apply(seen, expected) if covered else None
        except (ArithmeticError, np.linalg.LinAlgError):
            status.dropped["numerical"] += len(seen.rows)
            return None
        if covered:
            self.listener.on_observations(self._supervisor.window.scans[-1])
        if result is None:
            status.dropped["no pose"] += len(seen.rows)
        else:
            self._monitor.note(seen, *result)
            counts.count_outcome(status, seen, expected, result[1], self.beacons)
        return result


def _upkeep_of(beacons: BeaconMap, options: Options) -> Upkeep:
    if len(beacons) > SMALL_MAP and not options.mapping:
        _ = beacons.tree  # Else the first scan would wait for it.
    return Mapper(beacons) if options.mapping else Upkeep(beacons)
