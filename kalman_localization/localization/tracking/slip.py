"""The safeguard against motion that the wheels misreport, too gently for the gate to notice.

When wheels spin against a wall, or a parked robot is nudged, every correction points the same way.
The filter would put that down to its calibration. So the mean of the corrections is tested, by
exponentially weighted sums, and so is the innovations' pull along the way. If chance does not
explain them, the pose is freed. If no calibration could explain them either, what was learned
meanwhile is taken back, and the wheels count as slipping.
"""

import math
from dataclasses import replace
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from kalman_localization.arrays import Array
from kalman_localization.filters.gaussian import Gaussian
from kalman_localization.localization.models.motion import Disturbance, Increment
from kalman_localization.localization.models.system import System

if TYPE_CHECKING:
    from kalman_localization.localization.tracking.belief import Belief
    from kalman_localization.localization.tracking.stack import Stack
    from kalman_localization.localization.tracking.update import Solution

_MEMORY, _MEMORY_IN_A_SLIP, _MOST_KEPT = 3.0, 1.0, 0.97
"""The sums fade in these seconds or, if scans come fast, by this factor at each. A freed pose is
corrected at once, so a long memory would only hide that the slip has ended."""
_SIGNIFICANT = 12.0
"""A sum's square over its variance. Chance gets there less than once in a thousand."""
_SMALLEST_SLIP = 0.002
"""Metres or radians. Less is not worth freeing the pose for."""
_SLACK = 3.0
"""The pose is freed by this many times the sum, as the filter lags behind a slip."""
_MOST_HEADING_STD = 0.5
"""The most radians that a widening adds to the heading's standard deviation."""
_GROSS = 0.25
"""Corrections of this share of the reported motion are no error of calibration."""
_FAR_OFF = 6.0
"""Standard deviations by which a turn scale that is yet to be learned may be off, as a skid-steer
robot's is. Its first turn would else be a slip, and so would every later one."""
_PLAIN = 4.0
"""A freed pose follows the noise, so its corrections add up to about its own variance by chance."""
_STILL = 0.02
"""Metres plus radians that are no motion."""
_SLIP_LASTS = 1.5
"""Seconds after the last sign of it."""
_SLIP_MEMORY = 0.3
"""Seconds for which a slipping wheel's error, as large as its speed, keeps its direction."""
_SIDEWAYS = 0.5
"""The share of a slip that goes across the direction of travel."""
_TRACK = 2.0
"""Metres of slip that swing the heading by a radian, if one wheel grips better than the other."""
_SAVE_EVERY = 2.0
"""Seconds between the beliefs that are kept to go back to: longer than a slip takes to show."""


class Sum(NamedTuple):
    """Recent corrections added up, and the variance that this sum should have."""

    correction: complex = 0j
    variance: float = 0.0

    def plus(self, correction: complex, explained: float) -> "Sum":
        """With one more correction, which `explained` so much variance."""
        return Sum(self.correction + correction, self.variance + abs(explained))

    def faded(self, kept: float) -> "Sum":
        """With this weight on all that it holds."""
        return Sum(kept * self.correction, kept * kept * self.variance)

    @property
    def excess(self) -> float:
        """Its size if that is significant, else zero."""
        size = abs(self.correction)
        return size if size > _SMALLEST_SLIP and size * size > _SIGNIFICANT * self.variance else 0.0

    @property
    def least(self) -> float:
        """Its size less two standard deviations."""
        return max(abs(self.correction) - 2 * math.sqrt(self.variance), 0.0)


class Disagreement(NamedTuple):
    """The gyro's turn less the wheels' over about a second, which one short step cannot show."""

    difference: float = 0.0
    variance: float = 0.0
    reported: float = 0.0
    """How much the wheels have turned, either way."""

    def plus(self, difference: float, variance: float, increment: Increment) -> "Disagreement":
        """With one more step."""
        kept = math.exp(-abs(increment.elapsed))
        return Disagreement(
            kept * self.difference + difference,
            kept**2 * self.variance + variance,
            kept * self.reported + abs(increment.turn),
        )

    def is_gross(self, gate: float) -> bool:
        """Whether neither noise nor an error of calibration explains it."""
        by_chance = gate * self.variance
        return self.difference**2 > max(by_chance, (2 * _GROSS * self.reported) ** 2)


