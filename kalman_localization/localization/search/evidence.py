"""The distinct sightings as arrays, seen from the base at one stamp, with odometry doubt added."""

from collections import defaultdict
from typing import NamedTuple

import numpy as np

from kalman_localization.arrays import Array, Indices, Mask, Points
from kalman_localization.localization.beacons import BeaconMap
from kalman_localization.localization.models.measurement import Measured, MeasurementModel, Polar
from kalman_localization.localization.models.view import View
from kalman_localization.localization.se2 import Pose
from kalman_localization.localization.search.sightings import DistinctSightings, Sighting

_CONFIRMED = 3
"""Hits after which a sighting is no more likely to be real."""


class Group(NamedTuple):
    """The sightings of one sensor and one model."""

    rows: slice
    """Where they are in the evidence."""
    model: MeasurementModel
    measured: Measured
    calibration: View
    view_variances: Array
    """The doubt in each one's view, less the offsets that they share and that the fit takes up."""
    offset_std: float
    """Of the range offset."""


class Evidence(NamedTuple):
    """Each array has an entry a sighting."""

    stamp: float
    odometry: Pose
    mount: Pose
    """That of the latest scan."""
    groups: list[Group]
    origins: Points
    headings: Array
    """These two are the sensor's pose at the time."""
    heights: Array
    polar: Polar
    beacons: Indices
    trust: Indices
    """How often it was seen, up to a few times."""

    @property
    def points(self) -> Points:
        """Where the located sightings lie."""
        return self.polar.points(self.origins, self.headings)

    def target(self, row: int, beacons: BeaconMap) -> Points:
        """Where the beacon of a sighting with an id is, as an array of one."""
        group = next(group for group in self.groups if row < group.rows.stop)
        measured = group.measured.take([row - group.rows.start])
        return group.model.targets(beacons, self.beacons[[row]], measured, self.heights[row]).points

    @property
    def located(self) -> Mask:
        """Which have both a range and a bearing."""
        return np.isfinite(self.polar.ranges + self.polar.bearings)


def evidence_in(distinct: DistinctSightings) -> Evidence:
    """The sightings as seen from the end of their path."""
    by_kind = defaultdict(list)
    for each in distinct.kept:
        by_kind[each.source.sensor.number, each.source.model].append(each)
    sightings = [each for members in by_kind.values() for each in members]
    x, y, headings = np.array([distinct.pose.between(each.sensor_pose) for each in sightings]).T
    position, heading = _pose_variances(distinct, sightings, np.hypot(x, y), headings)

    groups, first = [], 0
    for members in by_kind.values():
        rows, source = slice(first, first := first + len(members)), members[0].source
        measured = Measured.joined([each.measured for each in members])
        calibration, doubt = distinct.calibration_of(source.sensor)
        doubt = doubt._replace(x=position[rows], y=position[rows], heading=heading[rows])
        own = doubt._replace(bearing_offset=0.0, range_offset=0.0)
        variances = np.stack(np.broadcast_arrays(*own), axis=-1)
        groups.append(
            Group(rows, source.model, measured, calibration, variances, doubt.range_offset**0.5)
        )

    polar = Polar(*np.array([each.polar for each in sightings]).T)
    reaches = np.nan_to_num(np.maximum(polar.ranges, 0.1), nan=distinct.system.beacons.spacing)
    return Evidence(
        distinct.stamp,
        distinct.odometry,
        distinct.mount,
        groups,
        x + 1j * y,
        headings,
        np.array([each.source.height for each in sightings]),
        polar._replace(
            range_variances=polar.range_variances + position,
            bearing_variances=polar.bearing_variances + heading + position / reaches**2,
        ),
        np.array([each.beacon for each in sightings], dtype=np.intp),
        np.minimum([each.hits for each in sightings], _CONFIRMED),
    )


def _pose_variances(
    distinct: DistinctSightings, sightings: list[Sighting], away: Array, turned: Array
) -> tuple[Array, Array]:
    """Of each sighting's position and heading: the odometry's noise, its scales, and the map."""
    position, heading = (distinct.drift - np.array([each.drift for each in sightings])).T
    doubts = distinct.system.calibration(distinct.known.gaussian)
    distance_scale, turn_scale, drift = (
        doubts[name].std if name in doubts else 0.0
        for name in ("odometry.distance_scale", "odometry.turn_scale", "odometry.drift")
    )
    heading = heading + (turn_scale * turned) ** 2 * (position > 0) + (drift * away) ** 2
    position = position + away**2 * (distance_scale**2 + heading / 3)
    if (beacons := distinct.system.beacons).has_errors:
        uses_map = np.array([each.source.model.uses_map for each in sightings])
        position = position + uses_map * np.median(beacons.std) ** 2
    return position, heading
