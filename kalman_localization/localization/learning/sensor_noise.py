"""The real noise of each sensor, learned as multiples of its stated variances.

This is variance component estimation (Förstner): each part of the noise is scaled by its squared
residuals over what they should have been.
"""

import math
from collections.abc import Mapping
from functools import cache, lru_cache
from typing import NamedTuple

import numpy as np

from kalman_localization.arrays import Array
from kalman_localization.filters.gaussian import Gaussian
from kalman_localization.localization.learning.stamp_noise import StampNoise
from kalman_localization.localization.models.measurement import MeasurementModel, Row
from kalman_localization.localization.models.observations import Observations
from kalman_localization.localization.models.system import Sensor
from kalman_localization.localization.scan import SILENCE

_WHITE_MEMORY = 300.0
_SLOW_MEMORY = 25.0
"""Roughly how many independent samples each estimate remembers. Slow errors give few."""
HIGHEST_LEVEL = 30.0
"""A factor on the stated variance. Beyond it the model is wrong, and not only its noise."""
TAILS = 3.0
"""The degrees of freedom of Student's t, which every sensor's errors are taken to follow."""
TAIL_LEVEL = 0.3
"""The share of the stated variance that is always allowed for, in gating an observation with an id
and in searching. Learned noise can be far tighter than its tails."""
_FULL_SCAN, _SAMPLING = 3, 5
"""Once the memory is full, one in five scans of three or more will do, which saves time."""
_SMALLEST_SLOW_SHARE = 0.01
"""Of the white variance. A slow error of zero could never be learned to be larger."""
_STATED_OVER_SLOW = 16.0
"""A parameter file keeps up to this many times the slow variance, as the filter learns that slow
errors are small more safely than that they are large. A margin that raised the stated noise would
raise the next estimate too, without end."""
COMMON_SHARE = 0.5
"""The part of the slow error's variance that all beacons share, so that it never averages out."""
_FIRST_SCATTER = 0.1
"""Of a fix's stated variance, until its scatter has been seen."""


class Samples(NamedTuple):
    """Sums of normalized squares, and what each sum should be."""

    white_squares: float
    redundancy: float
    slow_squares: float
    slow_information: float


class ChannelNoise(NamedTuple):
    """The error on one channel, such as ranges: a white part, and a slow part for each beacon."""

    white: float = 1.0
    slow: float = 0.3
    white_samples: float = 6.0
    slow_samples: float = 3.0
    lasting: float = 0.0
    """What the scatter leaves unexplained of a stated whole error. See `Row.scatter_margin`."""
    highest_slow: float = slow

    @property
    def all_slow(self) -> float:
        """The slow error as the filter takes it. No residual shows one that outlasts the run."""
        return max(self.slow, self.lasting)

    @property
    def settled(self) -> bool:
        """Whether the memory is full."""
        return self.white_samples == _WHITE_MEMORY and self.slow_samples == _SLOW_MEMORY

    def after(self, samples: Samples, row: Row) -> "ChannelNoise":
        """With one more scan's samples."""
        white_samples = self.white_samples + samples.redundancy
        slow_samples = self.slow_samples + samples.slow_information
        white = self.white * (self.white_samples + samples.white_squares) / white_samples
        slow = (self.slow * self.slow_samples + self.all_slow * samples.slow_squares) / slow_samples
        white, lasting = min(max(white, row.lowest_level), HIGHEST_LEVEL), 0.0
        if row.scatter_margin:
            left = samples.redundancy - row.scatter_margin * self.white * samples.white_squares
            lasting = (self.lasting * self.white_samples + left) / white_samples
        return ChannelNoise(
            white,
            min(max(slow, _SMALLEST_SLOW_SHARE * white), HIGHEST_LEVEL),
            min(white_samples, _WHITE_MEMORY),
            min(slow_samples, _SLOW_MEMORY),
            lasting,
            max(self.highest_slow, self.slow),
        )


@cache
def _as_stated(scatter_margin: float) -> ChannelNoise:
    return ChannelNoise(lasting=1 - scatter_margin * _FIRST_SCATTER if scatter_margin else 0.0)


class Latest(NamedTuple):
    """Of a sensor's last accepted scan: its stamp, its first row, and that row's least variance."""

    stamp: float
    row: Row
    variance: float


class Levels(NamedTuple):
    """The factors on the stated variance of each row of a model."""

    white: Array
    slow: Array


