"""A gyro: the true turn rate, with noise, a bias and a scale error."""

import math

import numpy as np

from kalman_localization.simulation.scenario import GyroModel


class Gyro:
    """Its noise adds up to the same heading error in a second, whatever its rate."""

    def __init__(self, model: GyroModel, rng: np.random.Generator) -> None:
        self._model, self._rng = model, rng

    def read(self, turn_rate: float) -> float:
        """What it reports for this true rate."""
        model = self._model
        noise = self._rng.normal(0.0, model.noise * math.sqrt(model.rate))
        return turn_rate / model.scale + model.bias + noise
