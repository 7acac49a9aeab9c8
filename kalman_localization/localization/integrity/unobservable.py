"""What the beacons cannot reveal about the pose.

The filter puts every disagreement between sensor and odometry down to the sensor. But only the
difference of their clocks, and of their forward axes, can be observed. So the published pose takes
a share of each offset, and its covariance allows for that share being wrong.
"""

from typing import NamedTuple

from kalman_localization.localization import se2
from kalman_localization.localization.models.system import PRIOR_STDS, System
from kalman_localization.localization.results import PoseCovariance
from kalman_localization.localization.se2 import Pose, Twist, wrap
from kalman_localization.localization.tracking.belief import Belief

_ODOMETRY_SHARE = 0.5
"""Of each offset. Nothing tells which of the two is at fault."""
_SENSOR_CLOCK = 0.25
"""Seconds. A larger offset that a parameter states is the sensor's clock alone."""
_LEAD_DOUBT = 0.25
"""The variance of the odometry's lead, over its square."""
_COMMON_SHARE = 0.5
"""The part of the slow error's variance that all beacons share, so that it never averages out."""


class Unobservable(NamedTuple):
    """Offsets to share out, and variances to add."""

    time_offset: float
    heading_offset: float
    position_variance: float
    heading_variance: float

    @classmethod
    def of(cls, belief: Belief, system: System) -> "Unobservable":
        """Of several sensors, the one that needs the least correction is the reference."""
        delays, turns, positions, headings, trusted = [], [], [], [], []
        for (name, channel), noise in belief.sensor_noise.channels.items():
            sensor, options = system.sensors[name], system.sensors[name].options
            delay = belief.mean.item(sensor.column("time_offset"))
            delays.append(delay - options.time_offset * (abs(delay) > _SENSOR_CLOCK))
            if channel in ("range_std", "position_std"):
                positions.append(noise.slow * getattr(options, channel) ** 2)
            elif hasattr(options, channel):
                headings.append(noise.slow * getattr(options, channel) ** 2)
                turns.append(belief.mean.item(sensor.column("bearing_offset")))
                trusted += turns[-1:] * options.trust_mount_yaw
        turn = trusted[0] if trusted else _ODOMETRY_SHARE * min(turns, key=abs, default=0.0)
        common = _COMMON_SHARE * system.options.correlated_errors
        placed = faced = 0.0
        if (reference := system.reference) is not None and system.options.correlated_errors:
            placed = reference.mount_std**2
            faced = 0.0 if reference.trust_mount_yaw else PRIOR_STDS["bearing_offset"] ** 2
        return cls(
            min(delays, key=abs, default=0.0),
            -turn,
            common * min(positions, default=0.0) + placed,
            common * min(headings, default=0.0) + (0.0 if trusted else turn * turn) + faced,
        )

    def applied(
        self, pose: Pose, covariance: PoseCovariance, velocity: Twist, period: float
    ) -> tuple[Pose, PoseCovariance]:
        """A pose integrated from velocity samples can lead its stamp by one period at most."""
        lead = min(max(_ODOMETRY_SHARE * self.time_offset, -period), period)
        x, y, yaw = pose.compose(se2.exp(*(-lead * each for each in velocity)))
        xx, xy, xa, yy, ya, aa = covariance
        dx, dy, turn = x - pose.x, y - pose.y, -lead * velocity[2]
        return Pose(x, y, wrap(yaw + self.heading_offset)), PoseCovariance(
            xx + _LEAD_DOUBT * dx * dx + self.position_variance,
            xy + _LEAD_DOUBT * dx * dy,
            xa + _LEAD_DOUBT * dx * turn,
            yy + _LEAD_DOUBT * dy * dy + self.position_variance,
            ya + _LEAD_DOUBT * dy * turn,
            aa + _LEAD_DOUBT * turn * turn + self.heading_variance,
        )