@lru_cache(maxsize=64)
def _levels(rows: tuple[ChannelNoise, ...]) -> Levels:
    return Levels(np.array([row.white for row in rows]), np.array([row.all_slow for row in rows]))


class SensorNoise(NamedTuple):
    """Every channel on which something was accepted, by its sensor's name and its own."""

    channels: Mapping[tuple[str, str], ChannelNoise] = {}
    skipped: Mapping[str, int] = {}
    """Each sensor's scans since the last that was learned from."""

    latest: Mapping[str, Latest] = {}
    """By the name of each sensor that tells of the position."""
    stamps: Mapping[int, StampNoise] = {}
    """By the column of each sensor's `stamp_error`."""

    def of(self, sensor: str, row: Row) -> ChannelNoise:
        """As learned so far."""
        return self.channels.get((sensor, row.channel)) or _as_stated(row.scatter_margin)

    def levels(self, sensor: Sensor, model: MeasurementModel) -> Levels:
        """For this sensor's observations by this model."""
        return _levels(tuple([self.of(sensor.name, row) for row in model.rows]))

    def common_variance(self, filtered: float) -> float:
        """What to add to the position's `filtered` variance, going by the best sensor in use."""
        since = max((each.stamp for each in self.latest.values()), default=0.0) - SILENCE
        added = []
        for sensor, (stamp, row, variance) in self.latest.items():
            if stamp > since:
                noise = self.of(sensor, row)
                shared, lasting = COMMON_SHARE * noise.slow * variance, noise.lasting * variance
                added.append(0.0 if row.is_angle else max(shared, lasting - filtered))
        return min(added, default=0.0)

    def is_due(self, seen: Observations) -> bool:
        """Whether to learn from these observations."""
        if len(seen.rows) < _FULL_SCAN or self.skipped.get(seen.sensor.name, 0) + 1 >= _SAMPLING:
            return True
        return not any(self.of(seen.sensor.name, row).settled for row in seen.model.rows)

    def skipping(self, seen: Observations) -> "SensorNoise":
        """After a scan that was not due."""
        name = seen.sensor.name
        skipped = {**self.skipped, name: self.skipped.get(name, 0) + 1}
        return SensorNoise(self.channels, skipped, self._with_latest(seen), self.stamps)

    def after(self, seen: Observations, samples: list[Samples] | None) -> "SensorNoise":
        """With a scan's samples, an entry for each row of its model. None teaches nothing."""
        name, rows = seen.sensor.name, seen.model.rows
        channels = {**self.channels} | {(name, row.channel): self.of(name, row) for row in rows}
        for row, each in zip(rows, samples or (), strict=False):
            channels[name, row.channel] = channels[name, row.channel].after(each, row)
        skipped = {**self.skipped, name: 0}
        return SensorNoise(channels, skipped, self._with_latest(seen), self.stamps)

    def after_stamp(self, sensor: Sensor, prior: Gaussian, posterior: Gaussian) -> "SensorNoise":
        """With what an update has made of its scan's stamp."""
        if not sensor.is_calibrated:
            return self
        column = sensor.column("stamp_error")
        learned = self.stamps.get(column, StampNoise()).after(prior, posterior, column)
        return self._replace(stamps={**self.stamps, column: learned})

    def _with_latest(self, seen: Observations) -> Mapping[str, Latest]:
        if not seen.model.senses_position:
            return self.latest
        variance = min(seen.measured.variances[:, 0].tolist())
        latest = Latest(seen.scan.stamp, seen.model.rows[0], variance)
        return {**self.latest, seen.sensor.name: latest}

    def stds(self, sensor: Sensor, slow_errors: bool, to_state: bool) -> dict[str, float]:
        """By parameter name, covering the white and the slow error.

        A parameter file is to state only the noise of what the sensor has measured.
        """
        always = () if to_state else ("range_std", "bearing_std")
        stds = {name: getattr(sensor.options, name) for name in always}
        for (name, channel), noise in self.channels.items():
            if name == sensor.name and hasattr(sensor.options, channel):
                white, slow = noise.white, slow_errors * noise.all_slow
                scale = max(white + slow, min(_STATED_OVER_SLOW * slow, 1.0) * to_state)
                stds[channel] = getattr(sensor.options, channel) * math.sqrt(scale)
        return {f"{sensor.name}.{channel}": std for channel, std in stds.items()}
