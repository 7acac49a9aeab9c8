"""Calibration that is far from the configured one, and that the filter tracks well with."""

from kalman_localization.arrays import Array
from kalman_localization.localization.models.system import Sensor, System
from kalman_localization.localization.options import SensorOptions
from kalman_localization.localization.results import Explanation, Mistake
from kalman_localization.localization.tracking.belief import Belief

WHEEL_SCALES = {"odometry.distance_scale": 0.15, "odometry.turn_scale": 0.3}
"""The share by which each may differ from its parameter without a word being said."""
_MOST_LEARNED = 2.5
"""The factor up to which they are learned. Beyond it, wheels slip or the set-up is wrong."""
_MOUNT_STDS = 3.0
"""Multiples of `mount_std` beyond which a sensor seems misplaced."""
_LONG_DELAY = 0.15
"""Seconds, which is more than a driver's latency."""
_INSTALLATION = {
    Mistake.MOUNT_X: ("mount.x", "mount_x"),
    Mistake.MOUNT_Y: ("mount.y", "mount_y"),
    Mistake.CLOCK: ("time_offset", "time_offset"),
}
"""For each, the parameter that advice names after its sensor, and the state that learns it."""
_MAP_ERROR = 0.03
"""The share from which a map's scale is worth a word, and within which two scales agree."""
_MOST_MAP_ERROR = 0.16
"""The filter absorbs no more. In a small area, drifting ranges may favour any scale by chance."""
_RANGING = ("range_std", "corner_std")
_STEADY = 4.0
"""Standard deviations by which an estimate must differ from its parameter."""


def learned_wheel_scales(state: Array, system: System) -> dict[str, float]:
    """Those that are no mistake, however large: the beacons measure them, and the pose is right."""
    return {
        name: state.item(column)
        for name in WHEEL_SCALES.keys() & system.estimated.keys()
        for column, start, _ in [system.starts[name]]
        if start and 1 / _MOST_LEARNED < state.item(column) / start < _MOST_LEARNED
    }


def advice_from(belief: Belief, system: System, favoured: Explanation | None) -> dict[str, float]:
    """As in `Status.advice`."""
    if not system.options.has_odometry:
        return {}
    limits = {
        name: (system.estimated[name], WHEEL_SCALES[name] * abs(system.starts[name][1]))
        for name in sorted(learned_wheel_scales(belief.mean, system))
    }
    # The rest is learned relative to the stated speeds, so a wrong scale spoils it.
    has_wrong_scale = any(_departure(belief, *each, system) for each in limits.values())
    for name, sensor in () if has_wrong_scale else system.sensors.items():
        for mistake, (ending, state) in _INSTALLATION.items():
            if favoured is None or favoured.mistake is mistake:  # Another cause would bend it.
                limits[f"{name}.{ending}"] = sensor.column(state), _limit(mistake, sensor)
    advice = {
        name: belief.mean.item(column)
        for name, (column, limit) in limits.items()
        if _departure(belief, column, limit, system)
    }
    if scale := _map_scale(belief, system):
        advice = {"map": scale} | {
            n: v for n, v in advice.items() if n != "odometry.distance_scale"
        }
    return advice


def advice_by_fit(favoured: Explanation | None, system: System) -> dict[str, float]:
    """The same from a fit, which finds all of an error that the filter learns only in part."""
    if favoured is None:
        return {}
    mistake, name, value, *_ = favoured
    if mistake is Mistake.MAP_SCALE and _MAP_ERROR < abs(value - 1) < _MOST_MAP_ERROR:
        return {"map": value}
    if mistake not in _INSTALLATION:
        return {}
    sensor, (ending, state) = system.sensors[name], _INSTALLATION[mistake]
    is_far = abs(value - system.prior.mean.item(sensor.column(state))) > _limit(mistake, sensor)
    return {f"{name}.{ending}": value} if is_far else {}


def unlearned(supported: Explanation | None, belief: Belief, system: System) -> tuple[float, float]:
    """The metres of an advised mount and the seconds of an advised clock yet to be learned."""
    if not (supported and supported.mistake in _INSTALLATION and advice_by_fit(supported, system)):
        return 0.0, 0.0
    column = system.sensors[supported.sensor].column(_INSTALLATION[supported.mistake][1])
    remainder = abs(supported.value - belief.mean.item(column))
    return (0.0, remainder) if supported.mistake is Mistake.CLOCK else (remainder, 0.0)


def _limit(mistake: Mistake, sensor: Sensor) -> float:
    mount_std = max(sensor.options.mount_std, SensorOptions.mount_std)  # No fit is any finer.
    return _LONG_DELAY if mistake is Mistake.CLOCK else _MOUNT_STDS * mount_std


def _departure(belief: Belief, column: int, limit: float, system: System) -> float:
    """From the parameter, if that is both certain and beyond the limit; else zero."""
    departure = belief.mean.item(column) - system.prior.mean.item(column)
    std = abs(belief.covariance.item(column, column)) ** 0.5
    return departure if abs(departure) > max(limit, _STEADY * std) else 0.0


def _map_scale(belief: Belief, system: System) -> float | None:
    """The metres in a unit of the map, if the wheels and every sensor's ranges say the same."""
    ranging = (name for name, channel in belief.sensor_noise.channels if channel in _RANGING)
    columns = [system.sensors[name].column("range_scale") for name in ranging]
    wheels = system.motion.column("odometry.distance_scale")
    if not (
        columns and all(_departure(belief, each, _MAP_ERROR, system) for each in [wheels, *columns])
    ):
        return None
    by_wheels = system.prior.mean.item(wheels) / belief.mean.item(wheels)
    by_ranges = belief.mean[columns] / system.prior.mean[columns]
    return by_ranges.item(0) if abs(by_ranges - by_wheels).max() < _MAP_ERROR else None
