"""Fitting each alternative, and naming those that fit far better than the set-up as it is."""

from collections.abc import Generator, Iterator, Mapping
from types import MappingProxyType
from typing import NamedTuple

import numpy as np

from kalman_localization.arrays import Array
from kalman_localization.localization.fitting.window import Recent
from kalman_localization.localization.integrity.explanations.alternatives import (
    Alternative,
    alternatives,
)
from kalman_localization.localization.integrity.explanations.fit import Fitter
from kalman_localization.localization.integrity.explanations.gyro_scale import check_gyro
from kalman_localization.localization.integrity.explanations.sampling import (
    sample,
    suit_long_segments,
)
from kalman_localization.localization.models.observations import UNNAMED
from kalman_localization.localization.models.system import System
from kalman_localization.localization.results import Explanation, Mistake
from kalman_localization.localization.se2 import wrap
from kalman_localization.localization.tracking.belief import Belief

_FEWEST_OBSERVATIONS = 40
_FEWEST_SEGMENTS = 3
"""Needed to name a mistake while tracking works. A mistake shows in all, and a skid in one."""
_FAR_BETTER, _FAR_BETTER_EACH = 25.0, 0.1
"""Log likelihood, in all and for each observation. Errors are correlated, so this is far more than
independent ones would need. Heights that the map leaves out need less, since nobody
claimed that they are zero."""
_OVERWHELMING_EACH = 0.6
"""The residuals nearly halve. Lesser gains are the ordinary faults of real wheels and sensors."""
_CONTAINED = (Mistake.SWAPPED_IDS, Mistake.HEIGHT)
"""The gate or the anchors' offsets may keep these from troubling the tracker."""
_SLOWLY_LEARNED = (Mistake.CLOCK, Mistake.MOUNT_X, Mistake.MOUNT_Y, Mistake.MAP_SCALE)
"""Even at an ordinary size, these are worth knowing of, as the filter learns them only in part."""
_AS_GOOD = 0.1
"""A rival within this share of the best one's lead, or half of `_FAR_BETTER`, is named too."""
_FITS = 2.5
"""The most that a true explanation leaves of the residuals, in multiples of the stated noise."""
_STANDING = 0.2
"""The true over the reported motion."""
_ZOOMS, _ZOOM_VALUES = 3, 7
"""Each zoom tries so many values between the neighbours of the best so far."""
_VARIANTS_AT_ONCE = 8
"""It bounds the work between two odometry messages."""


class Candidate(NamedTuple):
    """An alternative at its best value."""

    cost: float
    spread: float
    value: float
    alternative: Alternative


class Comparison(NamedTuple):
    """The end of one round."""

    named: list[Explanation]
    refuted: set[tuple[Mistake, str]]
    """Mistakes, by sensor, that the data speak against."""
    favoured: Explanation | None = None
    """The likeliest, if it fits far better, named or not. Its lead is over every other cause."""


