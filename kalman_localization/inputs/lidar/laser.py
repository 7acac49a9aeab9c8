"""Reflectors in a LaserScan: runs of bright beams."""

import math
from typing import Any

import numpy as np

from kalman_localization.arrays import Array, Indices
from kalman_localization.errors import InputError
from kalman_localization.inputs.common.headers import read_header
from kalman_localization.inputs.frames.transform import MAX_LENGTH
from kalman_localization.inputs.lidar.posts import (
    INTENSITY_ADVICE,
    Groups,
    fit_posts,
    largest_gap,
    note_intensities,
)
from kalman_localization.inputs.readings.reading import (
    MAX_SWEEP,
    Reading,
    Source,
    Sweep,
    check_count,
)


class LaserDecoder:
    """Gives each reflector's centre, and where in the sweep it was seen."""

    def __init__(self, source: Source) -> None:
        self._source = source

    def __call__(self, scan: Any, topic: str) -> list[Reading]:
        stamp, frame = read_header(scan)
        numbers, ranges = self._bright_beams(scan)
        if not len(numbers):
            return [Reading(stamp, frame)]
        count, step = len(scan.ranges), abs(scan.angle_increment)
        gaps = largest_gap(ranges, step, self._source.settings.reflectors.radius)
        is_first = np.ones(len(numbers), bool)
        is_first[1:] = (numbers[1:] - numbers[:-1] > 1) | (
            abs(ranges[1:] - ranges[:-1]) > gaps[:-1]
        )
        angles = scan.angle_min + numbers * float(scan.angle_increment)
        at_both_ends = numbers[0] == 0 and numbers[-1] == count - 1 and is_first[1:].any()
        if (
            at_both_ends
            and (count + 1.5) * step >= math.tau
            and abs(ranges[0] - ranges[-1]) <= gaps[0]
        ):
            # One reflector lies across the seam of a full circle.
            tail = len(numbers) - int(np.flatnonzero(is_first)[-1])
            angles[-tail:] -= math.copysign(math.tau, scan.angle_increment)
            is_first[0] = False
            numbers, ranges = np.roll(numbers, tail), np.roll(ranges, tail)
            angles, is_first = np.roll(angles, tail), np.roll(is_first, tail)
        runs = Groups.beginning_at(is_first)
        centres, is_post = fit_posts(angles, ranges, runs, step, self._source)
        points = [(centre.real, centre.imag, 0.0) for centre in centres[is_post].tolist()]
        sweep = _sweep(scan, runs.means(numbers / count)[is_post])
        return [Reading(stamp, frame, points=points, sweep=sweep)]

    def _bright_beams(self, scan: Any) -> tuple[Indices, Array]:
        """Their places in the scan, and their ranges."""
        ranges, intensities = np.asarray(scan.ranges), np.asarray(scan.intensities)
        if len(intensities) != len(ranges):
            raise InputError(
                f"the scan has {len(ranges)} ranges and {len(intensities)} intensities: "
                + INTENSITY_ADVICE
            )
        if not math.isfinite(scan.angle_min + scan.angle_increment):
            raise InputError("the scan's angles are not finite")
        farthest = min(scan.range_max, MAX_LENGTH) if scan.range_max > 0 else MAX_LENGTH
        returned = (ranges > 0) & ~(ranges < scan.range_min) & (ranges <= farthest)
        threshold = self._source.settings.reflectors.min_intensity
        numbers = np.flatnonzero(returned & (intensities >= threshold))
        note_intensities(intensities[returned], len(ranges), self._source)
        check_count(len(numbers))
        return numbers, ranges[numbers].astype(float)


def _sweep(scan: Any, phases: Array) -> Sweep:
    """As the message defines it: the stamp is the time of the array's first beam."""
    duration = scan.time_increment * len(scan.ranges)
    if 0 < abs(duration) < MAX_SWEEP:
        direction = "forward" if duration > 0 else "reversed"
        return Sweep(phases, direction, abs(duration), min(duration, 0.0))
    turns = min(abs(scan.angle_increment) * len(scan.ranges) / math.tau, 1.0)
    period = scan.scan_time if 0 < scan.scan_time < MAX_SWEEP else 0.0
    return Sweep(phases, "instant", turns * period, turns=turns)
