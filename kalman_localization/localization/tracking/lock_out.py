"""The safeguard against a lock-out: a slip as a second hypothesis of the motion.

After a bump, or while wheels spin, a filter gates every observation and so never finds out. A scan
of which little passes is therefore read again as if the wheels had slipped. That hypothesis starts
at long odds, and wins if enough beacons agree with each other under it.
"""

import cmath
import math
from collections.abc import Mapping
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from kalman_localization.arrays import Array
from kalman_localization.localization.models.observations import UNNAMED, Observations
from kalman_localization.localization.scan import ROUND, SILENCE
from kalman_localization.localization.se2 import Pose
from kalman_localization.localization.tracking.sensor_faults import LONGEST_BURST, SensorFault

if TYPE_CHECKING:
    from kalman_localization.localization.tracking.belief import Belief
    from kalman_localization.localization.tracking.update import Outcome

_SLIP_RATE = 0.025
"""Slips in a second, as expected before the beacons are heard."""
_BUMP, _MOST_BUMPS = 0.015, 10
"""The metres of slip that each gated observation in a row may claim, and how many count."""
_SWING, _MOST_SWINGS = 0.1, 3
"""The same in radians, for each gated scan."""
_SWING_WITH_GYRO = 0.015
"""Radians in all, where a gyro has measured the turn and the sensor cannot."""
_LONGEST_RUN = 6
"""An error that so many scans do not resolve is no slip, and is left to the search."""
_ENOUGH_WITNESSES = 3
"""Observations that prove a slip. Two may be outliers, or objects that fit some pair of beacons."""
_UNNOTICED = 3.0
"""Standard deviations of a sensor by which spinning wheels lead before anything is gated."""
_USUAL_REACH = 3.0
"""Metres, by which a sensor's noise in angle and in position are compared."""


class Agreement(NamedTuple):
    """A sensor's latest scan of which anything was accepted, and how many it has had since."""

    stamp: float = -math.inf
    odometry: Pose = Pose()
    resolution: tuple[float, float] = (math.inf, math.inf)
    """The metres and radians of slip that it would not have noticed."""
    share: float = 0.0
    """Of its observations that were accepted."""
    gated_scans: int = 0
    gated_beacons: Mapping[int, float] = {}
    """Those whose latest sighting was in such a scan, and its stamp."""
    heard: float = -math.inf
    """The stamp of its latest scan, gated or not."""
    fault: SensorFault = SensorFault()


