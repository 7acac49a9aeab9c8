"""The integrity monitor: whether the data contradict the model, and what would explain that.

It needs no cause to distrust the pose. While the pose is in doubt, rival explanations are fitted in
slices between odometry messages. A healthy robot pays for one look at the symptoms each second.
"""

import math
from collections import deque

from kalman_localization.localization.integrity import symptoms
from kalman_localization.localization.integrity.explanations.comparison import CONTAINED
from kalman_localization.localization.integrity.explanations.explainer import Doubt, Explainer
from kalman_localization.localization.integrity.supervisor import Supervisor
from kalman_localization.localization.integrity.symptoms import Repeats
from kalman_localization.localization.models.observations import Observations
from kalman_localization.localization.results import Explanation, Status
from kalman_localization.localization.se2 import Pose
from kalman_localization.localization.tracking.belief import Belief
from kalman_localization.localization.tracking.odometry_path import OdometryPath
from kalman_localization.localization.tracking.update import Outcome

_PERIOD = 1.0
_ODD = 4.0
"""Standard deviations of its prior from which a calibration is worth an explanation."""
_RECOVERIES, _SLIPS, _SINGLY, _MISLEARNED = (3, 45.0), (14, 30.0), (6, 12.0), (3, 4.0)
"""How often, within how many seconds, each sign must be seen. Less is a kidnapping, a skid, a crowd
around a beacon, or a nudge that is about to be taken back."""
_GATED_RUN = 30
"""Sightings of one beacon in a row, from which its being gated is worth an explanation."""
_UNDER_WAY = 0.05
"""Metres plus radians in a second. Wheels that spin under a standing robot are only slipping."""
_CLEAN_TIME, _CLEAN_DISTANCE, _CLEAN_TURN = 10.0, 3.0, 2.0
"""Seconds, metres and radians without a symptom. Many mistakes show only in driving and turning."""
_CLEAN_TIME_WITHOUT_MOTION = 120.0
_TRUSTED_AFTER = 30
"""Seconds without a symptom, after which what had been learned by their start is trusted."""


