"""A cause that round after round favours, though none by enough to name it as a mistake."""

from typing import NamedTuple

from kalman_localization.localization.integrity.explanations.comparison import Comparison
from kalman_localization.localization.results import Explanation

_ENOUGH, _ROUNDS = 40.0, 3
"""The log likelihood by which it must have led, summed over its latest rounds, and how many."""


class Support(NamedTuple):
    """Rounds that favour no cause do not interrupt it."""

    cause: Explanation | None = None
    leads: tuple[float, ...] = ()
    is_refuted: bool = False
    """One refuting round is forgiven: calibration that the cause has bent may speak against it."""

    @property
    def borne_out(self) -> Explanation | None:
        """The cause, once several rounds have favoured it clearly enough."""
        return self.cause if len(self.leads) > 1 and sum(self.leads) > _ENOUGH else None

    def after(self, comparison: Comparison) -> "Support":
        """With one more round."""
        if (favoured := comparison.favoured) is not None:
            is_same = self.cause is not None and self.cause[:2] == favoured[:2]
            return Support(favoured, (*(self.leads if is_same else ()), favoured.lead)[-_ROUNDS:])
        if self.cause is None or self.cause[:2] not in comparison.refuted:
            return self
        return Support() if self.is_refuted else self._replace(is_refuted=True)
