"""One hypothesis of where the robot is."""

from dataclasses import dataclass, replace

from kalman_localization.arrays import Array
from kalman_localization.filters.gaussian import Gaussian
from kalman_localization.localization.learning.motion_noise import MotionNoise
from kalman_localization.localization.learning.sensor_noise import SensorNoise
from kalman_localization.localization.learning.slow_errors import SlowErrors
from kalman_localization.localization.options import Options
from kalman_localization.localization.se2 import Pose, Twist
from kalman_localization.localization.tracking.lock_out import LockOutGuard
from kalman_localization.localization.tracking.shove import ShoveGuard


@dataclass(slots=True)
class Belief:
    """A Gaussian over the state at one point of the odometry path, and the noise learned so far.

    The history keeps old beliefs, so a step copies one and replaces fields. It never writes
    into their arrays.
    """

    mean: Array
    covariance: Array
    stamp: float = 0.0
    odometry: Pose = Pose()
    velocity: Twist = (0.0, 0.0, 0.0)
    """At the latest scan. It turns the sensors' time offsets into shifts."""
    linearized_at: complex | None = None
    """The position that the last prediction gave. See `prediction`."""
    slow_errors: SlowErrors = SlowErrors()
    motion_noise: MotionNoise = MotionNoise()
    sensor_noise: SensorNoise = SensorNoise()
    score: float = 0.0
    """Log likelihood relative to the best hypothesis."""
    lock_out: LockOutGuard = LockOutGuard()
    shove: ShoveGuard = ShoveGuard()

    @property
    def pose(self) -> Pose:
        """The base in the global frame."""
        return Pose(*self.mean[:3].tolist())

    @property
    def gaussian(self) -> Gaussian:
        """The whole state."""
        return Gaussian(self.mean, self.covariance)

    def copy(self) -> "Belief":
        """A shallow copy, several times as fast as `dataclasses.replace`."""
        return Belief(
            self.mean,
            self.covariance,
            self.stamp,
            self.odometry,
            self.velocity,
            self.linearized_at,
            self.slow_errors,
            self.motion_noise,
            self.sensor_noise,
            self.score,
            self.lock_out,
            self.shove,
        )

    def without_beacons(self) -> "Belief":
        """Only the robot's own states, in arrays of their own, and the learned noise."""
        size = len(self.mean) - len(self.slow_errors.reaches)
        return Belief(
            self.mean[:size].copy(),
            self.covariance[:size, :size].copy(),
            self.stamp,
            self.odometry,
            motion_noise=self.motion_noise.restarted(),
            sensor_noise=self.sensor_noise,
        )

    def placed(self, pose: Pose, covariance: Array, stamp: float, odometry: Pose) -> "Belief":
        """A belief in another pose, with the calibration and the learned noise kept."""
        result = self.without_beacons()
        result.covariance[:3] = result.covariance[:, :3] = 0.0
        result.mean[:3], result.covariance[:3, :3] = pose, covariance
        result.stamp, result.odometry = stamp, odometry
        return result

    def reconfigured(self, options: Options, before: Options) -> "Belief":
        """The belief less the noise that was learned relative to options which have changed."""
        channels = {
            (sensor, channel): noise
            for (sensor, channel), noise in self.sensor_noise.channels.items()
            if options.sensors[sensor] == before.sensors[sensor]
        }
        motion_noise = self.motion_noise if options.odometry == before.odometry else MotionNoise()
        return replace(self, motion_noise=motion_noise, sensor_noise=SensorNoise(channels))

    def widened(self, extra: Array) -> "Belief":
        """The belief with more doubt on the pose alone, so that the calibration is spared."""
        covariance = self.covariance.copy()
        covariance[:3, :3] += extra
        return replace(self, covariance=covariance, shove=ShoveGuard())

    def pinned(self, index: int, value: float) -> "Belief":
        """The belief on learning one state exactly."""
        mean, covariance = conditioned(self.gaussian, index, value)
        return replace(self, mean=mean, covariance=covariance)


def conditioned(state: Gaussian, index: int, value: float) -> Gaussian:
    """The Gaussian on learning one state exactly."""
    mean, covariance = state
    column = covariance[:, index]
    if column[index] <= 0:
        return state
    gain = column / column[index]
    covariance = covariance - gain[:, None] * column
    covariance[index] = covariance[:, index] = 0.0
    return Gaussian(mean + gain * (value - mean[index]), covariance)
