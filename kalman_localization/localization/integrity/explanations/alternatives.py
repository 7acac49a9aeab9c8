"""The table of mistakes that are tried. Each changes the set-up by one value."""

import itertools
import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from kalman_localization.arrays import Array, Mask
from kalman_localization.localization.integrity.advice import WHEEL_SCALES
from kalman_localization.localization.integrity.explanations.fit import Fit, Fitter, Setup
from kalman_localization.localization.models.system import System
from kalman_localization.localization.results import Explanation, Mistake

_FACTORS = np.array([1e-3, 1e-2, 0.0254, 0.1, *np.geomspace(0.2, 5.0, 13), 10.0, 39.37, 100.0, 1e3])
"""Besides a wrong size, these cover millimetres, centimetres and inches."""
_SIGNED_FACTORS = np.array([-4, -2, -1.4, -1, -0.7, -0.4, 0.0, 0.25, 0.5, 0.7, 1, 1.4, 2, 3, 5])
_MAP_FACTORS = np.array([*_FACTORS, 7e4, 1.1e5])
"""The last two are the metres in a degree of longitude and of latitude."""
_SHIFTS = np.linspace(-2.0, 2.0, 9)
_FEW_IDS, _SUSPECTS, _PARTNERS = 6, 3, 25
"""Among a few ids every swap is tried. Among more, the worst few with their nearest beacons."""


class Alternative(NamedTuple):
    """`changed` takes values on the first of four axes."""

    mistake: Mistake
    sensor: str
    values: Array
    changed: Callable[[Array], Setup]
    ordinary: tuple[float, float] | None = None
    """Values that calibration would learn, and that are no mistake. None: they are discrete."""
    ids: tuple[tuple[str, str], ...] = ()
    """For swaps: the pair that each value stands for."""


def alternatives(
    fitter: Fitter, as_stated: Fit, system: System, standing: list[Explanation]
) -> Iterator[Alternative]:
    """Those that could show in this sample. A swap that is `standing` is always tried again."""
    setup, sample = fitter.stated, fitter.sample
    if system.options.has_odometry:
        for name, spread in WHEEL_SCALES.items():
            field = name.removeprefix("odometry.")
            mistake, changed = Mistake[field.upper()], _scaling(setup, field)
            yield Alternative(mistake, "", _SIGNED_FACTORS, changed, (1 - spread, 1 + spread))
        if fitter.strafes:
            changed = _scaling(setup, "sideways_scale")
            yield Alternative(Mistake.SIDEWAYS_SCALE, "", _SIGNED_FACTORS, changed, (0.6, 1.4))
    if (mapped := sample.beacons >= 0).any():

        def scaled(values: Array) -> Setup:
            return fitter.unscaled._replace(targets=np.where(mapped, values, 1.0) * setup.targets)

        yield Alternative(Mistake.MAP_SCALE, "", _MAP_FACTORS, scaled, (0.88, 1.12))
        mirrored = fitter.unturned._replace(
            targets=np.where(mapped, setup.targets.conjugate(), setup.targets)
        )
        yield Alternative(Mistake.MIRRORED_MAP, "", np.zeros(1), lambda _: mirrored)
        yield _swaps(fitter, as_stated, system, [each.ids for each in standing if each.ids])
    for sensor in system.sensors.values():
        if (own := sample.sensors == sensor.number).any():
            yield from _of_sensor(fitter, sensor.name, own, system.options.has_odometry)


def _scaling(setup: Setup, field: str) -> Callable[[Array], Setup]:
    return lambda values: setup._replace(**{field: getattr(setup, field) * values})


def _of_sensor(fitter: Fitter, name: str, own: Mask, has_odometry: bool) -> Iterator[Alternative]:
    setup, sample = fitter.stated, fitter.sample
    has_bearings = np.isfinite(sample.polar.bearings[own]).any()

    def shifting(field: str, unit: complex = 1.0) -> Callable[[Array], Setup]:
        return lambda values: setup._replace(**{field: getattr(setup, field) + unit * values * own})

    if has_odometry:
        yield Alternative(
            Mistake.CLOCK, name, np.arange(-2.0, 6.1, 0.5), shifting("times", -1.0), (-0.3, 0.3)
        )
        yield Alternative(Mistake.MOUNT_X, name, _SHIFTS, shifting("mounts"), (-0.08, 0.08))
        yield Alternative(Mistake.MOUNT_Y, name, _SHIFTS, shifting("mounts", 1j), (-0.08, 0.08))
    if has_odometry and has_bearings:
        turns = np.linspace(-math.pi, math.pi, 13)
        yield Alternative(Mistake.MOUNT_YAW, name, turns, shifting("mount_yaws"), (-0.15, 0.15))
    if has_bearings:
        mirrored = setup._replace(bearings=np.where(own, -setup.bearings, setup.bearings))
        yield Alternative(Mistake.MIRRORED_SCAN, name, np.zeros(1), lambda _: mirrored)
    if (sample.polar.ranges[own] > 0).any():

        def scaled(values: Array) -> Setup:
            return setup._replace(range_scale=np.where(own, values, 1.0))

        yield Alternative(Mistake.RANGE_SCALE, name, _FACTORS, scaled, (0.88, 1.12))
        if np.isfinite(sample.heights[own]).any():
            lowest = -4.0 * bool(np.any(setup.rises))  # Without heights, up and down look the same.
            unscaled = np.where(own, fitter.unscaled.range_scale, 1.0)

            def raised(values: Array) -> Setup:
                return shifting("rises")(values)._replace(range_scale=unscaled)

            yield Alternative(Mistake.HEIGHT, name, np.arange(lowest, 8.1), raised, (-0.3, 0.3))


def _swaps(
    fitter: Fitter, as_stated: Fit, system: System, standing: list[tuple[str, ...]]
) -> Alternative:
    setup, named, beacons = fitter.stated, fitter.sample.beacons, system.beacons
    seen = np.unique(named[named >= 0]).tolist()
    pairs = set(itertools.combinations(seen, 2)) if len(seen) <= _FEW_IDS else set()
    seen.sort(key=lambda row: -np.log1p(as_stated.misfits[0][named == row]).mean())
    for row in seen[:_SUSPECTS]:
        partners = np.argsort(np.abs(beacons.points - beacons.points[row]))[1 : _PARTNERS + 1]
        pairs |= {(min(row, other), max(row, other)) for other in partners.tolist()}
    pairs |= {(beacons.ids.index(first), beacons.ids.index(second)) for first, second in standing}
    table = np.array(sorted(pairs) or [(seen[0], seen[0])])

    def swapped(values: Array) -> Setup:
        first, second = np.moveaxis(table[values.astype(int)], -1, 0)
        rows = np.where(named == first, second, np.where(named == second, first, named))
        lift = np.nan_to_num(beacons.z[rows] - beacons.z[named]) * np.isfinite(
            fitter.sample.heights
        )
        targets = np.where(named >= 0, beacons.points[rows], setup.targets)
        return setup._replace(targets=targets, rises=setup.rises + lift)

    ids = tuple((beacons.ids[first], beacons.ids[second]) for first, second in table.tolist())
    return Alternative(Mistake.SWAPPED_IDS, "", np.arange(float(len(table))), swapped, None, ids)
