"""The batch problem's derivatives against finite differences."""

import numpy as np
import pytest
from support.derivatives import differences

from kalman_localization import BeaconMap, Options, Pose, Scan
from kalman_localization.localization import se2
from kalman_localization.localization.models.measurement import Sight, Targets
from kalman_localization.localization.models.motion import NoiseScales
from kalman_localization.localization.models.observations import observations_in
from kalman_localization.localization.models.system import System
from kalman_localization.offline.batch import linearization
from kalman_localization.offline.batch.chain import Chain
from kalman_localization.offline.batch.sightings import Sightings

pytestmark = pytest.mark.parametrize("seed", range(3))
SYSTEM = System(Options(), BeaconMap("a", [(9.0, 4.0)]))
MOTION, STAMPS = SYSTEM.motion, np.linspace(0.0, 1.0, 1001)
PATH = np.array([se2.exp(0.8 * t, 0.1 * t, -0.5 * t) for t in STAMPS])
CHAIN = Chain(STAMPS, PATH, np.array([0, 1000]))


def test_steps(seed):
    unknowns = np.random.default_rng(seed).normal(0, 0.1, 3 + MOTION.size)
    unknowns[6:] += SYSTEM.prior.mean[3 : MOTION.size]

    def steps(x):
        nodes = x[:6].reshape(2, 3)
        return linearization.linearize_steps(MOTION, nodes, x[3:], CHAIN.steps(), NoiseScales())

    expected = -differences(lambda x: steps(x).residuals[0], unknowns)
    assert steps(unknowns).jacobians[0] == pytest.approx(expected, abs=1e-6)


def test_sightings(seed):
    scan = Scan("beacons", 0.5004, np.array([8.0]), np.array([0.1]), "a", Pose(0.3, -0.2, 0.4))
    (seen,) = observations_in(scan, SYSTEM.sensors["beacons"], [0])
    table, shared = Sightings.of([(seen, seen.beacons)]), SYSTEM.prior.mean[: MOTION.size]
    unknowns = np.concatenate([np.zeros(3), SYSTEM.prior.mean[MOTION.size :], [9.0, 4.0]])
    unknowns += np.random.default_rng(seed).normal(0, 0.05, len(unknowns))

    def look(x):
        nodes = np.tile(x[:3], (2, 1))
        looks = linearization.looks_of(table, CHAIN, MOTION, nodes, np.append(shared, x[3:-2]))
        targets = Targets(np.array([complex(*x[-2:])]), 1.0)
        return looks, Sight(looks.view, targets, table.measured.conditions)

    looks, sight = look(unknowns)
    by_view, velocities = seen.model.jacobian(sight), CHAIN.velocities(looks.times)
    jacobian = linearization.sighting_jacobians(by_view, looks, velocities)
    expected = differences(lambda x: seen.model.expected(look(x)[1])[0], unknowns)
    assert jacobian[0] == pytest.approx(expected, abs=1e-3)  # The path is sampled every 1 ms.


def test_sightings_between_nodes_without_odometry(seed):
    system = System(Options(motion_source="none"), SYSTEM.beacons)
    chain = Chain(STAMPS, 0 * PATH, CHAIN.nodes, wheeled=False)
    scan = Scan("beacons", 0.5, np.array([8.0]), np.array([0.1]), "a", Pose(0.3, -0.2, 0.4))
    (seen,) = observations_in(scan, system.sensors["beacons"], [0])
    table, node = Sightings.of([(seen, seen.beacons)]), np.random.default_rng(seed).normal(size=6)

    def look(x):
        nodes = np.tile(x, (2, 1))
        looks = linearization.looks_of(table, chain, system.motion, nodes, system.prior.mean)
        return looks, Sight(looks.view, Targets(system.beacons.points), table.measured.conditions)

    looks, sight = look(node)
    jacobian = linearization.sighting_jacobians(seen.model.jacobian(sight), looks, np.zeros((1, 3)))
    expected = differences(lambda x: seen.model.expected(look(x)[1])[0], node)
    assert jacobian[0, :, :6] == pytest.approx(expected, abs=1e-6)
