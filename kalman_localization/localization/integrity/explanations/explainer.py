"""Running comparisons of rival explanations, a slice at a time, and keeping what they name."""

import math
from collections.abc import Mapping
from enum import IntEnum

import numpy as np

from kalman_localization.localization.fitting.slices import Slices
from kalman_localization.localization.fitting.window import SPAN, Window
from kalman_localization.localization.integrity.explanations.comparison import Comparison, compare
from kalman_localization.localization.integrity.explanations.support import Support
from kalman_localization.localization.models.system import System
from kalman_localization.localization.results import Explanation, Mistake
from kalman_localization.localization.tracking.belief import Belief
from kalman_localization.localization.tracking.introduction import introduce

_WORK_RATE = 200_000
"""Look-ups a second. Sound robots are checked too, and a slow computer must keep up meanwhile."""
_SHORTEST_DATA = 10.0
"""Seconds."""
_FIRST_PAUSE, _LONGEST_PAUSE = 5.0, 300.0
"""Seconds between rounds. The pause grows, as more of the same data tells little more."""
_CHANGED = 0.1
"""A value that is named stays, until a better one differs from it by this share."""


class Doubt(IntEnum):
    """How the tracker is faring."""

    NONE = 0
    PASSING = 1
    """The data from now on may be needed."""
    ODD = 2
    """The pose holds, but something is worth an explanation."""
    TROUBLE = 3
    """There is no pose, or it is lost, or the model is contradicted."""


class Explainer:
    """`explanations` are the mistakes that are named, the likeliest first."""

    def __init__(self) -> None:
        self.explanations: list[Explanation] = []
        self.is_attentive = True
        """True from the start, and for a while after any doubt."""
        self.examined = -math.inf
        """The stamp up to which the last finished round had the data."""
        self.favoured: Explanation | None = None
        """By the last round."""
        self._support = Support()
        self._attentive_since = -math.inf
        self._unconfirmed: list[Explanation] = []
        self._earlier: list[Explanation] = []
        """Unconfirmed from the round before, if the last round could not tell."""
        self._round: Slices[Comparison] = Slices(_WORK_RATE)
        self._unsettled = math.nan
        self._resume, self._pause = -math.inf, _FIRST_PAUSE
        self._started, self._saw_trouble = -math.inf, False

    @property
    def has_suspect(self) -> bool:
        """Whether a mistake is named, or waits for a second round."""
        return bool(self.explanations or self._unconfirmed)

    @property
    def supported(self) -> Explanation | None:
        """A cause that several rounds have favoured, while no mistake is named."""
        return self._support.borne_out

    def attend(
        self,
        stamp: float,
        doubt: Doubt,
        window: Window,
        known: Belief,
        system: System,
        learned: Mapping[str, float],
    ) -> None:
        """Call once a second. `learned` is as for `compare`."""
        wanted = doubt >= Doubt.ODD or self.has_suspect
        if doubt or wanted or math.isnan(self._unsettled):
            self._unsettled = stamp
        is_calm, supported = stamp >= self._unsettled + SPAN, self.supported
        self.is_attentive = not is_calm or supported is not None
        if is_calm:  # What came before a doubt would speak for the set-up as it was.
            self._attentive_since = stamp
            self._pause, self._saw_trouble, self._earlier = _FIRST_PAUSE, False, []
        if not self.is_attentive:
            self._round = Slices(_WORK_RATE)
        in_trouble = doubt is Doubt.TROUBLE
        if in_trouble and not self._saw_trouble:  # That is news, however little came before it.
            self._resume = min(self._resume, self._started + _FIRST_PAUSE)
        # A supported cause alone is tried again and again, since it may be cured meanwhile.
        is_due = stamp >= self._resume if wanted else supported and stamp >= self._started + SPAN
        if self._round.is_running or not is_due:
            return
        data = window.since(self._attentive_since if wanted else -math.inf)
        if data.scans and data.stamps and stamp - data.stamps[0] >= _SHORTEST_DATA:
            kinds = {(seen.sensor.number, seen.model): seen for seen, *_ in data.scans}
            for seen in kinds.values():
                known = introduce(known, seen, system)
            standing = [supported] if supported else self.explanations
            self._round.start(
                compare(
                    data, known, system, standing, in_trouble, learned, only_standing=not wanted
                )
            )
            self._started, self._resume = stamp, stamp + _FIRST_PAUSE
            self._saw_trouble |= in_trouble

    def work(self, stamp: float) -> None:
        """Call for each odometry message while attentive."""
        try:
            with np.errstate(all="ignore"):  # Absurd variants overflow, and lose for it.
                comparison = self._round.work(stamp)
        except np.linalg.LinAlgError:
            comparison = Comparison([], set())
        if comparison is not None:
            self._take(comparison)
            self.examined = self._started
            if not self._unconfirmed:  # Else the next round only waits for enough fresh data.
                self._resume = stamp + self._pause
            self._pause = min(1.6 * self._pause, _LONGEST_PAUSE)

    def _take(self, comparison: Comparison) -> None:
        """Two rounds name a mistake, even across one that cannot tell."""
        named, refuted, self.favoured = comparison
        standing = [each for each in self.explanations if _kind(each)[:2] not in refuted]
        heard = set(map(_kind, self._earlier + self._unconfirmed + standing))
        unrefuted = [each for each in self._unconfirmed if _kind(each)[:2] not in refuted]
        self._earlier = [] if named else unrefuted
        confirmed = not heard.isdisjoint(map(_kind, named))
        if confirmed and (not standing or named[0].lead > standing[0].lead / 2):
            standing = [_steadied(each, standing) for each in named]
        self.explanations, self._unconfirmed = standing, [] if confirmed else named
        self._support = Support() if standing else self._support.after(comparison)


def _kind(explanation: Explanation) -> tuple[Mistake, str, tuple[str, ...]]:
    return explanation.mistake, explanation.sensor, explanation.ids


def _steadied(new: Explanation, standing: list[Explanation]) -> Explanation:
    """The earlier value if it is about the same, so that the message does not flicker."""
    for old in standing:
        if _kind(old) == _kind(new) and (
            old.ids or abs(old.value - new.value) <= _CHANGED * abs(new.value)
        ):
            return old._replace(lead=new.lead)
    return new
