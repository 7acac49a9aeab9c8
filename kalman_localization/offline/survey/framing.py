"""The batch problem in the global frame: on given beacons, position fixes or reference poses."""

from typing import NamedTuple

import numpy as np

from kalman_localization.arrays import Array, Indices
from kalman_localization.localization.beacons import BeaconMap
from kalman_localization.localization.models.observations import UNNAMED
from kalman_localization.localization.models.system import System
from kalman_localization.offline.batch.priors import survey_prior
from kalman_localization.offline.batch.problem import Batch
from kalman_localization.offline.batch.terms import Anchor, Ties
from kalman_localization.offline.survey import new_map, placing
from kalman_localization.offline.survey.fixes import Fixes
from kalman_localization.offline.survey.refining import renumbered

EXACT, _LOOSE = np.diag([1e-8, 1e-8, 1e-8]), np.diag([100.0, 100.0, 1.0])
"""The start pose's covariance where it is the map's frame, and where something else gives that."""
_GIVEN_FOR_FRAME, _GIVEN_FOR_SIZE = 2, 3
"""Given beacons that it takes to fix the map's frame, and its size."""
_TIED_ITERATIONS = 3


class Frame(NamedTuple):
    """What holds the map in the global frame."""

    start: Array
    """The survey's own frame in it."""
    known: BeaconMap
    given: Indices
    """Each surveyed beacon's row in `known`, or -1."""
    fixes: Fixes
    anchors: list[Anchor]

    @property
    def floating(self) -> bool:
        """Whether nothing but the start pose does."""
        return not (len(self.known) or self.fixes.tables or self.anchors)

    @property
    def is_held(self) -> bool:
        """Whether it tells the map's place and turn."""
        return bool(
            self.fixes.tables or self.anchors or (self.given >= 0).sum() >= _GIVEN_FOR_FRAME
        )

    @property
    def size_known(self) -> bool:
        """Whether it tells the map's size."""
        by_fixes = self.fixes.tables and not self.fixes.are_poor
        return bool(by_fixes or self.anchors or (self.given >= 0).sum() >= _GIVEN_FOR_SIZE)


def in_frame(own: Batch, frame: Frame, blurs: Array) -> Batch:
    """The solved problem, whose map has the known beacons and then each free one of `own`."""
    known, beacons = frame.known, own.free_beacons
    rows = len(known) + np.arange(len(beacons))
    row_of = np.full(len(own.unknowns.points) + 1, UNNAMED)  # The last is for `UNNAMED` itself.
    row_of[beacons] = rows
    tables = [
        table._replace(beacons=row_of[table.beacons]) for table in own.sightings
    ] + frame.fixes.tables
    points = placing.carried(own.unknowns.points[beacons], frame.start)
    guess = BeaconMap([""] * len(points), points.view(float))
    system = System(own.system.options, new_map.joined(known, guess))
    nodes = placing.carried_nodes(own.unknowns.nodes, frame.start)
    anchors = frame.anchors or [Anchor(0, nodes[0, :3].copy(), _LOOSE if frame.is_held else EXACT)]
    prior = survey_prior(system, tables, frame.size_known)
    batch = Batch(own.chain, tables, system, prior, nodes, anchors, [], rows)
    batch.unknowns.calibrate(own.unknowns.state)
    if (given := frame.given >= 0).any():
        batch.ties = Ties(np.column_stack([rows, frame.given])[given], blurs[given])
        batch.solve("placing", warm=True, iterations=_TIED_ITERATIONS)
        batch = renumbered(
            batch, np.append(np.arange(len(known)), np.where(given, frame.given, rows))
        )
    if not frame.floating:
        batch.solve("placing", warm=not frame.fixes.tables)
    return batch
