"""Deciding between tracking and searching, and which pose to believe."""

import numpy as np

from kalman_localization.arrays import Array
from kalman_localization.filters.gaussian import Gaussian
from kalman_localization.localization.fitting.window import Logged, Window
from kalman_localization.localization.integrity.acceptance import AcceptanceTest
from kalman_localization.localization.integrity.carried import was_carried
from kalman_localization.localization.integrity.verification import Verification
from kalman_localization.localization.models.observations import UNMAPPED, UNNAMED, Observations
from kalman_localization.localization.models.system import System
from kalman_localization.localization.results import Move, State
from kalman_localization.localization.se2 import Pose, wrap
from kalman_localization.localization.search.finder import Finder
from kalman_localization.localization.search.sightings import DistinctSightings
from kalman_localization.localization.search.verdict import Finding
from kalman_localization.localization.tracking import unknown_heading
from kalman_localization.localization.tracking.belief import Belief, Pivot
from kalman_localization.localization.tracking.odometry_path import OdometryPath
from kalman_localization.localization.tracking.tracker import Tracker
from kalman_localization.localization.tracking.update import Outcome

_FOUND_POSE_DOUBT = 4.0
"""A found pose's variance is widened, as the search takes shared errors for independent."""
_RECOVERY_LEAD = 12.0
"""Log likelihood by which a found pose must beat the current one to replace it."""
_NEARBY, _NEARBY_TURN = 0.1, 0.5
"""A found pose is near within this share of the distance to the beacons, and these radians."""
_OBJECTS_TO_BE_LOST = 3
"""Fewer may be a moved beacon or a bystander."""
_SHORTEST_DISPUTE = 1.0
"""Seconds. Position fixes have no second witness, and a burst of bad ones agrees with itself."""
_DOUBTFUL_SCANS_KEPT = 20
"""From before the search began, so that it has something to start on."""


