"""Gathers from the inputs and the localizer what the diagnostics judge."""

from collections import Counter, defaultdict
from dataclasses import replace

from kalman_localization.inputs.diagnostics import checks
from kalman_localization.inputs.diagnostics.checks import Activity, Check
from kalman_localization.inputs.diagnostics.traffic import RecentCounts, Traffic
from kalman_localization.inputs.messages.odometry_input import OdometryInput
from kalman_localization.inputs.messages.sensor_input import SensorInput
from kalman_localization.inputs.settings import Settings
from kalman_localization.localization.localizer import Localizer
from kalman_localization.localization.results import SensorStatus

_CLOCK_SLACK = 1.0


class Monitor:
    """Remembers earlier counts, so that a warning clears once its cause is gone."""

    def __init__(
        self,
        localizer: Localizer,
        odometry: OdometryInput,
        sensors: list[SensorInput],
        dropped: Counter[str],
    ) -> None:
        self._localizer = localizer
        self._odometry = odometry
        self._sensors = sensors
        self._dropped = dropped
        self._recent: defaultdict[str, RecentCounts] = defaultdict(RecentCounts)
        self._start = 0.0
        self._now = 0.0

    def checks(self, settings: Settings, now: float) -> list[Check]:
        """Every check, at the time `now` on the clock of the arrivals."""
        if not self._start:  # With use_sim_time the clock reads zero until /clock is heard.
            inputs = [self._odometry.traffic, *(sensor.traffic for sensor in self._sensors)]
            self._start = min(now, *(traffic.first_arrival for traffic in inputs))
        elif now < self._now - _CLOCK_SLACK:
            self._start = now
        self._now = now
        localizer, status = self._localizer, self._localizer.status
        estimate = self._activity(
            "localization",
            Traffic(),
            self._dropped,
            {"recoveries": status.recoveries},
            {"frame": settings.global_frame_id},
        )
        odometry = self._activity(
            "odometry",
            self._odometry.traffic,
            self._odometry.dropped + status.odometry_dropped,
            {"restarts": status.restarts, "jumps": status.odometry_jumps},
            {"topic": settings.odom_topic},
        )
        return [
            checks.localization_check(status, localizer.estimate, estimate, settings),
            checks.odometry_check(status, odometry, settings),
            *(self._sensor_check(sensor, settings) for sensor in self._sensors),
            checks.calibration_check(localizer.calibration(), localizer.noise()),
        ]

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
            },
        )
        notes = {"mount": str(sensor.mount or "not known yet"), **source.notes}
        unseen = self._age(sensor.sighting)
        return checks.sensor_check(source.name, status, activity, unseen, notes, settings)

    def _activity(
        self,
        check: str,
        traffic: Traffic,
        dropped: Counter[str],
        counts: dict[str, int],
        names: dict[str, str],
    ) -> Activity:
        totals = {**dropped, **counts, "messages": traffic.messages}
        recent, span = self._recent[check].growth(totals, self._now, self._start)
        return Activity(
            dropped=dropped,
            recent=recent,
            rate=recent["messages"] / span if span > 0 else 0.0,
            age=self._age(traffic.arrival),
            heard=traffic.arrival is not None,
            lead=traffic.lead,
            names={**names, "problem": traffic.problem},
        )

    def _age(self, time: float | None) -> float:
        """Of a time from before the clock went back, nothing is known but that it is past."""
        if time is None or time > self._now + _CLOCK_SLACK:
            time = self._start
        return max(self._now - time, 0.0)
