"""The system that is estimated: its models, its map, and where each state sits.

The state vector holds the motion model's states, then a block for each sensor, and then the
errors of the beacons in sight. A part that is switched off keeps its place with zero variance,
which leaves the plain filter's numbers.
"""

from collections.abc import Mapping
from functools import cached_property
from typing import NamedTuple

import numpy as np

from kalman_localization.arrays import Array
from kalman_localization.filters.gaussian import Gaussian
from kalman_localization.localization.beacons import BeaconMap
from kalman_localization.localization.models.catalog import MODELS
from kalman_localization.localization.models.constant_velocity import ConstantVelocity
from kalman_localization.localization.models.gyro import WheelsWithGyro
from kalman_localization.localization.models.motion import Calibration, MotionModel
from kalman_localization.localization.models.view import CALIBRATION, SENSOR_STATES, View
from kalman_localization.localization.models.wheels import Wheels
from kalman_localization.localization.options import Options, SensorOptions
from kalman_localization.localization.results import Calibrated

PRIOR_STDS = {
    "range_scale": 0.04,
    "range_offset": 0.05,
    "range_depth": 0.5,
    "bearing_offset": 0.03,
    "time_offset": 0.07,
}
"""In the units of each parameter: the spread among sensors that were never calibrated.

The other states have no variance until a model that uses them brings its `prior_stds`.
"""
_SCALE_STD_WITHOUT_ODOMETRY = 0.001
"""A velocity model favours a larger scale, which makes all motion look smoother."""
_WANDER_DISTANCE = 1e5
"""Metres in which tyres, load and temperature could change a calibration by its prior."""
_MOST_CALIBRATED = 32
"""Sensors. The filter's cost and memory grow with the square of their number."""
_SENSOR_COLUMNS = {state: column for column, state in enumerate(SENSOR_STATES)}


class Sensor(NamedTuple):
    """A sensor, and where its block of the state starts."""

    name: str
    number: int
    first: int
    options: SensorOptions

    @property
    def is_calibrated(self) -> bool:
        """If not, its block holds the stated values for good, and may serve other sensors too."""
        return self.number < _MOST_CALIBRATED

    def column(self, state: str) -> int:
        """Where one of `SENSOR_STATES` is in the state vector."""
        return self.first + _SENSOR_COLUMNS[state]

    def calibration(self, state: Array) -> View:
        """Its calibration in a vector of means or variances, as a view from the origin."""
        return View(0.0, 0.0, 0.0, *state[self.first : self.first + len(CALIBRATION)].tolist())


