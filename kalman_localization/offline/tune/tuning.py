"""Cures, noise and calibration from a bag with no truth.

A maximum-likelihood fit of white noise would miss the errors that change slowly, and leave the
filter overconfident. The localizer's own adaptation tells the two apart, so tuning runs it over the
bag until the noise that it learns is the noise that it was given.
"""

import math
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

from kalman_localization.errors import InputError
from kalman_localization.inputs.common.causes import Cause
from kalman_localization.inputs.parameters.schema import settings_from, values_of, within_limits
from kalman_localization.inputs.settings import Settings
from kalman_localization.localization.beacons import BeaconMap
from kalman_localization.localization.models.motion import NoiseScales
from kalman_localization.localization.models.system import System
from kalman_localization.localization.options import PLAIN_EKF, Options
from kalman_localization.offline.bags.reader import BagReader
from kalman_localization.offline.tune.passes import Pass, run_pass

_MOST_PASSES, _MOST_CURES = 5, 4
_SETTLED = math.log(1.25)
_FEWEST_OBSERVATIONS = 100
_HEALTHY = 0.7
_CLEARLY_MORE = 1.4
"""More noise also lets in clutter and moved beacons, so a few more accepted prove nothing."""
_NO_WORSE = 0.95
_OTHER_STARTS = (5.0, 0.2, 25.0)
"""Factors on the stated sensor noise to try when it leaves many observations unexplained."""
_SIGNIFICANT = 3.0
"""Standard deviations of an estimate. A lesser change would make a sound robot worse."""
_SENSOR_NOISE = ("range_std", "bearing_std", "corner_std", "position_std", "heading_std")

Run = Callable[[Mapping[str, Any]], Pass]


class Tuning(NamedTuple):
    """The outcome."""

    before: Pass
    cured: list[Cause]
    passes: list[Pass]
    """Those that settled the noise, after the cures. The last is the result."""
    values: dict[str, Any]
    """What to lay over the parameters."""


def tune(bag: BagReader, parameters: Mapping[str, Any], beacons: BeaconMap) -> Tuning:
    """Cure what a parameter can cure, and then learn the noise and the calibration."""
    settings = settings_from(parameters)
    learning = {name: value for name, value in parameters.items() if name not in PLAIN_EKF}
    unstated = Options(motion_source=settings.motion_source, has_gyro=settings.has_gyro)
    odometry = System(unstated, beacons).motion.noise_parameters(NoiseScales())

    def run(given: Mapping[str, Any]) -> Pass:
        return run_pass(bag, beacons, given)

    before = run_pass(bag, beacons, learning | odometry, quiet=False)
    best, cured = _cure(before, run)
    if not best.causes:  # More noise would only hide a mistake that has been named.
        best = _best_start(best, run, settings)
    if best.observations < _FEWEST_OBSERVATIONS:
        advice = f". {best.causes[0].message}" if best.causes else ". Run `replay` for details"
        raise InputError(
            f"{bag.path}: only {best.observations} observations fitted the map, and tuning needs "
            f"{_FEWEST_OBSERVATIONS}{advice}"
        )
    cures = {name: value for cause in cured for name, value in cause.cure.items()}
    if best.causes and best.in_doubt:  # What a mistake teaches is not worth keeping.
        return Tuning(before, cured, [best], cures)
    passes = _settle(best, run, settings, odometry)
    learned = within_limits(passes[-1].noise | _significant(passes[-1]), settings)
    return Tuning(before, cured, passes, cures | learned)


def _cure(best: Pass, run: Run) -> tuple[Pass, list[Cause]]:
    """One mistake at a time, since one can hide another. Of rival cures, the best run decides."""
    cured: list[Cause] = []
    for _ in range(_MOST_CURES):
        curable = [each for each in best.causes if each.cure]
        tried = [(run({**best.given, **each.cure}), each) for each in curable]
        helpful = [each for each in tried if each[0].health >= _NO_WORSE * best.health]
        if not helpful:
            break
        best, cause = max(helpful, key=lambda each: (not each[0].causes, each[0].health))
        cured.append(cause)
    return best, cured


def _best_start(first: Pass, run: Run, settings: Settings) -> Pass:
    stated = {
        f"{name}.{key}": getattr(sensor, key)
        for name, sensor in settings.sensors.items()
        for key in _SENSOR_NOISE
    }
    best = first
    for factor in _OTHER_STARTS:
        if best.health >= _HEALTHY:
            break
        noise = within_limits({name: factor * std for name, std in stated.items()}, settings)
        other = run({**first.given, **noise})
        best = other if other.health > _CLEARLY_MORE * best.health else best
    return best


def _settle(first: Pass, run: Run, settings: Settings, odometry: Mapping[str, float]) -> list[Pass]:
    passes = [first]
    while len(passes) < _MOST_PASSES and (len(passes) < 2 or _change(passes[-1]) > _SETTLED):
        last = passes[-1]
        # The odometry's noise is the less certain, so it moves only half way.
        halfway = {name: math.sqrt(last.given[name] * last.noise[name]) for name in odometry}
        passes.append(run({**last.given, **within_limits(last.noise | halfway, settings)}))
    return passes


def _change(each: Pass) -> float:
    given = values_of(settings_from(each.given))
    return max((abs(math.log(std / given[name])) for name, std in each.noise.items()), default=0.0)


def _significant(last: Pass) -> dict[str, float]:
    given = values_of(settings_from(last.given))
    return {
        name: value
        for name, (value, std) in last.calibration.items()
        if abs(value - given[name]) > _SIGNIFICANT * std
    }
