"""Noticing that the beacons no longer agree with the pose.

Page's CUSUM test weighs each sensor's share of accepted observations against its usual level.
"""

import math
from collections import defaultdict

from kalman_localization.localization.models.observations import Observations
from kalman_localization.localization.scan import ROUND

_ACCEPTED_WHEN_LOST = 0.15
"""The share that passes the gate by luck."""
_USUAL_AT_FIRST, _USUAL_LOWEST, _USUAL_HIGHEST = 0.7, 0.15, 0.9
_USUAL_GAIN = 0.01
"""The usual share follows the last hundred or so scans, within those bounds."""
_RECENT_GAIN = 0.3
"""The recent share follows the last three or so."""
_MOST_FROM_A_SCAN = 3
"""Observations of one scan fail together, so no more than these count as independent."""
_SUSPICIOUS, _ALARMING, _CEILING = 6.0, 20.0, 30.0
"""Log likelihoods of being lost. The ceiling lets the test come down again soon."""
_BYSTANDERS = 3
_BYSTANDER_WEIGHT = 0.03
"""That many objects without ids may be people or other robots, and count this little. So does
what a passing fault of the sensor explains."""


class _Cusum:
    """One sensor's sums: `doubt` takes every rejection in full, and `alarm` spares bystanders."""

    def __init__(self) -> None:
        self._usual = _USUAL_AT_FIRST
        self._recent = _USUAL_AT_FIRST
        self.doubt = self.alarm = 0.0
        self.stamp = -math.inf

    def note(self, accepted: int, count: int, seen: Observations, is_excused: bool) -> None:
        self.stamp, share = seen.scan.stamp, accepted / count
        self._recent += _RECENT_GAIN * (share - self._recent)
        usual = min(max(self._usual, _USUAL_LOWEST), _USUAL_HIGHEST)
        lost = min(_ACCEPTED_WHEN_LOST + usual / 4, usual / 2)
        odds = share * math.log(lost / usual) + (1 - share) * math.log((1 - lost) / (1 - usual))
        odds *= min(count, _MOST_FROM_A_SCAN)
        odds *= _BYSTANDER_WEIGHT if odds > 0 and is_excused else 1.0
        self.doubt = min(max(self.doubt + odds, 0.0), _CEILING)
        if odds > 0 and count <= _BYSTANDERS and seen.model.locates_point and not seen.identified:
            odds *= _BYSTANDER_WEIGHT
        self.alarm = min(max(self.alarm + odds, 0.0), _CEILING)
        if self.doubt < _SUSPICIOUS:
            self._usual += _USUAL_GAIN * (share - self._usual)

    def take_as_usual(self) -> None:
        if self.alarm > _SUSPICIOUS and self._recent > _USUAL_LOWEST:  # Bystanders come and go.
            self._usual, self.doubt, self.alarm = min(self._usual, self._recent), 0.0, 0.0


class AcceptanceTest:
    """Combines the active sensors' sums, so that one faulty sensor cannot discredit the pose."""

    def __init__(self) -> None:
        self._sensors: defaultdict[int, _Cusum] = defaultdict(_Cusum)
        self.content = True
        """There is no run of poor scans at all."""
        self.suspicious = False
        """A search is worth its cost."""
        self.alarmed = False
        """Neither chance nor bystanders explain the rejections."""

    @property
    def is_split(self) -> bool:
        """Whether one sensor is alarmed while another vouches for the pose."""
        return not self.suspicious and any(
            each.alarm > _ALARMING for each in self._sensors.values()
        )

    def is_disputed(self, stamp: float) -> bool:
        """Whether the sensors are not content, and one of them is still active."""
        active = (stamp - each.stamp < ROUND for each in self._sensors.values())
        return not self.content and any(active)

    def note(self, accepted: int, count: int, seen: Observations, is_excused: bool) -> None:
        """Take in a scan, of which `count` observations should have been accepted."""
        own = self._sensors[seen.sensor.number]
        own.note(accepted, count, seen, is_excused)
        self._combine(own.stamp)

    def take_as_usual(self) -> None:
        """A search has found the very same pose, so what is being gated is clutter."""
        for each in self._sensors.values():
            each.take_as_usual()
        if self._sensors:
            self._combine(max(each.stamp for each in self._sensors.values()))

    def _combine(self, stamp: float) -> None:
        active = [each for each in self._sensors.values() if stamp - each.stamp < ROUND]
        doubt = _combined([each.doubt for each in active])
        alarm = _combined([each.alarm for each in active])
        self.content = not doubt
        self.suspicious = doubt > _SUSPICIOUS
        self.alarmed = alarm > _ALARMING


def _combined(sums: list[float]) -> float:
    """A sensor with no doubt vouches for the pose. Otherwise all but the worst one add up.

    The least of the sums would leave a carried robot waiting for its slowest sensor.
    """
    least, *others = sorted(sums)
    return least + sum(others[:-1]) if least > 0 else 0.0