class LockOutGuard(NamedTuple):
    """How each sensor has agreed with the pose, by its number."""

    sensors: Mapping[int, Agreement] = {}

    def after_scan(self, outcome: "Outcome", seen: Observations, prior: "Belief") -> "LockOutGuard":
        """Note how a scan's observations fared."""
        stamp, accepted = seen.scan.stamp, sum(outcome.accepted)
        own = self.sensors.get(seen.sensor.number) or Agreement(odometry=prior.odometry)
        fault, std = own.fault, math.sqrt(seen.measured.variances.item(0))
        if seen.model.has_anchor_offsets and accepted < len(outcome.accepted):
            fault = fault.after_ranges(outcome, stamp)
        elif not seen.model.uses_map and self.has_second_opinion(seen):
            fault = SensorFault()  # That sensor knows better whether the robot has moved.
        elif not seen.model.uses_map:
            fault = fault.after_fix(not accepted, seen.scan, std, prior)
        gated = self._disputing(seen) | dict.fromkeys(() if accepted else seen.beacons, stamp)
        if accepted and len(gated) < 2:
            std *= _USUAL_REACH if seen.model.rows[0].is_angle else 1.0
            angle = std / _USUAL_REACH if seen.model.senses_heading else math.inf
            own = Agreement(stamp, prior.odometry, (std, angle), accepted / len(seen.rows))
        own = own._replace(
            gated_scans=own.gated_scans + (not accepted),
            gated_beacons=gated,
            heard=stamp,
            fault=fault,
        )
        return LockOutGuard({**self.sensors, seen.sensor.number: own})

    def _agreement_of(self, seen: Observations) -> Agreement:
        return self.sensors.get(seen.sensor.number, Agreement())

    def _disputing(self, seen: Observations) -> dict[int, float]:
        """The other anchors that are being gated. They take turns, and each tells one direction."""
        if seen.model.senses_heading:
            return {}
        gated = self._agreement_of(seen).gated_beacons
        return {
            beacon: stamp
            for beacon, stamp in gated.items()
            if beacon not in seen.beacons and seen.scan.stamp - stamp < ROUND
        }

    def fault_of(self, seen: Observations) -> SensorFault:
        """What speaks for a passing fault of this sensor."""
        return self._agreement_of(seen).fault

    def doubt(self, stamp: float) -> float:
        """The metres by which all sensors in use dispute the pose, while they are blamed for it."""
        in_use = (each for each in self.sensors.values() if stamp - each.heard < SILENCE)
        return min((each.fault.doubt for each in in_use), default=0.0)

    def voices(self, seen: Observations) -> int:
        """How many different scans say what this gated one says."""
        return 1 + len(self._disputing(seen))

    def has_second_opinion(self, seen: Observations) -> bool:
        """Whether another sensor has ever agreed with the pose, and still reports."""
        return any(
            each.stamp > -math.inf and seen.scan.stamp - each.heard < SILENCE
            for number, each in self.sensors.items()
            if number != seen.sensor.number
        )

    def has_collapsed(self, accepted: int, seen: Observations) -> bool:
        """Whether nothing of this scan passed the gate, or far less than of the last.

        With ids that is two fewer. Without them, bystanders come and go, so it is under half.
        """
        fewer = self._agreement_of(seen).share * len(seen.rows) - accepted
        return not accepted or fewer > (1.5 if seen.identified else accepted)

    def log_odds(self, seen: Observations) -> float:
        """Of a slip since this sensor last agreed with the pose."""
        unconfirmed = seen.scan.stamp - self._agreement_of(seen).stamp
        return math.log(min(_SLIP_RATE * max(unconfirmed, 0.1), 1.0))

    def witnesses_needed(self, seen: Observations) -> int:
        """How many of a scan's observations must fit a slip.

        Among accepted scans, one alone is an outlier. Without an id it may also be a bystander,
        and the more of those there usually are, the more of them fit some slip by chance.
        """
        own = self._agreement_of(seen)
        if UNNAMED in seen.beacons:
            clutter = (1 - own.share) * len(seen.rows) * bool(own.share)
            return _ENOUGH_WITNESSES + int(math.log2(max(clutter / 2, 1.0)))
        if self._disputing(seen):
            return 1
        if not own.gated_scans:
            return 1 if seen.scan.stamp - own.stamp > ROUND else 2
        if not seen.model.uses_map:  # Bad fixes come in bursts.
            return max(_ENOUGH_WITNESSES - own.gated_scans, 1)
        # Anchors take turns, but a false tag has another id each time.
        is_new_id = own.gated_beacons.keys().isdisjoint(seen.beacons)
        return 2 if seen.model.senses_heading and is_new_id else 1

    def slip(self, prior: "Belief", seen: Observations, has_gyro: bool) -> Array | None:
        """The covariance of the slip that could explain why this scan is gated."""
        own = self.sensors.get(seen.sensor.number, Agreement(odometry=prior.odometry))
        if own.gated_scans >= _LONGEST_RUN or len(seen.rows) < self.witnesses_needed(seen):
            return None
        spun = _spun_since(own, prior)
        bump = _BUMP * min(len(seen.rows) * (own.gated_scans + 1), _MOST_BUMPS)
        swing = _SWING * min(own.gated_scans + 1, _MOST_SWINGS)
        slip = np.diag([bump, bump, swing]) ** 2 + np.outer(spun, spun)
        slip[:2, 2] = slip[2, :2] = 0.0  # The way and the turn may each have slipped alone.
        if has_gyro and not seen.model.senses_heading:  # A free heading would soak up the slip.
            slip[2, 2] = _SWING_WITH_GYRO**2
        others = [
            each.resolution
            for each in self.sensors.values()
            if each is not own and not each.gated_scans and prior.stamp - each.stamp < ROUND
        ]
        metres, radians = np.min([(math.inf, math.inf), *others], axis=0)
        shrink = np.minimum(np.array([metres, metres, radians]) / np.sqrt(slip.diagonal()), 1.0)
        return slip * np.outer(shrink, shrink) + prior.covariance[:3, :3]


def _spun_since(agreement: Agreement, prior: "Belief") -> Array:
    """The x, y and yaw by which spinning wheels may have misled the pose, in the map's axes.

    That is their recent motion since the agreement, and the lead that it was too coarse to notice.
    """
    back = prior.odometry.between(agreement.odometry)
    seconds = ROUND + LONGEST_BURST * agreement.fault.is_burst  # Slow fixes prove a slip late.
    share = seconds / max(prior.stamp - agreement.stamp, seconds)
    way, velocity = share * complex(back.x, back.y), complex(*prior.velocity[:2])
    if velocity and agreement.stamp > -math.inf:
        way -= velocity * min(_UNNOTICED * agreement.resolution[0] / abs(velocity), ROUND)
    way *= cmath.exp(1j * prior.pose.yaw)
    return np.array([way.real, way.imag, share * back.yaw])
