"""Gathers from the inputs and the localizer what the diagnostics judge."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import replace
from itertools import chain

from kalman_localization.inputs.assurance import Assurance
from kalman_localization.inputs.common.causes import SPOIL_THE_POSE, Cause
from kalman_localization.inputs.common.checks import Activity, Check, listed
from kalman_localization.inputs.common.traffic import RecentCounts, Traffic
from kalman_localization.inputs.diagnostics.estimate_checks import (
    calibration_check,
    localization_check,
)
from kalman_localization.inputs.diagnostics.explanations import cause_of
from kalman_localization.inputs.diagnostics.inspection import Inspection
from kalman_localization.inputs.diagnostics.motion_checks import imu_check, odometry_check
from kalman_localization.inputs.diagnostics.sensor_checks import sensor_check
from kalman_localization.inputs.imu.imu_input import ImuInput
from kalman_localization.inputs.map_file import unused_columns
from kalman_localization.inputs.odometry.odometry_input import OdometryInput
from kalman_localization.inputs.odometry.tf_input import TfInput
from kalman_localization.inputs.sensors.sensor_input import SensorInput
from kalman_localization.inputs.settings import Settings
from kalman_localization.localization.localizer import Localizer
from kalman_localization.localization.results import SensorStatus, Status

_CLOCK_SLACK = 1.0
_WATCH_PERIOD = 0.5
"""Seconds. The localizer forgets a fault that is not reported within each second."""


class Monitor:
    """Remembers earlier counts, so that a warning clears once its cause is gone."""

    def __init__(
        self,
        localizer: Localizer,
        odometry: OdometryInput,
        tf: TfInput,
        imu: ImuInput | None,
        sensors: list[SensorInput],
        dropped: Counter[str],
    ) -> None:
        self._localizer = localizer
        self._odometry = odometry
        self._imu = imu
        self._sensors = sensors
        self._dropped = dropped
        self._recent: defaultdict[str, RecentCounts] = defaultdict(RecentCounts)
        self.inspection = Inspection(odometry, tf, imu, sensors)
        self._causes: dict[str, list[Cause]] = {}
        self._start = 0.0
        self._now = 0.0
        self._watched = self._stale_stamps_until = -math.inf
        self._in_transit_until = 0.0
        """After the clock went back, messages from before may still arrive, and are no fault."""

    def watch(self, settings: Settings, arrival: float) -> None:
        """Call after each message. A mistake that feeds the filter wrong data is reported to it."""
        if arrival < self._watched - _CLOCK_SLACK:
            self._watched, self._stale_stamps_until = arrival, arrival + _CLOCK_SLACK
        if arrival >= self._watched + _WATCH_PERIOD:
            self._watched = arrival
            for cause in chain.from_iterable(self.inspection.causes(settings, 0.0).values()):
                if reason := SPOIL_THE_POSE.get(cause.finding):
                    self._localizer.distrust(reason)
        if arrival < self._stale_stamps_until:  # Stamps from before the clock went back.
            for each in filter(None, [*self._sensors, self._imu]):
                each.traffic.lead = 0.0

    def checks(self, settings: Settings, assurance: Assurance, now: float) -> list[Check]:
        """Every check, at the time `now` on the clock of the arrivals."""
        if not self._start:  # With use_sim_time the clock reads zero until /clock is heard.
            inputs = [self._odometry.traffic, *(sensor.traffic for sensor in self._sensors)]
            inputs += [self._imu.traffic] if self._imu else []
            self._start = min(now, *(traffic.first_arrival for traffic in inputs))
        elif now < self._now - _CLOCK_SLACK:
            self._start, self._in_transit_until = now, now + _CLOCK_SLACK
        self._now = now
        self._causes = self.causes(settings)
        localizer, status = self._localizer, self._localizer.status
        events = {"recoveries": status.recoveries}
        if not settings.has_odometry:  # Whose check would report it.
            events["restarts"] = status.restarts
        names = {"frame": settings.global_frame_id}
        estimate = self._activity("localization", Traffic(), self._dropped, events, names)
        return [
            localization_check(status, localizer.estimate, assurance, estimate, settings),
            *self._motion_checks(status, settings),
            *(self._sensor_check(sensor, settings) for sensor in self._sensors),
            calibration_check(
                localizer.calibration(), localizer.noise(), localizer.range_offsets(), status.advice
            ),
        ]

    def causes(self, settings: Settings) -> dict[str, list[Cause]]:
        """The mistakes in the set-up that stand, by the name of their check."""
        odometry = self._odometry.traffic  # It tells the time if no check has been asked for.
        driven = 0.0 if odometry.arrival is None else odometry.arrival - odometry.first_arrival
        found = self.inspection.causes(settings, max(self._now - self._start, driven))
        mounts = {sensor.source.name: sensor.fixed_mount for sensor in self._sensors}
        has_heights = self._localizer.beacons.has_heights
        explanations = self._localizer.status.explanations
        return found | {"localization": [cause_of(e, mounts, has_heights) for e in explanations]}

    def _motion_checks(self, status: Status, settings: Settings) -> Iterator[Check]:
        odometry, imu = self._odometry, self._imu
        if topic := settings.motion_topic:
            dropped = odometry.dropped + status.odometry_dropped
            counts = {
                "restarts": status.restarts - status.clock_steps,
                "clock steps": status.clock_steps,
                "jumps": status.odometry_jumps,
                "slipping": odometry.slipping,
            }
            names = {
                "topic": topic,
                "odom": odometry.odom_frame,
                "base": odometry.base_frame or "the base",
            }
            activity = self._activity("odometry", odometry.traffic, dropped, counts, names)
            yield odometry_check(status, activity, settings)
        if imu is not None:
            dropped = imu.dropped + status.gyro_dropped
            names = {"topic": settings.imu_topic, "base": odometry.base_frame, "frame": imu.frame}
            yield imu_check(self._activity("imu", imu.traffic, dropped, {}, names), settings)

    def _sensor_check(self, sensor: SensorInput, settings: Settings) -> Check:
        source = sensor.source
        status = self._localizer.status.sensors.get(source.name) or SensorStatus()
        # A reloaded map may have the ids that were unknown.
        unknown = (name for name in status.unknown_ids if source.beacons.index_of(name) is None)
        status = replace(status, unknown_ids=Counter(unknown))
        activity = self._activity(
            f"sensor {source.name}",
            sensor.traffic,
            source.dropped + status.dropped,
            {"accepted": status.accepted, "gated": status.gated},
            {
                "sensor": source.name,
                "topic": ", ".join(sensor.topics),
                "base": self._odometry.base_frame,
                "frame": sensor.missing_frame,
                "wrong_frame": source.wrong_frame,
                "global_frame": source.global_frame,
            },
        )
        notes = {"mount": str(sensor.mount or "not known yet"), **source.notes}
        if columns := unused_columns(source.beacons):
            notes["unused map columns"] = listed(columns)
        if sensor.other_traffic is not None:  # A busy /tf is not silent for want of tags.
            activity = activity._replace(age=min(activity.age, self._age(sensor.other_traffic)))
        if silent := sensor.anchors.cause(source.beacons, self._localizer.estimate):
            activity = activity._replace(causes=[*activity.causes, silent])
        unseen = self._age(sensor.sighting)
        return sensor_check(source.name, status, activity, unseen, notes, settings)

    def _activity(
        self,
        check: str,
        traffic: Traffic,
        dropped: Counter[str],
        counts: dict[str, int],
        names: dict[str, str],
    ) -> Activity:
        totals = {**dropped, **counts, "messages": traffic.messages}
        if self._now < self._in_transit_until:
            self._recent[check].disregard(dropped)
        recent, span = self._recent[check].growth(totals, self._now, self._start)
        return Activity(
            dropped=dropped,
            recent=recent,
            rate=recent["messages"] / span if span > 0 else 0.0,
            age=self._age(traffic.arrival),
            heard=traffic.arrival is not None,
            lead=traffic.lead,
            names={**names, "problem": traffic.problem},
            causes=self._causes.get(check, ()),
        )

    def _age(self, time: float | None) -> float:
        """Of a time from before the clock went back, nothing is known but that it is past."""
        if time is None or time > self._now + _CLOCK_SLACK:
            time = self._start
        return max(self._now - time, 0.0)
