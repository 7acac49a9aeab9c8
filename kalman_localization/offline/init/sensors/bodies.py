"""Which of the bodies that a kit tracks is the robot."""

from collections.abc import Sequence
from contextlib import suppress

import numpy as np

from kalman_localization.arrays import Points
from kalman_localization.offline.init.robot import Robot
from kalman_localization.offline.init.sensors.candidate import Candidate, Unusable
from kalman_localization.offline.init.sensors.vetting import vet

_CORE = 0.9
"""The share of the places that an extent is taken from, which leaves the wild ones out."""


def likeliest_body(bodies: Sequence[Candidate], robot: Robot) -> Candidate:
    """The one whose path has the odometry's shape or, without odometry, the one that moves most."""
    seen = []
    for body in bodies:
        with suppress(Unusable):
            seen.append(body if body.readings else vet(body, robot))
    if not seen:
        raise Unusable("no observation could be read from it")
    if not len(robot.path):
        return max(seen, key=lambda body: travels(body, robot)[1])
    return min(seen, key=lambda body: _misfit(*_paths(body, robot)))


def travels(body: Candidate, robot: Robot) -> tuple[float, float]:
    """How far the odometry and the fixes reach from end to end, roughly."""
    driven, moved = (2 * np.quantile(abs(each), _CORE) for each in _paths(body, robot))
    return float(driven), float(moved)


def _paths(body: Candidate, robot: Robot) -> tuple[Points, Points]:
    """The odometry's places and the fixes, each about its own middle."""
    times, fixes = body.places()
    known = robot.path if len(robot.path) else np.zeros((1, 4))
    driven = np.interp(times, known[:, 0], known[:, 1] + 1j * known[:, 2])
    return _centred(np.asarray(driven, complex)), _centred(fixes)


def _centred(places: Points) -> Points:
    return places - complex(np.median(places.real), np.median(places.imag))


def _misfit(driven: Points, fixes: Points) -> float:
    """What is left between two paths, once one is laid on the other."""
    driven, fixes = driven - driven.mean(), fixes - fixes.mean()
    return float(np.median(abs(fixes - driven * np.exp(1j * np.angle(np.vdot(driven, fixes))))))
