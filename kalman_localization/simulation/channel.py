"""When a device fires, and when what it measured arrives."""

import numpy as np

from kalman_localization.simulation.scenario import CameraModel, FixModel, GyroModel, SensorModel
from kalman_localization.simulation.schedule import Schedule

Device = SensorModel | CameraModel | FixModel | GyroModel


class Channel:
    """One device's clock, outages and latency."""

    def __init__(self, model: Device, rng: np.random.Generator) -> None:
        self._model = model
        self._rng = rng
        self._outages = Schedule(model.outages)
        self._periods = rng.random()  # Real sensors are out of step with the odometry.

    def due(self) -> float:
        """When it fires next, from the run's start."""
        return round(self._periods / self._model.rate, 6)

    def fire(self, start_stamp: float) -> tuple[float, float] | None:
        """The stamp and the arrival of what is due; None during an outage."""
        model, time = self._model, self.due()
        self._periods += 1
        if self._outages.covers(time):
            return None
        taken = start_stamp + time
        arrival = taken + model.latency + model.jitter * self._rng.random()
        return round(taken + model.time_offset, 6), round(arrival, 6)