def compare(
    data: Recent,
    known: Belief,
    system: System,
    standing: list[Explanation],
    in_trouble: bool,
    learned: Mapping[str, float] = MappingProxyType({}),
    only_standing: bool = False,
) -> Generator[int, None, Comparison]:
    """Yields the work done, a little at a time. `standing` is what has been named before.

    Unless the tracker is `in_trouble`, it takes far more to accuse the set-up. The wheels' scales
    that the tracker has `learned` are no mistake. With `only_standing`, no new cause is tried.
    """
    # Among bare ranges, the tracker's heading gives way to a mistake and shows no trouble.
    is_hidden = not in_trouble and suit_long_segments(data)
    given = yield from sample(data, known, system, is_long=is_hidden, skip_slips=not in_trouble)
    if given is None or (count := int(given.used.sum())) < _FEWEST_OBSERVATIONS:
        return Comparison([], set())
    if not in_trouble and len(given.used) < _FEWEST_SEGMENTS:
        return Comparison([], set())
    fitter = Fitter(given, data, known, system)
    as_stated = yield from fitter.fit(fitter.stated)
    stated_cost = ordinary_cost = as_stated.costs.item(0)
    tried, candidates, refuted = list(alternatives(fitter, as_stated, system, standing)), [], set()
    for alternative in tried:
        for value in _values_of(standing, alternative, known, system):
            again = yield from _best_of(fitter, alternative, np.array([value]))
            if again.cost > stated_cost + _FAR_BETTER:
                refuted.add((alternative.mistake, alternative.sensor))
        if not only_standing:
            candidates += yield from _candidates(fitter, alternative, stated_cost)
    candidates.sort(key=lambda each: each.cost)
    if not candidates:  # Also for fixes without odometry, of which nothing can be checked.
        return Comparison([], refuted)
    best, *others = candidates
    likeliest, rival_cost = best.alternative.mistake, min([stated_cost, *(e.cost for e in others)])
    if best.cost < stated_cost - _FAR_BETTER:  # It must also beat every ordinary error.
        for alternative in tried:
            if alternative.ordinary is not None:
                bounds = _ordinary(alternative.ordinary, alternative, known, system, learned)
                harmless = alternative._replace(values=np.linspace(*bounds, _ZOOM_VALUES))
                cost = (yield from _best_value(fitter, harmless, stated_cost)).cost
                ordinary_cost = min(ordinary_cost, cost)
                if alternative is not best.alternative:
                    rival_cost = min(rival_cost, cost)
    expected = in_trouble or is_hidden or likeliest in _CONTAINED
    unstated = likeliest is Mistake.HEIGHT and not system.beacons.has_heights
    margin = _FAR_BETTER + _FAR_BETTER_EACH * count
    if unstated:
        margin = min(_FAR_BETTER, (stated_cost - best.cost) / 2)
    highest_cost = min(
        stated_cost - _FAR_BETTER - (0.0 if expected else _OVERWHELMING_EACH * count),
        ordinary_cost - margin,
    )
    as_good = best.cost + max(_AS_GOOD * (ordinary_cost - best.cost), _FAR_BETTER / 2)
    named = [
        _explanation(each, ordinary_cost - each.cost, known, system)
        for each in candidates
        if best.cost < highest_cost and each.cost < as_good and each.spread < _FITS
    ]
    gyro = check_gyro(data, system, known.mean)
    if gyro.is_sound:
        refuted.add((Mistake.GYRO_SCALE, ""))
    if as_stated.spreads[0] < _FITS:
        sampled = (each for each in system.sensors.values() if each.number in given.sensors)
        refuted |= {(Mistake.MEANINGLESS_IDS, each.name) for each in sampled}
        if not named and gyro.wrong_scale is not None:  # The beacons must side with the wheels.
            by_gyro = fitter.stated.turn_scale * system.options.gyro.scale / gyro.wrong_scale
            rival = yield from fitter.fit(fitter.stated._replace(turn_scale=by_gyro))
            if (lead := rival.costs.item(0) - stated_cost) > _FAR_BETTER:
                named = [Explanation(Mistake.GYRO_SCALE, "", gyro.wrong_scale, lead)]
    elif not named:
        named = yield from _ids_mean_nothing(data, known, system)
    to_beat = stated_cost if likeliest in _SLOWLY_LEARNED else ordinary_cost
    if best.cost >= min(to_beat - _FAR_BETTER, rival_cost) or best.spread >= _FITS:
        return Comparison(named, refuted)
    return Comparison(named, refuted, _explanation(best, rival_cost - best.cost, known, system))


def _candidates(
    fitter: Fitter, alternative: Alternative, stated_cost: float
) -> Generator[int, None, list[Candidate]]:
    best = yield from _best_value(fitter, alternative, stated_cost)
    if len(alternative.ids) > 1 and best.cost < stated_cost - _FAR_BETTER:
        # In a symmetric layout, swapping another pair fits as well, and mirrors the map.
        others = alternative.values[alternative.values != best.value]
        return [best, (yield from _best_of(fitter, alternative, others))]
    return [] if _is_slip(best) else [best]


def _is_slip(candidate: Candidate) -> bool:
    """Wheels that turn while the robot stands are no mistake in the set-up."""
    scaled = candidate.alternative.mistake in (Mistake.DISTANCE_SCALE, Mistake.TURN_SCALE)
    return scaled and abs(candidate.value) < _STANDING


