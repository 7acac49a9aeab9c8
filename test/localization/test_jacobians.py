"""Every analytic derivative against finite differences."""

import numpy as np
import pytest

from kalman_localization.localization import beacon_model, motion_model
from kalman_localization.localization.layout import MOTION, SENSOR_STATES, TIME_OFFSET, lay_out
from kalman_localization.localization.motion_model import Arc
from kalman_localization.localization.options import Options
from kalman_localization.localization.se2 import Pose
from kalman_localization.offline.batch import factors, paths, views

pytestmark = pytest.mark.parametrize("seed", range(5))


def differences(function, at):
    steps = 1e-6 * np.eye(len(at))
    columns = [np.subtract(function(at + step), function(at - step)) / 2e-6 for step in steps]
    return np.stack(columns, axis=-1)


def some_state(rng):
    mean = lay_out(Options()).prior.mean
    return mean + rng.normal(size=len(mean)) * ([2, 2, 0.5] + [0.1] * (len(mean) - 3))


@pytest.mark.parametrize("turn", [0.0, 1e-6, -0.7])
def test_motion(seed, turn):
    state, arc = some_state(np.random.default_rng(seed))[:MOTION], Arc(0.4, -0.1, turn, 0.3)

    def moved(state):
        return motion_model.move(state[:3], *motion_model.calibrated(arc, state[3:]))

    true_turn = motion_model.calibrated(arc, state[3:])[2]
    jacobian = motion_model.motion_jacobian(state, moved(state), true_turn, arc)
    assert np.array(jacobian) == pytest.approx(differences(moved, state), abs=1e-7)


def test_view_by_state(seed):
    state = some_state(np.random.default_rng(seed))

    def view(state):
        return beacon_model.view_of(state.tolist(), MOTION, Pose(0.3, -0.2, 0.4), (0.8, 0.1, -0.5))

    assert view(state)[1] == pytest.approx(differences(lambda x: view(x)[0], state), abs=1e-7)


def test_measurement_by_view(seed):
    rng = np.random.default_rng(seed)
    view = np.array([0.5, -1.0, 0.3, 1.05, 0.1, 0.6, 0.02])
    points, rises = rng.uniform(3, 6, 4) + 1j * rng.normal(size=4), rng.uniform(0, 2, 4)

    off_axes = rng.uniform(0, 0.3, 4)

    def measured(view):
        return np.column_stack(beacon_model.measure(view, points, rises, off_axes)).ravel()

    values, jacobian = beacon_model.linearize(view, points, rises, off_axes)
    assert values == pytest.approx(measured(view))
    assert jacobian == pytest.approx(differences(measured, view), abs=1e-7)


def test_batch_motion_for_the_short_steps_between_nodes(seed):
    rng = np.random.default_rng(seed)
    state, steps = some_state(rng), Arc(*np.array([[0.05], [0.0], [0.03], [0.1]]))
    poses = np.array([state[:3], paths.compose(state[:3], np.array([0.05, 0.01, 0.03]))])

    def term(unknowns):
        full = np.concatenate([np.zeros(3), unknowns[6:]])
        return factors.motion_factors(unknowns[:6].reshape(2, 3), steps, full, np.arange(MOTION))

    unknowns = np.append(poses, state[3:MOTION])
    expected = -differences(lambda x: term(x).residuals[0], unknowns)
    assert term(unknowns).jacobians[0] == pytest.approx(expected, abs=5e-4)


def test_batch_sighting(seed):
    state = some_state(np.random.default_rng(seed))
    mount, velocity = np.array([[0.3, -0.2, 0.4]]), np.array([[0.8, 0.1, -0.5]])
    unknowns = np.concatenate([state[:3], state[MOTION:], [9.0, 4.0]])

    def parts(x):
        early = (unknowns - x)[3 + TIME_OFFSET] * velocity
        base = paths.compose(paths.compose(x[None, :3], np.array([0.05, 0.0, 0.1])), early)
        view = views.views_from(base, mount, x[None, 3 : 3 + SENSOR_STATES])
        return base, view, (np.array([complex(*x[-2:])]), np.ones(1), np.array([[8.0, 0.1]]))

    base, view, targets = parts(unknowns)
    slopes = factors.view_slopes(view, *targets)
    jacobian = factors.sighting_jacobians(slopes, view, unknowns[None, :3], base, velocity)
    expected = -differences(lambda x: views.misfits(parts(x)[1], *parts(x)[2])[0], unknowns)
    assert jacobian[0] == pytest.approx(expected, abs=1e-4)