class IntegrityMonitor:
    """While `symptoms` has entries the model is contradicted, and the supervisor learns nothing."""

    def __init__(self, supervisor: Supervisor, path: OdometryPath) -> None:
        self._supervisor, self._path = supervisor, path
        self.explainer = Explainer()
        self.symptoms: list[str] = []
        self._recoveries, self._slips = Repeats(*_RECOVERIES), Repeats(*_SLIPS)
        self._singly, self._mislearned = Repeats(*_SINGLY), Repeats(*_MISLEARNED)
        self._agreement = symptoms.Agreement()
        self._reported: list[str] = []
        self._learned: deque[Belief] = deque(maxlen=_TRUSTED_AFTER)
        self._looked, self._looked_from, self._replaced = -math.inf, Pose(), 0
        self._clean, self._pose = (0.0, 0.0, 0.0), Pose()

    def start_over(self) -> None:
        """Forget what refers to an earlier map. A contradiction ends after a clean stretch."""
        self.explainer, self._agreement = Explainer(), symptoms.Agreement()
        self._learned.clear()

    def report(self, symptom: str) -> None:
        """Take in a fault that was found elsewhere."""
        self._reported = [symptom]

    def note(self, seen: Observations, outcome: Outcome | None) -> None:
        """Take in a scan, and how it fared if there was a pose."""
        if self.explainer.is_attentive:
            self.explainer.add_scan(seen, outcome)
            if outcome is not None:
                self._agreement.note(seen, outcome)

    def work(self, stamp: float, status: Status) -> None:
        """Call for each odometry message."""
        supervisor = self._supervisor
        if not self._learned:
            self._learned.append(supervisor.known)
        if supervisor.replacements > self._replaced:
            self._replaced = supervisor.replacements
            self._recoveries.note(stamp)
        if stamp >= self._looked + _PERIOD:
            self._look(stamp, status)
        if self.explainer.is_attentive:
            self.explainer.work(self._path)

    def _look(self, stamp: float, status: Status) -> None:
        supervisor, found, self._reported = self._supervisor, self._reported, []
        cause_known, departures = bool(found), []
        best = None if supervisor.trusted is None else supervisor.trusted.beliefs[0]
        if best is not None:
            departures = symptoms.departures(best, supervisor.system, _ODD)
            learned = [text for size, text in departures if size > symptoms.FAR]
            if learned := [*learned, *symptoms.saturated_noise(best)]:
                self._mislearned.note(stamp)
            found += learned if self._mislearned.is_frequent(stamp) else []
            found += self._recurring(stamp, best)
        if not found and any(map(self._corrupts_pose, self.explainer.explanations)):
            found = self.symptoms or ["a mistake in the set-up explains the data far better"]
        self._follow(stamp, found)
        doubt = Doubt.NONE if cause_known else self._doubt(best, bool(departures), status)
        self.explainer.attend(stamp, doubt, self._trusted(), supervisor.system)

    def _doubt(self, best: Belief | None, departed: bool, status: Status) -> Doubt:
        supervisor = self._supervisor
        if best is None or self.symptoms or supervisor.lost or supervisor.one_sensor_disagrees:
            return Doubt.TROUBLE
        runs = (run for each in status.sensors.values() for run in each.rejected_beacons.values())
        gated = max(runs, default=0) >= _GATED_RUN
        if departed or gated or symptoms.may_lack_heights(best, supervisor.system):
            return Doubt.ODD
        return Doubt.PASSING if supervisor.suspicious or best.is_slipping else Doubt.NONE

    def _corrupts_pose(self, explanation: Explanation) -> bool:
        outvoted = bool(explanation.sensor) and self._supervisor.one_sensor_disagrees
        return bool(self.symptoms) or not (outvoted or explanation.mistake in CONTAINED)

    def _recurring(self, stamp: float, best: Belief) -> list[str]:
        step, self._pose = self._pose.between(best.pose), best.pose
        if best.is_slipping and sum(map(abs, step)) > _UNDER_WAY:
            self._slips.note(stamp)
        if self._agreement.only_singly():
            self._singly.note(stamp)
        recurring = {
            "the pose keeps having to be replaced": self._recoveries,
            "the corrections keep following the motion": self._slips,
            "the beacons agree with the pose only one at a time": self._singly,
        }
        return [text for text, repeats in recurring.items() if repeats.is_frequent(stamp)]

    def _follow(self, stamp: float, found: list[str]) -> None:
        """Begin a contradiction at a symptom, and end it after a clean stretch."""
        supervisor, step = self._supervisor, self._looked_from.between(self._path.poses[-1])
        time, distance, turn = self._clean
        self._clean = time + _PERIOD, distance + math.hypot(step.x, step.y), turn + abs(step.yaw)
        self._looked, self._looked_from = stamp, self._path.poses[-1]
        if found and not self.symptoms:
            supervisor.stop_learning(self._trusted())
        if found or supervisor.lost:
            self.symptoms, self._clean = found or self.symptoms, (0.0, 0.0, 0.0)
        elif not self.symptoms:
            self._learned.append(supervisor.known)
        elif self._is_clean():
            self.symptoms = []
            self._learned.clear()
            supervisor.resume_learning()

    def _is_clean(self) -> bool:
        time, distance, turn = self._clean
        moved = distance >= _CLEAN_DISTANCE and turn >= _CLEAN_TURN
        unaided = not self._supervisor.system.options.has_odometry
        return time >= (_CLEAN_TIME if moved or unaided else _CLEAN_TIME_WITHOUT_MOTION)

    def _trusted(self) -> Belief:
        """A mistake corrupts the calibration for a while before it shows."""
        return self._learned[0] if self._learned else self._supervisor.known