def _best_value(
    fitter: Fitter, alternative: Alternative, stated_cost: float
) -> Generator[int, None, Candidate]:
    values = alternative.values
    best = yield from _best_of(fitter, alternative, values)
    for zoom in range(_ZOOMS if alternative.ordinary else 0):
        if zoom and best.cost > stated_cost - _FAR_BETTER / 2:
            break
        at = int(np.searchsorted(values, best.value))
        low, high = values[max(at - 1, 0)], values[min(at + 1, len(values) - 1)]
        between = (
            np.linspace(low, best.value, _ZOOM_VALUES // 2 + 1),
            np.linspace(best.value, high, _ZOOM_VALUES // 2 + 1),
        )
        values = np.unique(between)
        best = yield from _best_of(fitter, alternative, values)
    return best


def _best_of(
    fitter: Fitter, alternative: Alternative, values: Array
) -> Generator[int, None, Candidate]:
    candidates = []
    for first in range(0, len(values), _VARIANTS_AT_ONCE):
        some = values[first : first + _VARIANTS_AT_ONCE]
        costs, spreads, _ = yield from fitter.fit(alternative.changed(some[:, None, None, None]))
        best = int(np.nan_to_num(costs, nan=np.inf).argmin())
        candidates.append(
            Candidate(costs.item(best), spreads.item(best), some.item(best), alternative)
        )
    return min(candidates, key=lambda each: each.cost)


def _explanation(candidate: Candidate, lead: float, known: Belief, system: System) -> Explanation:
    value, alternative = candidate.value, candidate.alternative
    ids = alternative.ids[int(value)] if alternative.ids else ()
    offset, factor = _in_use(alternative, known.mean, system)
    value = offset + factor * value
    value = wrap(value) if alternative.mistake is Mistake.MOUNT_YAW else value
    return Explanation(alternative.mistake, alternative.sensor, value, lead, ids)


def _values_of(
    standing: list[Explanation], alternative: Alternative, known: Belief, system: System
) -> Iterator[float]:
    """What stands of this alternative, as its values."""
    offset, factor = _in_use(alternative, known.mean, system)
    for each in standing:
        if (each.mistake, each.sensor) == (alternative.mistake, alternative.sensor):
            yield alternative.ids.index(each.ids) if each.ids else (each.value - offset) / factor


def _ordinary(
    bounds: tuple[float, float],
    alternative: Alternative,
    known: Belief,
    system: System,
    learned: Mapping[str, float],
) -> tuple[float, float]:
    """The values that are no mistake, counting what the calibration has taken up already."""
    stated_offset, stated_factor = _in_use(alternative, system.prior.mean, system)
    offset, factor = _in_use(alternative, known.mean, system)
    factors = (
        stated_factor,
        learned.get(f"odometry.{alternative.mistake.name.lower()}", stated_factor),
    )
    values = [
        (stated_offset + each * bound - offset) / factor for each in factors for bound in bounds
    ]
    return min(values), max(values)


def _in_use(alternative: Alternative, state: Array, system: System) -> tuple[float, float]:
    """The offset and the factor that turn an alternative's value into that of a parameter."""
    mistake, sensor = alternative.mistake, system.sensors.get(alternative.sensor)
    if sensor is not None and mistake is Mistake.CLOCK:
        return sensor.options.time_offset, 1.0
    if sensor is not None and mistake is Mistake.RANGE_SCALE:
        return 0.0, state.item(sensor.column("range_scale"))
    if sensor is not None and mistake is Mistake.MOUNT_YAW:
        return sensor.options.bearing_offset - state.item(sensor.column("bearing_offset")), 1.0
    if mistake in (Mistake.DISTANCE_SCALE, Mistake.TURN_SCALE):
        return 0.0, state.item(system.motion.column(f"odometry.{mistake.name.lower()}"))
    return 0.0, 1.0


def _ids_mean_nothing(
    data: Recent, known: Belief, system: System
) -> Generator[int, None, list[Explanation]]:
    """The ids are at fault if all fits once each scan is named by its shape."""
    if any(UNNAMED in each.seen.beacons for each in data.scans):
        return []
    by_shape = yield from sample(data, known, system, trust_ids=False)
    if by_shape is None or by_shape.used.sum() < _FEWEST_OBSERVATIONS:
        return []
    fitter = Fitter(by_shape, data, known, system)
    fit = yield from fitter.fit(fitter.stated)
    if fit.spreads[0] > _FITS:
        return []
    sensors = (each for each in system.sensors.values() if each.number in by_shape.sensors)
    return [Explanation(Mistake.MEANINGLESS_IDS, each.name, 0.0, _FAR_BETTER) for each in sensors]