class System:
    """Everything that stays the same from scan to scan."""

    models = MODELS
    """One of each kind of measurement model."""

    def __init__(self, options: Options, beacons: BeaconMap) -> None:
        self.options, self.beacons = options, beacons
        self.motion = _motion_model(options)
        self.wheels = Wheels(options.odometry)
        """The odometry's own model, whatever else gives the motion."""
        self.sensors: dict[str, Sensor] = {}
        self.reference: SensorOptions | None = None
        """The sensor whose mount is taken as it is stated, if there is one."""
        self.estimated: dict[str, int] = {}
        """The index of each calibration parameter that is being estimated."""
        self._means, self._stds = (
            [0.0] * self.motion.kinematic,
            [0.0] * 3 + [*self.motion.rate_stds],
        )
        self._fixed_blocks: dict[tuple[float, ...], int] = {}
        for each in self.motion.calibration:
            self._add(each, options.calibrate_odometry)
        for name, sensor in options.sensors.items():
            self._add_sensor(name, sensor)
        self.size = len(self._means)
        """The number of states before those of the beacons."""
        self.prior = Gaussian(np.array(self._means), np.diag(np.square(self._stds)))
        self.steady = np.ones(self.size)
        """How much of each state a step keeps."""
        self.steady[self.columns("stamp_error")] = 0.0
        self.wander = self._wander()
        """The variance that each state gains by the metre, and by the second."""

    @cached_property
    def starts(self) -> dict[str, tuple[int, float, float]]:
        """Of all that is calibrated: its column, its starting value, and its widest prior."""
        columns = dict(self.estimated)
        stds = {name: self._stds[column] for name, column in columns.items()}
        for name, sensor in self.sensors.items():
            for axis in "xy":
                error, column = f"the error of {name}.mount.{axis}", sensor.column(f"mount_{axis}")
                # It also takes up the errors of the wheels.
                columns[error], stds[error] = column, 2 * self._stds[column]
            for state, std in (item for model in self.models for item in model.prior_stds.items()):
                stds[f"{name}.{state}"] = max(stds.get(f"{name}.{state}", 0.0), std)
        return {
            name: (column, self._means[column], stds[name])
            for name, column in columns.items()
            if stds[name]
        }

    @cached_property
    def delays(self) -> list[int]:
        """The columns of the states that only a change of velocity reveals."""
        lag = [self.motion.column("odometry.turn_lag")] if self.options.has_odometry else []
        return lag + self.columns("time_offset")

    @cached_property
    def installation(self) -> set[int]:
        """The columns of the sensors' clocks and places, which are no property of the devices."""
        return set(self.columns("time_offset", "mount_x", "mount_y"))

    @cached_property
    def of_wheels(self) -> list[int]:
        """The columns of the wheels' calibration."""
        return [column for name, column in self.estimated.items() if name.startswith("odometry.")]

    def calibrates(self, sensor: Sensor, state: str) -> bool:
        """Whether it learns this. A free scale would let a new map shrink without end."""
        is_learning = self.options.calibrate_sensors and sensor.is_calibrated
        return is_learning and (self.beacons.has_size or state != "range_scale")

    def columns(self, *states: str) -> list[int]:
        """Where every sensor has these of its states."""
        return [sensor.column(state) for sensor in self.sensors.values() for state in states]

    def calibration(self, state: Gaussian) -> dict[str, Calibrated]:
        """The estimates by parameter name. What only some models use shows once it is in use."""
        means, variances = state.mean.tolist(), state.covariance.diagonal().tolist()
        return {
            name: Calibrated(means[index], max(variances[index], 0.0) ** 0.5)
            for name, index in self.estimated.items()
            if variances[index] or self._stds[index]
        }

    def prior_with(self, values: Mapping[str, Calibrated]) -> Gaussian:
        """The prior with earlier estimates put in, widened because their correlations are lost."""
        mean, variances = self.prior.mean.copy(), self.prior.covariance.diagonal().copy()
        for name, (value, std) in values.items():
            if (index := self.estimated.get(name)) is not None:
                mean[index] = value
                variances[index] = min(
                    max(4 * std**2, variances[index] / 100), max(variances[index], std**2)
                )
        return Gaussian(mean, np.diag(variances))

    def _wander(self) -> Array:
        wander = np.zeros((self.size, 2))
        wander[:, 0] = self.prior.covariance.diagonal() / _WANDER_DISTANCE
        wander[: self.motion.kinematic] = 0.0
        wander[self.columns("range_depth", "mount_x", "mount_y")] = 0.0
        for each in self.motion.calibration if self.options.calibrate_odometry else ():
            wander[self.motion.column(each.parameter), 1] = each.wander
        return wander

    def _add(self, state: Calibration, estimated: bool) -> None:
        if estimated:
            self.estimated[state.parameter] = len(self._means)
        self._means.append(state.value)
        self._stds.append(state.std * estimated)

    def _add_sensor(self, name: str, sensor: SensorOptions) -> None:
        own = self.sensors[name] = Sensor(name, len(self.sensors), len(self._means), sensor)
        stated = {state: getattr(sensor, state, 0.0) for state in (*CALIBRATION, "time_offset")}
        if not own.is_calibrated:
            first = self._fixed_blocks.setdefault(tuple(stated.values()), own.first)
            self.sensors[name] = own._replace(first=first)
            if first != own.first:
                return
        stds = PRIOR_STDS | {"range_offset": max(PRIOR_STDS["range_offset"], sensor.range_std / 2)}
        if not self.options.has_odometry:
            stds["range_scale"] = _SCALE_STD_WITHOUT_ODOMETRY
        # Without odometry only the first sensor shows where the base is, so nothing can correct it.
        is_reference = not self.options.has_odometry and len(self.sensors) == 1
        if is_reference:
            stds["bearing_offset"] = 0.0
            self.reference = sensor
        for state, value in stated.items():
            calibration = Calibration(f"{name}.{state}", value, stds.get(state, 0.0))
            self._add(calibration, self.calibrates(own, state) and hasattr(sensor, state))
        has_doubt = self.options.correlated_errors and own.is_calibrated and not is_reference
        self._means += [0.0, 0.0, 0.0]
        self._stds += [sensor.mount_std * has_doubt] * 2 + [0.0]


def _motion_model(options: Options) -> MotionModel:
    if not options.has_odometry:
        return ConstantVelocity(options)
    if options.has_gyro:
        return WheelsWithGyro(options.odometry, options.gyro)
    return Wheels(options.odometry)
