"""What the beacons cannot reveal about the pose.

The filter puts every disagreement between sensor and odometry down to the sensor. But only the
difference of their clocks, and of their forward axes, can be observed. So the published pose takes
a share of each offset, and its covariance allows for that share being wrong.
"""

import math
from typing import NamedTuple

from kalman_localization.localization import se2
from kalman_localization.localization.learning.sensor_noise import COMMON_SHARE
from kalman_localization.localization.models.system import PRIOR_STDS, System
from kalman_localization.localization.results import PoseCovariance
from kalman_localization.localization.se2 import Pose, Twist, wrap
from kalman_localization.localization.tracking.belief import Belief

_ODOMETRY_SHARE = 0.5
"""Of each offset. Nothing tells which of the two is at fault."""
_SENSOR_CLOCK = 0.25
"""Seconds. A larger offset that a parameter states is the sensor's clock alone."""
_ANGLES = ("bearing_std", "corner_std", "heading_std")
_LONGEST_LEAD = 0.1
"""Seconds by which a body may follow its wheels."""


class Unobservable(NamedTuple):
    """Offsets to share out, and variances to add."""

    time_offset: float
    heading_offset: float
    position_variance: float
    heading_variance: float
    pivot_variance: float
    """Along the base. A sensor that seems misplaced may be on a base that pivots elsewhere."""
    clock_std: float
    """Seconds by which the pose may be early or late."""

    @classmethod
    def of(cls, belief: Belief, system: System) -> "Unobservable":
        """Of several sensors, the one that needs the least correction is the reference."""
        delays, turns, headings, trusted, pivots = [], [], [], [], []
        for (name, channel), noise in belief.sensor_noise.channels.items():
            sensor, options = system.sensors[name], system.sensors[name].options
            delay = belief.mean.item(sensor.column("time_offset"))
            delays.append(delay - options.time_offset * (abs(delay) > _SENSOR_CLOCK))
            pivots.append(belief.mean.item(sensor.column("mount_x")) ** 2)
            if channel in _ANGLES:
                headings.append(noise.slow * getattr(options, channel) ** 2)
                turns.append(belief.mean.item(sensor.column("bearing_offset")))
                trusted += turns[-1:] * options.trust_mount_yaw
        turn = trusted[0] if trusted else _ODOMETRY_SHARE * min(turns, key=abs, default=0.0)
        correlated = system.options.correlated_errors
        placed = faced = 0.0
        if (reference := system.reference) is not None and correlated:
            placed = reference.mount_std**2
            faced = 0.0 if reference.trust_mount_yaw else PRIOR_STDS["bearing_offset"] ** 2
        filtered = min(belief.covariance.item(0, 0), belief.covariance.item(1, 1))
        common = belief.sensor_noise.common_variance(filtered)
        common = max(common, system.beacons.frame_variance - filtered)
        delay = min(delays, key=abs, default=0.0)
        clock = _ODOMETRY_SHARE * min(abs(delay), _LONGEST_LEAD)
        if not system.options.has_odometry:  # With no second clock, no lateness can be learned.
            clock = correlated * _ODOMETRY_SHARE * _LONGEST_LEAD
        return cls(
            delay,
            -turn,
            correlated * common + placed,
            correlated * COMMON_SHARE * min(headings, default=0.0)
            + (not trusted) * turn**2
            + faced,
            _ODOMETRY_SHARE * min(pivots, default=0.0),
            clock,
        )

    def applied(
        self, pose: Pose, covariance: PoseCovariance, velocity: Twist, period: float
    ) -> tuple[Pose, PoseCovariance]:
        """A pose integrated from velocity samples can lead its stamp by one period at most."""
        lead = min(max(_ODOMETRY_SHARE * self.time_offset, -period), period)
        x, y, yaw = pose.compose(se2.exp(*(-lead * each for each in velocity)))
        doubt = self.clock_std
        cos, sin, (forward, left, turn) = math.cos(yaw), math.sin(yaw), velocity
        dx, dy = doubt * (cos * forward - sin * left), doubt * (sin * forward + cos * left)
        turn, pivot = doubt * turn, self.pivot_variance
        xx, xy, xa, yy, ya, aa = covariance
        return Pose(x, y, wrap(yaw + self.heading_offset)), PoseCovariance(
            xx + dx * dx + pivot * cos * cos + self.position_variance,
            xy + dx * dy + pivot * cos * sin,
            xa + dx * turn,
            yy + dy * dy + pivot * sin * sin + self.position_variance,
            ya + dy * turn,
            aa + turn * turn + self.heading_variance,
        )
