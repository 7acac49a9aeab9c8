"""What every motion model must do. A new model joins by a line in `MODELS`."""

import numpy as np
import pytest
from support.derivatives import differences

from kalman_localization import OdometryOptions
from kalman_localization.localization.models.motion import Increment, NoiseScales
from kalman_localization.localization.models.wheels import Wheels

MODELS = {"wheels": Wheels(OdometryOptions())}
pytestmark = pytest.mark.parametrize("model", MODELS.values(), ids=MODELS)


def some_state(model, seed):
    mean = [0.0] * model.kinematic + [each.value for each in model.calibration]
    return mean + np.random.default_rng(seed).normal(size=model.size) * np.where(
        np.arange(model.size) < model.kinematic, 1.0, 0.1
    )


def some_increment(turn):
    return Increment(0.4, -0.1, turn, 0.3)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("turn", [0.0, 1e-6, -0.7])
def test_the_jacobian_matches_finite_differences(model, seed, turn):
    state, increment = some_state(model, seed), some_increment(turn)
    expected = differences(lambda state: model.move(state, increment), state)
    assert np.array(model.jacobian(state, increment)) == pytest.approx(expected, abs=1e-7)


def test_arrays_give_what_floats_give(model):
    states = np.array([some_state(model, seed) for seed in range(3)])
    increments = np.array([some_increment(turn) for turn in (0.0, 0.2, -0.7)])
    together = np.column_stack(model.move([*states.T], Increment(*increments.T)))
    for state, increment, moved in zip(states.tolist(), increments.tolist(), together, strict=True):
        assert model.move(state, Increment(*increment)) == pytest.approx(moved)


def test_the_noise_is_a_covariance(model):
    state, increment = some_state(model, 0), some_increment(-0.7)
    disturbance = model.disturbance(increment, NoiseScales())
    noise = np.array(model.noise(state, model.move(state, increment), disturbance))
    assert noise == pytest.approx(noise.T)
    assert np.linalg.eigvalsh(noise).min() > 0