class SlipGuard(NamedTuple):
    """The sums, and what is needed to undo a slip."""

    position: Sum = Sum()
    heading: Sum = Sum()
    ahead: Sum = Sum()
    aside: Sum = Sum()
    """Sums of `_pulls`, since a filter that trusts its wheels hardly corrects the position."""
    travel: float = 0.0
    """The reported metres plus radians, weighted like the sums."""
    slipping_until: float = -math.inf
    saved: tuple["Belief", ...] = ()
    turns: Disagreement = Disagreement()
    freed_by: str = ""
    """The sensor that has just freed the pose. Its next correction shows how far that lagged."""

    def after_motion(
        self, increment: Increment, is_slipping: bool, scale_std: float
    ) -> "SlipGuard":
        """Note one step. `scale_std` is the doubt in the turn scale."""
        position, heading, ahead, aside, travel, until, saved, turns, freed_by = self
        memory = _MEMORY_IN_A_SLIP if is_slipping else _MEMORY
        kept = min(math.exp(-increment.elapsed / memory), _MOST_KEPT)
        turned = abs(increment.turn) * max(_FAR_OFF * scale_std / _GROSS, 1.0)
        travel = kept * travel + increment.distance + turned
        sums = position.faded(kept), heading.faded(kept), ahead.faded(kept), aside.faded(kept)
        return SlipGuard(*sums, travel, until, saved, turns, freed_by)

    def slipping_at(self, stamp: float) -> "SlipGuard":
        """Note a sign of slip."""
        return self._replace(slipping_until=stamp + _SLIP_LASTS)

    def cleared(self) -> "SlipGuard":
        """Without the sums, once the pose has been freed."""
        return SlipGuard(slipping_until=self.slipping_until, saved=self.saved, turns=self.turns)


def slipped(belief: "Belief", doubt: Array, system: System) -> "Belief":
    """The belief after a slip of this covariance. Without wheels, that is a sudden manoeuvre."""
    if not system.options.has_odometry:
        rates = np.diag(doubt.diagonal() / _SLIP_MEMORY**2)
        return belief.widened(np.block([[doubt, 0 * rates], [0 * rates, rates]]))
    freed = belief.widened(doubt)
    freed.slip = freed.slip.slipping_at(belief.stamp)
    return freed


def with_slip(disturbance: Disturbance, increment: Increment) -> Disturbance:
    """The noise of a step while the wheels are slipping."""
    share = _SLIP_MEMORY / max(increment.elapsed, 1e-3)
    moved, turned = share * increment.distance**2, share * increment.turn**2
    swung = (turned + moved / _TRACK**2) * (not increment.gyro_time)
    along, across, drift, turn, gyro = disturbance
    return Disturbance(along + moved, across + _SIDEWAYS**2 * moved, drift, turn + swung, gyro)


