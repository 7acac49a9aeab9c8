"""Reflectors in a LaserScan: runs of bright beams."""

import math
from typing import Any, NamedTuple

import numpy as np

from kalman_localization.errors import InputError
from kalman_localization.inputs.decoders.reading import Reading, Source, check_count
from kalman_localization.inputs.frames.transform import MAX_LENGTH, Point
from kalman_localization.inputs.messages import drops
from kalman_localization.inputs.messages.headers import read_header

_RANGE_STEP = 0.1
"""Metres by which neighbouring beams on one reflector may differ, besides its shape."""
_MAX_SWEEP = 2.0
"""Seconds. A longer sweep is a driver's placeholder."""


class _Beam(NamedTuple):
    number: int
    angle: float
    range: float


class LaserDecoder:
    """Gives each reflector's centre, and when in the sweep it was seen."""

    def __init__(self, source: Source) -> None:
        self._source = source

    def __call__(self, scan: Any, topic: str) -> list[Reading]:
        stamp, frame = read_header(scan)
        settings = self._source.settings.reflectors
        runs = [run for run in self._runs(scan) if len(run) >= settings.min_beams]
        posts = [run for run in runs if _fits_post(run, settings.radius, scan.angle_increment)]
        self._source.dropped[drops.NOT_A_POST] += len(runs) - len(posts)
        reading = Reading(stamp, frame, points=[_centre(run, settings.radius) for run in posts])
        if posts and 0 < abs(scan.time_increment) * len(scan.ranges) < _MAX_SWEEP:
            numbers = (sum(beam.number for beam in run) / len(run) for run in posts)
            reading.delays = [number * scan.time_increment for number in numbers]
        return [reading]

    def _runs(self, scan: Any) -> list[list[_Beam]]:
        """Neighbouring bright beams at a like range, joined across the seam of a full circle."""
        step, count = abs(scan.angle_increment), len(scan.ranges)
        depth = _RANGE_STEP + self._source.settings.reflectors.radius

        def touch(a: _Beam, b: _Beam) -> bool:
            return abs(a.range - b.range) <= depth + 2 * step * a.range

        runs: list[list[_Beam]] = []
        for beam in self._bright_beams(scan):
            if runs and beam.number == runs[-1][-1].number + 1 and touch(runs[-1][-1], beam):
                runs[-1].append(beam)
            else:
                runs.append([beam])
        if len(runs) > 1 and (count + 1.5) * step >= math.tau:
            first, last = runs[0][0], runs[-1][-1]
            if first.number == 0 and last.number == count - 1 and touch(first, last):
                turn = math.copysign(math.tau, scan.angle_increment)
                runs[0] = [beam._replace(angle=beam.angle - turn) for beam in runs.pop()] + runs[0]
        return runs

    def _bright_beams(self, scan: Any) -> list[_Beam]:
        ranges, intensities = np.asarray(scan.ranges), np.asarray(scan.intensities)
        if len(intensities) != len(ranges):
            raise InputError(
                f"the scan has {len(ranges)} ranges and {len(intensities)} intensities"
            )
        if not math.isfinite(scan.angle_min + scan.angle_increment):
            raise InputError("the scan's angles are not finite")
        farthest = min(scan.range_max, MAX_LENGTH) if scan.range_max > 0 else MAX_LENGTH
        returned = (ranges > 0) & ~(ranges < scan.range_min) & (ranges <= farthest)
        threshold = self._source.settings.reflectors.min_intensity
        numbers = np.flatnonzero(returned & (intensities >= threshold))
        brightest = np.fmax.reduce(intensities[returned], initial=0.0)
        self._source.notes["brightest beam"] = f"{brightest:g} (a reflector: {threshold:g})"
        check_count(len(numbers))
        return [
            _Beam(number, scan.angle_min + number * scan.angle_increment, distance)
            for number, distance in zip(numbers.tolist(), ranges[numbers].tolist(), strict=True)
        ]


def _fits_post(run: list[_Beam], radius: float, step: float) -> bool:
    """False for a sign or a safety vest. Bright returns bloom, so twice the diameter passes."""
    spread = abs(run[-1].angle - run[0].angle) - 2 * abs(step)
    return not radius or spread * run[0].range <= 4 * radius


def _centre(run: list[_Beam], radius: float) -> Point:
    """The axis of the post: each beam's hit lies one radius from it."""
    bearing = sum(beam.angle for beam in run) / len(run)
    distance = 0.0
    for _, angle, reach in run:
        across = reach * math.sin(angle - bearing)
        distance += reach * math.cos(angle - bearing) + math.sqrt(max(radius**2 - across**2, 0.0))
    distance /= len(run)
    return distance * math.cos(bearing), distance * math.sin(bearing), 0.0
