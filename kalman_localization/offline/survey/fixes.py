"""The position fixes that deserve to place a map, and how far that place can be trusted."""

from typing import NamedTuple

import numpy as np

from kalman_localization.arrays import Array
from kalman_localization.filters.gating import chi_square_limit
from kalman_localization.offline.batch import paths
from kalman_localization.offline.batch.chain import Chain
from kalman_localization.offline.batch.sightings import Sightings
from kalman_localization.offline.survey import placing

_MEMORY = 60.0
"""Seconds for which a receiver's error lasts."""
_AS_GOOD = 2.0
"""Times the best grade's error. Poorer fixes understate theirs too often to be of any help."""
_POOR = 0.1
"""Metres of lasting error. RTK fixed has less, and may shape the map. RTK float has more."""


class Fixes(NamedTuple):
    """The best first, and the poor with their lasting error counted once."""

    tables: list[Sightings]
    start: Array | None = None
    """The survey's own frame in theirs."""
    left_out: int = 0
    lasting: float = 0.0
    """The standard deviation of the best ones' error that no averaging removes."""

    @property
    def are_poor(self) -> bool:
        """Whether their lasting error is larger than a map's own."""
        return self.lasting > _POOR


class _Grade(NamedTuple):
    table: Sightings
    start: Array
    std: float
    lasting: float
    frame_error: float
    """What its errors would do along the whole drive, as a turn grows with the distance."""


def deserving(tables: list[Sightings], chain: Chain, nodes: Array) -> Fixes:
    """`nodes` are the drive in the survey's own frame. Each of `tables` is one grade of fixes."""
    grades = (_graded(table, chain, nodes) for table in tables)
    if not (ranked := sorted(grades, key=lambda each: each.frame_error)):
        return Fixes([])
    best = ranked[0]
    kept = [_counted_once(each) for each in ranked if each.std <= _AS_GOOD * best.std]
    left_out = sum(len(each.stamps) for each in tables) - sum(len(each.stamps) for each in kept)
    return Fixes(kept, best.start, left_out, best.lasting)


def _graded(table: Sightings, chain: Chain, nodes: Array) -> _Grade:
    """What a fix states beyond its scatter is an error that lasts."""
    bases = paths.sample(chain.stamps[chain.nodes], nodes[:, :3], table.stamps)
    antennas = paths.positions(paths.compose(bases, table.mounts))
    start = placing.rigid_fit(antennas, places := table.measured.conditions["place"])
    errors = places - placing.carried(antennas, start)
    steps = np.abs(np.diff(errors, append=errors[0])) ** 2
    scatter = np.median(steps) / 2 / chi_square_limit(0.5, 2)
    stated = float(np.median(table.measured.variances[:, :2]))
    margin = table.model.rows[0].scatter_margin
    lasting = float(np.sqrt(max(stated - margin * scatter, 0.0))) if margin else 0.0
    radius = max(float(antennas.std()), 1e-3)
    reach = np.sqrt(np.mean(np.abs(paths.positions(nodes) - antennas.mean()) ** 2))
    std = stated**0.5
    return _Grade(table, start, std, lasting, std * float(np.hypot(1.0, reach / radius)))


def _counted_once(grade: _Grade) -> Sightings:
    table = grade.table
    if grade.lasting <= _POOR:
        return table
    first, last = np.searchsorted(table.stamps, [table.stamps - _MEMORY, table.stamps + _MEMORY])
    variances = table.measured.variances.copy()
    variances[:, :2] += grade.lasting**2 * (last - first)[:, None]
    return table._replace(measured=table.measured._replace(variances=variances))
