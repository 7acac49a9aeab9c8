"""What every motion model must do. A new model joins by a line in `MODELS`."""

import numpy as np
import pytest
from support.derivatives import differences

from kalman_localization import OdometryOptions, Options
from kalman_localization.localization.models.constant_velocity import ConstantVelocity
from kalman_localization.localization.models.gyro import WheelsWithGyro
from kalman_localization.localization.models.motion import Increment, NoiseScales
from kalman_localization.localization.models.wheels import Wheels
from kalman_localization.localization.options import GyroOptions

MODELS = {
    "wheels": Wheels(OdometryOptions()),
    "wheels and gyro": WheelsWithGyro(OdometryOptions(), GyroOptions()),
    "constant velocity": ConstantVelocity(Options()),
    "gyro alone": ConstantVelocity(Options(has_gyro=True)),
}
pytestmark = pytest.mark.parametrize("model", MODELS.values(), ids=MODELS)


def some_state(model, seed):
    mean = [0.0] * model.kinematic + [each.value for each in model.calibration]
    return mean + np.random.default_rng(seed).normal(size=model.size) * np.where(
        np.arange(model.size) < model.kinematic, 1.0, 0.1
    )


def some_increment(model, turn):
    covered = getattr(model, "gyro", None) is not None and turn != 0
    return Increment(0.4, -0.1, turn, 0.3, 0.3, 1.1 * turn * covered, 0.3 * covered)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("turn", [0.0, 1e-6, -0.7])
def test_the_jacobian_matches_finite_differences(model, seed, turn):
    state, increment = some_state(model, seed), some_increment(model, turn)
    expected = differences(lambda state: model.move(state, increment), state)
    assert np.array(model.jacobian(state, increment)) == pytest.approx(expected, abs=1e-7)


def test_arrays_give_what_floats_give(model):
    states = np.array([some_state(model, seed) for seed in range(3)])
    increments = np.array([some_increment(model, turn) for turn in (0.0, 0.2, -0.7)])
    together = np.column_stack(model.move([*states.T], Increment(*increments.T)))
    for state, increment, moved in zip(states.tolist(), increments.tolist(), together, strict=True):
        assert model.move(state, Increment(*increment)) == pytest.approx(moved)


def test_the_noise_is_a_covariance(model):
    state, increment = some_state(model, 0), some_increment(model, -0.7)
    disturbance = model.disturbance(increment, NoiseScales())
    noise = np.array(model.noise(state, model.move(state, increment), increment, disturbance))
    assert noise == pytest.approx(noise.T)
    assert np.linalg.eigvalsh(noise).min() > -1e-15
