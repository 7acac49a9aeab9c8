"""Noise and calibration from a bag with no truth.

Maximum likelihood on white noise takes slow errors for precision. The localizer's own adaptation
tells the two apart, so tuning runs it over the bag until the noise it learns is the noise it was
given.
"""

import math
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

from kalman_localization.errors import InputError
from kalman_localization.inputs.parameters.schema import settings_from, within_limits
from kalman_localization.inputs.pipeline import Pipeline
from kalman_localization.localization.beacons import BeaconMap
from kalman_localization.localization.models.motion import NoiseScales
from kalman_localization.localization.models.system import System
from kalman_localization.localization.options import PLAIN_EKF, Options
from kalman_localization.offline.bags.feed import Feed
from kalman_localization.offline.bags.reader import BagReader

_MOST_PASSES = 5
_SETTLED = math.log(1.25)
_FEWEST_OBSERVATIONS = 100
_HEALTHY_SHARE = 0.7
_CLEARLY_MORE = 1.4
"""More noise also lets in clutter and moved beacons, so a few more accepted prove nothing."""
_OTHER_STARTS = (5.0, 0.2, 25.0)
"""Factors on the stated sensor noise to try when it leaves many observations unexplained."""
_SENSOR_NOISE = ("range_std", "bearing_std", "corner_std", "position_std", "heading_std")


class Pass(NamedTuple):
    """One run over the bag."""

    given: dict[str, float]
    """The noise that it started from."""
    noise: dict[str, float]
    calibration: dict[str, float]
    observations: int
    """How many were accepted."""
    accepted: float
    """Their share."""
    recoveries: int


def tune(bag: BagReader, parameters: Mapping[str, Any], beacons: BeaconMap) -> list[Pass]:
    """The passes that were made. The last is the result."""
    settings = settings_from(parameters)
    learning = {name: value for name, value in parameters.items() if name not in PLAIN_EKF}
    unstated = Options(motion_source=settings.motion_source, has_gyro=settings.has_gyro)
    odometry = System(unstated, beacons).motion.noise_parameters(NoiseScales())
    stated = {
        f"{name}.{key}": getattr(sensor, key)
        for name, sensor in settings.sensors.items()
        for key in _SENSOR_NOISE
    }

    def run(noise: Mapping[str, float], first: bool = False) -> Pass:
        given = within_limits(noise, settings)
        return _run(bag, beacons, learning | given, given, () if first else ("",))

    best = run(odometry | stated, first=True)
    for factor in _OTHER_STARTS:
        if best.accepted >= _HEALTHY_SHARE:
            break
        other = run(odometry | {name: factor * std for name, std in stated.items()})
        best = other if other.accepted > _CLEARLY_MORE * best.accepted else best
    if best.observations < _FEWEST_OBSERVATIONS:
        raise InputError(
            f"{bag.path}: {best.observations} observations fitted the map, and tuning needs "
            f"{_FEWEST_OBSERVATIONS}; `replay` will say more"
        )
    passes = [best]
    while len(passes) < _MOST_PASSES and (len(passes) < 2 or max(_changes(passes[-1])) > _SETTLED):
        last = passes[-1]
        # The odometry's noise is the less certain, so it moves only half way.
        halfway = {name: math.sqrt(last.given[name] * last.noise[name]) for name in odometry}
        passes.append(run(last.noise | halfway))
    return passes


def _changes(each: Pass) -> Iterator[float]:
    return (abs(math.log(each.noise.get(name, std) / std)) for name, std in each.given.items())


def _run(
    bag: BagReader,
    beacons: BeaconMap,
    parameters: Mapping[str, Any],
    given: dict[str, float],
    muted: tuple[str, ...],
) -> Pass:
    pipeline = Pipeline(settings_from(parameters), beacons)
    for _ in Feed(bag, pipeline, muted):
        pass
    localizer = pipeline.localizer
    sensors = localizer.status.sensors.values()
    accepted = sum(each.accepted for each in sensors)
    offered = accepted + sum(each.gated + each.dropped["no pose"] for each in sensors)
    calibration = {name: each.value for name, each in localizer.calibration().items()}
    noise, recoveries = localizer.noise(to_state=True), localizer.status.recoveries
    return Pass(given, noise, calibration, accepted, accepted / max(offered, 1), recoveries)
