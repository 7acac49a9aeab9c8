"""The integrity monitor: whether the data contradict the model, and what would explain that.

It needs no cause to distrust the pose. While the pose is in doubt, rival explanations are fitted in
slices between odometry messages. A healthy robot pays for two such fits after its start, and then
for one look at the symptoms each second.
"""

import math
from collections import deque
from collections.abc import Iterator

import numpy as np

from kalman_localization.localization.integrity import symptoms
from kalman_localization.localization.integrity.advice import (
    advice_by_fit,
    advice_from,
    learned_wheel_scales,
    unlearned,
)
from kalman_localization.localization.integrity.audits import PERIOD, Audits, Stretch
from kalman_localization.localization.integrity.explanations.explainer import Doubt, Explainer
from kalman_localization.localization.integrity.supervisor import Supervisor
from kalman_localization.localization.integrity.symptoms import Repeats
from kalman_localization.localization.models.observations import Observations
from kalman_localization.localization.results import Explanation, Mistake, Status
from kalman_localization.localization.se2 import Pose
from kalman_localization.localization.tracking.belief import Belief
from kalman_localization.localization.tracking.odometry_path import OdometryPath
from kalman_localization.localization.tracking.update import Outcome

_ODD = 3.5
"""Standard deviations of its prior from which a calibration is worth an explanation."""
_RECOVERIES, _SLIPS, _SINGLY, _MISLEARNED = (3, 45.0), (14, 30.0), (6, 12.0), (3, 4.0)
"""How often, within how many seconds, each sign must be seen. Less is a kidnapping, a skid, a crowd
around a beacon, or a nudge that is about to be taken back."""
_ODD_SLIPS = 4
"""Separate slips under way, in the span of `_SLIPS`, from which a mistake may be passing for slip.
Each frees the pose, so the tracker would else seem to cope. A push against a wall is just one."""
_GATED_RUN = 30
"""Sightings of one beacon in a row, from which its being gated is worth an explanation."""
_UNDER_WAY = 0.05
"""Metres plus radians in a second. Wheels that spin under a standing robot are only slipping."""
_CLEAN_TIME, _CLEAN_TIME_WITHOUT_MOTION = 10.0, 120.0
"""Seconds without a symptom that end a contradiction."""
_CALM = 15.0
"""Seconds without a slip. Until then, a mistake may be bending the calibration or the pose."""
_TRUSTED_AFTER = 30
"""Seconds without a symptom, after which what had been learned by their start is trusted."""


