"""The real noise of the motion, learned as multiples of its stated variances.

Over a stretch longer than the filter's memory, its corrections add up to the motion's real error.
Their square, against what the filter expected, tells whether the noise is right. This is covariance
matching, on sums so that slow sensor errors drop out.
"""

import math
from typing import NamedTuple

from kalman_localization.arrays import Array
from kalman_localization.filters.gaussian import Gaussian
from kalman_localization.localization.models.motion import Disturbance, NoiseScales

_FIRST_GAIN, _LAST_GAIN = 0.45, 0.1
_GAIN_HALVED_AFTER = 20.0
"""Stretches. The gain starts high, to leave a poorly stated noise soon."""
_LOWEST, _HIGHEST = 0.005, 30.0
"""Factors on the stated variance. Beyond them the model is wrong, and not only its noise."""
_STRETCH_LENGTH = 1.5
"""A stretch ends once its corrections' variance is this many times what the filter has left."""
_LARGEST_SURPRISE = 10.0
"""A squared, normalized sum. One skid must not teach that the wheels always skid."""
_AIM = 0.85
"""Below one, as a scale that fluctuates does more harm when low than when high."""


class AxisNoise(NamedTuple):
    """The factors on the noise that driving and turning add along an axis, and a stretch's sums."""

    driving: float = 1.0
    turning: float = 1.0
    stretches: float = 0.0
    correction: float = 0.0
    expected_variance: float = 0.0
    from_driving: float = 0.0
    from_turning: float = 0.0
    """These two are the process noise. The rest of the variance says nothing of the motion."""

    def after_motion(self, from_driving: float, from_turning: float) -> "AxisNoise":
        """Note the process noise of one step."""
        from_driving += self.from_driving
        return AxisNoise(*self[:-2], from_driving, self.from_turning + from_turning)

    def after_correction(self, correction: float, before: float, after: float) -> "AxisNoise":
        """Note one correction, which took the variance from `before` to `after`."""
        correction, expected = self.correction + correction, self.expected_variance + before - after
        if not expected > _STRETCH_LENGTH * after:
            return AxisNoise(*self[:3], correction, expected, *self[-2:])
        added = self.from_driving + self.from_turning
        surprise = min(correction**2 / expected, _LARGEST_SURPRISE) - _AIM
        gain = max(_LAST_GAIN, _FIRST_GAIN / (1 + self.stretches / _GAIN_HALVED_AFTER))
        change = gain * surprise / max(expected, added)
        return AxisNoise(
            min(max(self.driving * (1 + change * self.from_driving), _LOWEST), _HIGHEST),
            min(max(self.turning * (1 + change * self.from_turning), _LOWEST), _HIGHEST),
            self.stretches + min(added / expected, 1.0),
        )


class MotionNoise(NamedTuple):
    """Along the direction of travel, and in heading."""

    linear: AxisNoise = AxisNoise()
    angular: AxisNoise = AxisNoise()
    gyro: AxisNoise = AxisNoise()
    """The heading again, with the gyro's noise as its only source."""

    @property
    def scales(self) -> NoiseScales:
        """As the motion models take them."""
        return NoiseScales(
            self.linear.driving, self.angular.driving, self.angular.turning, self.gyro.driving
        )

    @property
    def turn_nears_limit(self) -> bool:
        """Whether the noise in turns is over half its limit. Among ranges, a mistake does that."""
        return self.angular.turning > _HIGHEST / 2

    def restarted(self) -> "MotionNoise":
        """Without the sums, which a new pose makes meaningless."""
        return MotionNoise(*(AxisNoise(*axis[:3]) for axis in self))

    def after_motion(self, disturbance: Disturbance) -> "MotionNoise":
        """Note the process noise of one step."""
        return MotionNoise(
            self.linear.after_motion(disturbance.along, 0.0),
            self.angular.after_motion(disturbance.drift, disturbance.turn),
            self.gyro.after_motion(disturbance.gyro, 0.0) if disturbance.gyro else self.gyro,
        )

    def after_update(self, prior: Gaussian, posterior: Gaussian, first: int) -> "MotionNoise":
        """Note one update's correction to the three disturbed states, which start at `first`."""
        own = slice(first, first + 3)
        dx, dy, turn = (posterior.mean[own] - prior.mean[own]).tolist()
        before, after = prior.covariance[own, own], posterior.covariance[own, own]
        cos, sin = math.cos(prior.mean.item(2)), math.sin(prior.mean.item(2))
        turned = turn, before.item(2, 2), after.item(2, 2)
        return MotionNoise(
            self.linear.after_correction(
                cos * dx + sin * dy, _along(before, cos, sin), _along(after, cos, sin)
            ),
            self.angular.after_correction(*turned),
            self.gyro.after_correction(*turned) if self.gyro.from_driving else self.gyro,
        )


def _along(covariance: Array, cos: float, sin: float) -> float:
    xx, xy, yy = covariance.item(0, 0), covariance.item(0, 1), covariance.item(1, 1)
    return xx * cos * cos + 2 * xy * cos * sin + yy * sin * sin