def guard(posterior: "Belief", stack: "Stack", solution: "Solution") -> "Belief":
    """The posterior of an update, or what is to replace it."""
    before, stamp = posterior.slip, posterior.stamp
    moved, turned = _corrections(stack, Gaussian(posterior.mean, solution.posterior.covariance))
    position, heading = before.position.plus(*moved), before.heading.plus(*turned)
    (along, across), sensor = _pulls(posterior, solution), stack.seen.sensor
    ahead, aside = before.ahead.plus(*along), before.aside.plus(*across)
    if not posterior.parked:  # Under way, wheels stray sideways all the time, and are corrected.
        aside = Sum()
    slipping, saved = stamp < before.slipping_until, before.saved
    if not (slipping or (saved and stamp < saved[-1].stamp + _SAVE_EVERY)):
        saved = (*saved[-1:], replace(posterior, slip=SlipGuard()))
    slip = SlipGuard(position, heading, ahead, aside, *before[4:6], saved, *before[7:])
    gross = abs(position.correction) + abs(heading.correction) > _GROSS * slip.travel
    variances = posterior.covariance.diagonal()[:3].tolist()
    is_plain = (
        abs(position.correction) ** 2 > _PLAIN * (variances[0] + variances[1])
        or abs(heading.correction) ** 2 > _PLAIN * variances[2]
    )
    goes_on = slipping and gross and is_plain and slip.travel > _STILL
    posterior.slip = slip.slipping_at(stamp) if goes_on else slip
    if before.freed_by == sensor.name:  # So large a variance would deafen the sums.
        posterior.slip = slip.cleared()
        return _taken_back(posterior, saved[0]) if gross and not slipping else posterior
    pulled = max(each.excess and each.excess / each.variance for each in (ahead, aside))
    shift = position.excess or pulled / _SLACK
    if not (shift or heading.excess):
        return posterior
    # With a wider pose the update cannot be linearized, so it would overshoot and widen it again.
    position_std = min(_SLACK * shift, max(stack.reaches.tolist()))
    heading_std = min(_SLACK * heading.excess, _MOST_HEADING_STD)
    widened = posterior.widened(np.diag([position_std, position_std, heading_std]) ** 2)
    # Over a short way, noise alone is a large share of the travel.
    if position.least + heading.least > _GROSS * slip.travel or (gross and slipping):
        return widened if slipping else _taken_back(widened, saved[0])
    widened.slip = widened.slip._replace(
        travel=slip.travel, freed_by="" if slipping else sensor.name
    )
    return widened


def _pulls(belief: "Belief", solution: "Solution") -> list[tuple[float, float]]:
    """Along and across the reported way: a shift's score g' S^-1 (z - h), and its variance."""
    (forward, left, _), jacobian = belief.velocity, solution.jacobian
    course = belief.mean.item(2) + math.atan2(left, forward)
    cos, sin = math.cos(course), math.sin(course)
    slopes = jacobian[:, :2].dot(((cos, -sin), (sin, cos)))
    weighed = (slopes - jacobian.dot(solution.gain.dot(slopes))).T / solution.noise
    scores, variances = weighed.dot(solution.innovations), weighed.dot(slopes).diagonal()
    return list(zip(scores.tolist(), variances.tolist(), strict=True))


def _corrections(
    stack: "Stack", posterior: Gaussian
) -> tuple[tuple[complex, float], tuple[float, float]]:
    """Of the position and the heading, each with the variance that it explained.

    An error that all of a sensor's observations share could soak up a slip, so it counts too,
    unless a finer sensor holds the pose and shows that error for what it is.
    """
    seen, prior = stack.seen, stack.prior
    rows = np.eye(3, len(prior.mean))
    rows[2, seen.sensor.column("bearing_offset")] = -1.0
    if seen.model.senses_position and not seen.model.uses_map:
        of_fix = stack.at_prior.jacobian[0, :2]
        if (of_fix.dot(prior.covariance) * of_fix).sum() < prior.covariance[:2, :2].trace():
            rows[:2] = of_fix
    step = posterior.mean - prior.mean
    step[2] = math.remainder(step[2], math.tau)
    x, y, turn = rows.dot(step).tolist()
    xx, yy, faced = (rows.dot(prior.covariance - posterior.covariance) * rows).sum(axis=1).tolist()
    return (complex(x, y), xx + yy), (turn, faced)


def _taken_back(belief: "Belief", saved: "Belief") -> "Belief":
    """The present pose with all else as it was before the slip."""
    mean, covariance = saved.mean.copy(), saved.covariance.copy()
    mean[:3] = belief.mean[:3]
    covariance[:3, :3] += belief.covariance[:3, :3]
    return replace(
        belief,
        mean=mean,
        covariance=covariance,
        beacon_states=saved.beacon_states,
        motion_noise=saved.motion_noise.restarted(),
        sensor_noise=saved.sensor_noise,
        shrinkage=saved.shrinkage,
        slip=belief.slip.slipping_at(belief.stamp),
    )
