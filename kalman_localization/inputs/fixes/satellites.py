"""A GNSS receiver's fixes and headings, from the globe onto the plane of the map."""

import math
from types import SimpleNamespace
from typing import Any

from transforms3d.euler import euler2mat, euler2quat
from transforms3d.quaternions import qmult

from kalman_localization.inputs.common import drops
from kalman_localization.inputs.common.datum import REACH, Datum
from kalman_localization.inputs.common.headers import read_header
from kalman_localization.inputs.fixes.placing import given, independent, stated_covariance
from kalman_localization.inputs.frames.transform import read_transform
from kalman_localization.inputs.readings.reading import Reading, Source
from kalman_localization.localization.options import SensorOptions
from kalman_localization.localization.scan import Fix

SATELLITE_TYPES = ("sensor_msgs/msg/NavSatFix", "gps_msgs/msg/GPSFix")
NO_FIX, PLAIN_STD = -1, 3.0
_USUAL_STDS = {1: 1.5, 2: 0.5, 18: 1.0, 19: 0.02, 20: 0.5, 33: 1.5}
"""Metres by status: SBAS, GBAS, and GPSFix's DGPS, RTK fixed, RTK float and WAAS. Drivers send
GBAS for RTK float as well as for RTK fixed. Any other status counts as a plain fix."""
_RADIUS_95 = 2.45
"""Standard deviations."""
_WIDEST_HEADING = 1.0
"""rad². u-blox's driver states 1000 for a heading that is not valid."""
_ORIGIN = SimpleNamespace(x=0.0, y=0.0, z=0.0)


class SatelliteDecoder:
    """The reading's frame is the antenna."""

    def __init__(self, source: Source) -> None:
        self._source = source
        self._best_std = math.inf
        """What is usual for the best status so far."""

    def __call__(self, message: Any, topic: str) -> list[Reading]:
        reading, source = Reading(*read_header(message)), self._source
        if why := why_unusable(message):
            source.dropped[why] += 1
        elif (datum := self._datum(message)) is None:
            source.dropped[drops.NO_DATUM] += 1
        else:
            place, distance = datum.to_map(message.latitude, message.longitude)
            if distance < REACH:
                variances, status = self._variances(message, datum), max(message.status.status, 0)
                place = complex(place)
                reading.fix = Fix(place.real, place.imag, math.nan, *variances, 0.0, int(status))
            else:
                source.dropped[drops.FAR_FROM_DATUM] += 1
        return [reading]

    def _datum(self, message: Any) -> Datum | None:
        """A map has a frame of its own, which no single fix can tell."""
        globe = self._source.globe
        if globe.datum is None and not len(self._source.beacons):
            globe.datum = Datum.at_fix(message, globe.yaw)
        return globe.datum

    def _variances(self, message: Any, datum: Datum) -> tuple[float, float]:
        into_map = euler2mat(0.0, 0.0, -datum.yaw)
        stated = stated_covariance(message.position_covariance, self._source)
        if all(variances := independent(into_map @ stated @ into_map.T)):
            return variances
        variance = given((getattr(message, "err_horz", 0.0) / _RADIUS_95) ** 2)
        return (variance or self._unstated_std(message.status.status) ** 2,) * 2

    def _unstated_std(self, status: int) -> float:
        """`position_std` is of the receiver at its best. Its default is meant for indoor kits."""
        usual, stated = _USUAL_STDS.get(status, PLAIN_STD), self._source.settings.position_std
        self._best_std = min(self._best_std, usual)
        if stated == SensorOptions.position_std:
            return usual
        return stated if usual == self._best_std else max(stated, usual)


def why_unusable(message: Any) -> str:
    """The cause to count a receiver's message under, or nothing if it has a place."""
    if message.status.status == NO_FIX or message.latitude == message.longitude == 0:
        return drops.NO_SOLUTION
    return "" if abs(message.latitude) <= 90 and abs(message.longitude) <= 360 else drops.BAD_VALUE


class HeadingDecoder:
    """An `Imu` whose orientation counts from east, as a second antenna's or a compass's does."""

    def __init__(self, source: Source) -> None:
        self._source = source

    def __call__(self, message: Any, topic: str) -> list[Reading]:
        reading, source = Reading(*read_header(message)), self._source
        flag, variance = message.orientation_covariance[0], float(message.orientation_covariance[8])
        turn = read_transform(_ORIGIN, message.orientation)
        if flag == -1 or variance >= _WIDEST_HEADING:
            source.dropped[drops.NO_SOLUTION] += 1
        elif turn is None:
            source.dropped[drops.BAD_VALUE] += 1
        else:
            yaw = source.globe.yaw if source.globe.datum is None else source.globe.datum.yaw
            reading.fix = Fix(math.nan, math.nan, var_yaw=given(variance))
            reading.orientations = [tuple(qmult(euler2quat(0.0, 0.0, -yaw), turn.quaternion))]
        return [reading]