class IntegrityMonitor:
    """While `symptoms` has entries the model is contradicted, and the supervisor learns nothing."""

    def __init__(self, supervisor: Supervisor, path: OdometryPath) -> None:
        self._supervisor, self._path = supervisor, path
        self.explainer = Explainer()
        self.symptoms: list[str] = []
        self.unlearned = 0.0, 0.0
        """The metres and the seconds by which advice shows the pose to be off."""
        self._recoveries, self._slips = Repeats(*_RECOVERIES), Repeats(*_SLIPS)
        self._singly, self._mislearned = Repeats(*_SINGLY), Repeats(*_MISLEARNED)
        self._agreement = symptoms.Agreement()
        self._reported: list[str] = []
        self._has_own_symptom = False
        """Whether this contradiction has had a symptom with no reported fault behind it."""
        self._learned: deque[Belief] = deque(maxlen=_TRUSTED_AFTER)
        self._looked, self._looked_from, self._replaced = -math.inf, Pose(), 0
        self._clean, self._pose = Stretch(), Pose()
        self._audits = Audits()
        self._slipped = self._hinted = -math.inf
        """When the wheels last slipped, and when that or their noise last hinted at a mistake."""
        self._advisable: dict[str, float] = {}
        """Since when each calibration has been worth advice."""

    def start_over(self) -> None:
        """Forget what refers to an earlier map. A contradiction ends after a clean stretch."""
        self.explainer, self._agreement = Explainer(), symptoms.Agreement()
        self._learned.clear()
        self._audits = Audits()

    def report(self, symptom: str) -> None:
        """Take in a fault that was found elsewhere."""
        self._reported = [symptom]

    def note(self, seen: Observations, belief: Belief, outcome: Outcome) -> None:
        """Take in how a scan fared. What a passing fault explains is no symptom."""
        if self.explainer.is_attentive and (
            all(outcome.accepted) or not belief.lock_out.fault_of(seen).may_explain(seen)
        ):
            self._agreement.note(seen, outcome)

    def work(self, stamp: float, status: Status) -> None:
        """Call for each odometry message."""
        supervisor = self._supervisor
        if not self._learned:
            self._learned.append(supervisor.known)
        if supervisor.replacements > self._replaced:
            self._replaced = supervisor.replacements
            self._recoveries.note(stamp)
        if stamp >= self._looked + PERIOD:
            self._look(stamp, status)
        if self.explainer.is_attentive:
            self.explainer.work(stamp)

    def _look(self, stamp: float, status: Status) -> None:
        supervisor, found, self._reported = self._supervisor, self._reported, []
        cause_known, departures = bool(found), {}
        best = None if supervisor.trusted is None else supervisor.trusted.beliefs[0]
        if best is not None:
            self._slipped = stamp if best.is_slipping else self._slipped
            departures = symptoms.departures(best, supervisor.system, _ODD)
            far = symptoms.departures(best, supervisor.system, symptoms.FAR) if departures else {}
            if learned := [*far.values(), *symptoms.saturated_noise(best)]:
                self._mislearned.note(stamp)
            found += learned if self._mislearned.is_frequent(stamp) else []
            found += self._recurring(stamp, best)
        if not found and any(map(self._corrupts_pose, self.explainer.explanations)):
            found = self.symptoms or ["a mistake in the set-up explains the data far better"]
        self._has_own_symptom |= bool(found) and not cause_known
        self._follow(stamp, found)
        is_sound = best is not None and not (self.symptoms or self.explainer.has_suspect)
        advisable = self._advise(stamp, status, is_sound)
        scales = {} if best is None else learned_wheel_scales(best.mean, supervisor.system)
        doubt = Doubt.NONE if cause_known else self._doubt(best, [*departures, *advisable], status)
        self.explainer.attend(
            stamp, doubt, supervisor.window, self._trusted(), supervisor.system, scales
        )

    def _advise(self, stamp: float, status: Status, is_sound: bool) -> list[str]:
        """Show the advice that has stood, and return the names of all that is worth an audit.

        A mistake bends other calibration too, so what the filter has learned must last through a
        calm stretch to which its rivals have been fitted.
        """
        explainer, known, system = self.explainer, self._supervisor.known, self._supervisor.system
        learned = advice_from(known, system, explainer.favoured) if is_sound else {}
        self.unlearned = unlearned(explainer.supported, known, system)
        examined = explainer.examined if self._audits.left and not system.options.mapping else stamp
        self._advisable = {name: self._advisable.get(name, stamp) for name in learned}
        status.advice = {
            name: learned[name]
            for name, since in self._advisable.items()
            if name in status.advice or examined - max(since, self._slipped) >= _CALM
        } | advice_by_fit(explainer.supported, system)
        return [*learned, *advice_by_fit(explainer.favoured, system)]

    def _doubt(self, best: Belief | None, miscalibrated: list[str], status: Status) -> Doubt:
        supervisor, options = self._supervisor, self._supervisor.system.options
        if best is None or self.symptoms or supervisor.lost or supervisor.one_sensor_disagrees:
            return Doubt.TROUBLE
        if options.mapping:  # A map that is still moving fits the past poorly.
            return Doubt.NONE
        keeps_slipping = self._slips.episodes(self._looked) >= _ODD_SLIPS
        has_slipped = self._looked - self._slipped < _CALM
        if keeps_slipping or (has_slipped and best.motion_noise.turn_nears_limit):
            self._hinted = self._looked
        if self._looked - self._hinted < _CALM:  # Signs flicker, and naming takes two rounds.
            return Doubt.TROUBLE
        oddities = {*miscalibrated, *self._oddities(best, status)}
        audit = self._audits.doubt(oddities)
        if audit and oddities:
            return Doubt.ODD
        if audit and options.has_odometry:
            return audit
        return Doubt.PASSING if supervisor.suspicious or best.is_slipping else Doubt.NONE

    def _oddities(self, best: Belief, status: Status) -> Iterator[str]:
        """What is worth an explanation, besides the calibration."""
        if symptoms.may_lack_heights(best, self._supervisor.system):
            yield "heights"
        for sensor in status.sensors.values():
            yield from (name for name, run in sensor.rejected_beacons.items() if run >= _GATED_RUN)

    def _corrupts_pose(self, explanation: Explanation) -> bool:
        """It does not while the gate keeps out the faulty sensor, or the swapped beacons."""
        supervisor = self._supervisor
        outvoted = bool(explanation.sensor) and supervisor.one_sensor_disagrees
        is_calm = symptoms.is_quiet(supervisor.known) and self._looked - self._slipped >= _CALM
        gated = explanation.mistake is Mistake.SWAPPED_IDS and is_calm
        return bool(self.symptoms) or not (outvoted or gated)

    def _recurring(self, stamp: float, best: Belief) -> list[str]:
        step, self._pose = self._pose.between(best.pose), best.pose
        jitter = 2 * best.covariance.diagonal()[:3] ** 0.5
        if best.is_slipping and np.maximum(np.abs(step) - jitter, 0.0).sum() > _UNDER_WAY:
            self._slips.note(stamp)
        if self._agreement.only_singly():
            self._singly.note(stamp)
        recurring = {
            "a search keeps having to replace the pose": self._recoveries,
            "the odometry keeps needing large corrections while the robot drives": self._slips,
            "the beacons fit the pose only one at a time and never together": self._singly,
        }
        return [text for text, repeats in recurring.items() if repeats.is_frequent(stamp)]

    def _follow(self, stamp: float, found: list[str]) -> None:
        """Begin a contradiction at a symptom, and end it after a clean stretch."""
        supervisor, step = self._supervisor, self._looked_from.between(self._path.poses[-1])
        self._clean, self._audits.driven = self._clean.after(step), self._audits.driven.after(step)
        self._looked, self._looked_from = stamp, self._path.poses[-1]
        if found and not self.symptoms:
            supervisor.stop_learning(self._trusted())
        if found or supervisor.lost:
            self.symptoms, self._clean = found or self.symptoms, Stretch()
        elif not self.symptoms:
            self._learned.append(supervisor.known)
        elif self._is_clean():
            self.symptoms, self._has_own_symptom = [], False
            self._learned.clear()
            supervisor.resume_learning()

    def _is_clean(self) -> bool:
        # The check that reported a fault also knows when it is gone.
        if not self._has_own_symptom:
            return self._clean.time > PERIOD
        had_its_chance = self._clean.has_moved or not self._supervisor.system.options.has_odometry
        return self._clean.time >= (_CLEAN_TIME if had_its_chance else _CLEAN_TIME_WITHOUT_MOTION)

    def _trusted(self) -> Belief:
        """A mistake corrupts the calibration for a while before it shows."""
        return self._learned[0] if self._learned else self._supervisor.known