class Supervisor:
    """Owns the tracker, if there is a pose, and the finder, if the pose is missing or in doubt.

    `known` is the last belief that the beacons agreed with. A found pose inherits its calibration
    and noise, so nothing learned while lost is kept.
    """

    def __init__(self, known: Belief, path: OdometryPath, system: System) -> None:
        self.known, self.system = known, system
        self.tracker: Tracker | None = None
        self.window, self._path = Window(), path
        self._finder: Finder | None = None
        self._acceptance = AcceptanceTest()
        self._doubtful = 0
        """The window's newest scans that are in doubt, and that no search has had yet."""
        self._verification: Verification | None = None
        self.is_forced = self._is_asked_for = False
        """Whether a search is on whose result will be taken, and whether the user wants it."""
        self._learning = True
        self.replacements = 0
        """Times that a search, unasked, has moved a trusted pose far."""
        self.last_move: Move | None = None
        self.may_have_twin = False
        self._agreed: list[Logged] = []
        """The last scans that agreed with the pose before the present search."""
        self._first_doubted: Logged
        """The first scan of that search."""

    @property
    def state(self) -> State:
        """What is going on."""
        finder = self._finder
        if self.tracker is None or self.is_forced:
            return State.SEARCHING if finder is None else finder.state
        if self._verification is not None:
            return State.VERIFYING
        return State.LOST if self.lost else State.TRACKING

    @property
    def lost(self) -> bool:
        """Whether several different objects contradict the pose. One bad beacon is not enough."""
        return self._acceptance.alarmed and (self._finder is None or self._sees_several)

    def vouches(self, stamp: float) -> bool:
        """Whether the pose may be driven on, as far as the beacons tell."""
        if self._verification is None:
            return self.state is State.TRACKING and not self.may_have_twin
        is_trusted = self._verification.provisional and not self.may_have_twin
        return is_trusted and not (self.is_forced or self.is_disputed(stamp))

    @property
    def _sees_several(self) -> bool:
        finder = self._finder
        return finder is not None and finder.sightings.objects >= _OBJECTS_TO_BE_LOST

    @property
    def suspicious(self) -> bool:
        """Whether more observations are being gated than usual."""
        return self._acceptance.suspicious

    @property
    def one_sensor_disagrees(self) -> bool:
        """Whether a sensor is being gated while the pose holds."""
        return self._acceptance.is_split

    @property
    def trusted(self) -> Tracker | None:
        """The tracker, unless its pose has yet to be verified."""
        return self.tracker if self._verification is None else None

    @property
    def shown(self) -> Tracker | None:
        """The tracker whose pose is published: a trusted one, or a provisional one."""
        is_hidden = self._verification is not None and not self._verification.provisional
        return None if is_hidden else self.tracker

    def is_disputed(self, stamp: float) -> bool:
        """Whether a run of poor scans, however short, is going on at this time."""
        return self._acceptance.is_disputed(stamp)

    def place(self, pose: Pose, covariance: Array, verification: Verification | None) -> None:
        """Track from a pose that is given for the newest odometry."""
        kinematics = self.system.motion.at_rest(pose, covariance)
        belief = self.known.placed(kinematics, self._path.stamps[-1], self._path.poses[-1])
        if covariance[2, 2] > unknown_heading.WIDEST_KNOWN_VARIANCE:
            belief = unknown_heading.held(unknown_heading.around(belief, Pose()), self.system)
        self._start([belief], verification)
        is_saved = verification is not None and verification.provisional
        self.may_have_twin = is_saved and not self.system.options.trust_saved_pose
        self.last_move = Move(belief.stamp, False, is_asked_for=True)

    def _start(self, beliefs: list[Belief], verification: Verification | None = None) -> None:
        if self._learning:
            self.known = beliefs[0]
        self._resume(beliefs)
        self._verification = verification
        self._finder, self._acceptance, self.is_forced = None, AcceptanceTest(), False
        self._doubtful = 0

    def stop_learning(self, trusted: Belief) -> None:
        """Go back to this calibration and noise. The tracker goes on with its own."""
        self.known, self._learning = trusted, False

    def resume_learning(self) -> None:
        """Go on from the present pose, without what the tracker has learned since the stop."""
        self._learning = True
        if self.tracker is not None and (best := self.tracker.beliefs[0]).pivot is None:
            own = slice(self.system.motion.kinematic)
            kinematics = Gaussian(best.mean[own], _FOUND_POSE_DOUBT * best.covariance[own, own])
            placed = self.known.placed(kinematics, best.stamp, best.odometry)
            placed.subfilters = best.subfilters
            self._start([placed], self._verification)

    def force_search(self, is_asked_for: bool) -> None:
        """Search afresh, and take whatever is found. Tracking goes on meanwhile."""
        self._finder, self.is_forced, self._doubtful = None, True, 0
        self._is_asked_for = is_asked_for

    def apply(self, seen: Observations, expected: int) -> tuple[Belief, Outcome] | None:
        """Apply a scan, if there is a pose, and gather it, if the pose is missing or in doubt.

        `expected` of its observations should be of the map's beacons.
        """
        result = None if self.tracker is None else self.tracker.apply(seen)
        self.window.scans.append(Logged.of(seen, self._path.at(seen.scan.stamp), result))
        if result is not None and seen.model.senses_position:  # A heading vouches for no place.
            self._judge(seen, expected, *result)
        wanted = self.trusted is None or self.is_forced or self.may_have_twin
        if self._acceptance.content and not wanted:
            self._finder, self._doubtful = None, 0
            return result
        self._doubtful = min(self._doubtful + 1, _DOUBTFUL_SCANS_KEPT)
        if wanted or self._finder or (self._acceptance.suspicious and self.system.options.recover):
            self._gather()
        return result

    def _judge(self, seen: Observations, expected: int, belief: Belief, outcome: Outcome) -> None:
        acceptance, accepted = self._acceptance, sum(outcome.accepted)
        if accepted or expected:
            is_excused = belief.lock_out.fault_of(seen).may_explain(seen)
            acceptance.note(accepted, max(accepted, expected), seen, is_excused)
        if self._verification is not None:
            # A passer-by must not take the pose from a parked robot that has no other.
            is_telling = seen.identified or not seen.model.uses_map or self._sees_several
            if acceptance.suspicious and (is_telling or not self._verification.provisional):
                self.tracker = self._verification = None
            elif self._verification.passes(seen, outcome) and acceptance.content:
                self._verification = None
        elif acceptance.content and self._learning:
            self.known = belief

    def work(self, stamp: float, odometry: Pose) -> bool:
        """Do one slice of the search, if one is on. True if it replaced a trusted pose."""
        self.window.add_odometry(self._path)
        finder, tracker = self._finder, self.trusted
        if finder is None:
            return False
        finder.sightings.advance(stamp, odometry)
        finding = finder.work(stamp)
        if finding is None:
            return False
        if tracker is not None and not self.is_forced:
            return self._reconsider(tracker.beliefs[0], finder, finding)
        if finding.state is State.TRACKING:
            self._adopt(finding, Move(stamp, False, self._is_asked_for or tracker is None))
        return finding.state is State.TRACKING and tracker is not None

    def _reconsider(self, best: Belief, finder: Finder, finding: Finding) -> bool:
        evidence = finding.evidence
        current = base = best.pose.compose(best.odometry.between(evidence.odometry))
        if not finding.oriented:  # The old heading is the best guess, if the pose is to stay.
            finding = finding._replace(pose=finding.pose._replace(yaw=current.yaw))
            current = current.compose(evidence.mount._replace(yaw=0.0))
        x, y, yaw = finding.pose
        error = np.array([x - current.x, y - current.y, wrap(yaw - current.yaw)])
        # A tight cluster far away leaves the found pose vague, and then explains a large error.
        slack = np.diag([_NEARBY * finding.reach] * 2 + [_NEARBY_TURN]) ** 2
        spread = slack + _FOUND_POSE_DOUBT**2 * (finding.covariance + best.covariance[:3, :3])
        is_far = bool(error @ np.linalg.solve(spread, error) > 1)
        self.may_have_twin &= is_far or finding.state is not State.TRACKING
        if not self._may_overrule(finding):
            return False
        lead = finding.score - finder.score_of(base, evidence)
        # The best of all poses could lead by `chance` through luck alone.
        if lead <= max(_RECOVERY_LEAD, finding.chance * is_far):
            if finding.state is State.TRACKING and not is_far:
                self._acceptance.take_as_usual()
            return False
        found, to_frame = Pose(*(error + base).tolist()), evidence.odometry.inverse()
        frames = base.compose(to_frame), found.compose(to_frame)
        carried = was_carried(self._agreed, self._first_doubted, frames, self.known, self.system)
        self._adopt(finding, Move(self._first_doubted.seen.scan.stamp, carried))
        self.replacements += is_far
        return is_far

    def _adopt(self, finding: Finding, move: Move) -> None:
        self.last_move, self.may_have_twin = move, False
        evidence, beliefs = finding.evidence, []
        for each in (finding, *finding.rivals):
            of_map = self.system.beacons.frame_doubt(complex(*each.pose[:2]))
            covariance = _FOUND_POSE_DOUBT * each.covariance + of_map
            kinematics = self.system.motion.at_rest(each.pose, covariance)
            found = self.known.placed(kinematics, evidence.stamp, evidence.odometry)
            found.subfilters = found.subfilters.after_search(finding.reach)
            found.score = each.score - finding.score
            if not each.oriented:
                found.pivot = Pivot(evidence.mount._replace(yaw=0.0), evidence.odometry)
            beliefs.append(found)
        self._start(beliefs)

    def set_map(self, system: System) -> None:
        """Keep the beliefs, less what refers to the old map's rows."""
        old_ids, index_of = self.system.beacons.ids, system.beacons.index_of
        self.system, self._finder, self.known = system, None, self.known.without_beacons()
        if self._verification is not None:
            self._verification = Verification(len(system.beacons), self._verification.provisional)
        self.window, self._doubtful = Window(), 0
        if self.tracker is not None:
            beliefs = [each.without_beacons() for each in self.tracker.beliefs]
            for each in beliefs:
                each.subfilters = each.subfilters.renumbered(lambda row: index_of(old_ids[row]))
            self._resume(beliefs)

    def configure(self, system: System) -> None:
        """Use new options."""
        before, self.system = self.system.options, system
        self.known = self.known.reconfigured(system.options, before)
        if self.tracker is not None:
            self._resume(
                [each.reconfigured(system.options, before) for each in self.tracker.beliefs]
            )

    def _resume(self, beliefs: list[Belief]) -> None:
        self.tracker = Tracker(beliefs, self._path, self.system)

    def _gather(self) -> None:
        scans, self._doubtful = self.window.newest(self._doubtful), 0
        if self._finder is None:
            self._finder = Finder(DistinctSightings.of(scans, self.known, self.system))
            earlier = self.window.newest(len(scans) + _DOUBTFUL_SCANS_KEPT)[: -len(scans)]
            self._agreed = [each for each in earlier if each.accepted]
            self._first_doubted = scans[0]
        else:
            for each in scans:
                self._finder.sightings.add(each)

    def _may_overrule(self, finding: Finding) -> bool:
        """Two beacons would leave one misread id unchecked, and three a coincidence of places."""
        needed = 4 if (finding.evidence.beacons == UNNAMED).all() else 3
        needed -= any(group.model.fixes_pose for group in finding.evidence.groups)
        is_enough = finding.beacons >= min(needed, len(self.system.beacons) or needed)
        if (finding.evidence.beacons == UNMAPPED).all():
            disputed = finding.evidence.stamp - self._first_doubted.seen.scan.stamp
            is_enough &= disputed > _SHORTEST_DISPUTE
        return self._acceptance.suspicious and is_enough
