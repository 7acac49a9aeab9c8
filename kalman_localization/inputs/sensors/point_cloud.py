"""The default message: a PointCloud2 with one point for each observation, or a lidar's cloud."""

import struct
from typing import Any

from kalman_localization.errors import InputError
from kalman_localization.inputs.common.headers import read_header
from kalman_localization.inputs.lidar.lidar_cloud import (
    FIELD_CODES,
    INTENSITY_FIELDS,
    bright_returns,
)
from kalman_localization.inputs.readings.reading import (
    Reading,
    Source,
    check_count,
    numeric_id,
    scaled,
)

_RENAMABLE = (
    "range",
    "bearing",
    "elevation",
    "id",
    "range_std",
    "bearing_std",
    "range_difference",
    "reference_id",
)


class PointCloudDecoder:
    """Finds the fields by name, in any order and of any numeric type."""

    def __init__(self, source: Source) -> None:
        self._source = source
        self._is_lidar = False
        self._fields = fields = source.settings.fields
        self._roles = {axis: axis for axis in "xyz"}
        self._roles |= {getattr(fields, role) or role: role for role in _RENAMABLE}
        self._layout: object = None
        self._point = struct.Struct("")
        self._order: list[str] = []

    def __call__(self, cloud: Any, topic: str) -> list[Reading]:
        stamp, frame = read_header(cloud)
        count = cloud.width * cloud.height
        if not count:
            return [Reading(stamp, frame)]
        # Once a lidar, always a lidar: its cloud shrinks where little is in range.
        is_large = count >= self._source.settings.reflectors.min_cloud_size
        if (is_large or self._is_lidar) and (intensity := self._intensity_field(cloud)):
            self._is_lidar = True
            return [bright_returns(cloud, intensity, self._source)]
        check_count(count, "; a lidar's cloud needs intensities, and no bearing or id")
        column = self._columns(cloud, count).get
        length, angle = self._fields.length_unit, self._fields.angle_unit
        reading = Reading(
            stamp,
            frame,
            scaled(column("range"), length),
            scaled(column("bearing"), angle),
            scaled(column("elevation"), angle),
            range_stds=scaled(column("range_std"), length),
            bearing_stds=scaled(column("bearing_std"), angle),
        )
        if ids := column("id"):
            reading.ids = [numeric_id(value) for value in ids]
        if differences := scaled(column("range_difference"), length):
            reading.differences = differences
            reading.reference_ids = [numeric_id(value) for value in column("reference_id") or ()]
        elif reading.ranges is None and reading.bearings is None:
            axes = [scaled(column(axis), length) or [0.0] * count for axis in "xyz"]
            reading.points = list(zip(axes[0], axes[1], axes[2], strict=True))
        return [reading]

    def _intensity_field(self, cloud: Any) -> str:
        """Empty for a cloud of observations. A `range` is no sign of one, since lidars give it."""
        names = {field.name for field in cloud.fields}
        roles = {self._roles.get(name) for name in names}
        if roles & {"bearing", "id"} or not {"x", "y"} <= roles:
            return ""
        stated = self._source.settings.reflectors.intensity_field
        return stated or next((name for name in INTENSITY_FIELDS if name in names), "")

    def _columns(self, cloud: Any, count: int) -> dict[str, tuple[float, ...]]:
        fields = [(field.offset, field.name, field.datatype) for field in cloud.fields]
        layout = (fields, cloud.point_step, cloud.is_bigendian)
        if layout != self._layout:
            self._compile(*layout)
            self._layout = layout
        data, size = bytes(cloud.data), count * cloud.point_step
        row = cloud.width * cloud.point_step
        if cloud.height > 1 and cloud.row_step > row:
            starts = range(0, cloud.height * cloud.row_step, cloud.row_step)
            data = b"".join(data[start : start + row] for start in starts)
        if len(data) < size:
            raise InputError(f"{count} points need {size} bytes of data, not {len(data)}")
        columns = zip(*self._point.iter_unpack(data[:size]))  # noqa: B905
        return dict(zip(self._order, columns))  # noqa: B905

    def _compile(self, fields: list[tuple[int, str, int]], step: int, big_endian: bool) -> None:
        """Build the format that unpacks one point's wanted fields and skips the rest."""
        wanted = sorted(field for field in fields if field[1] in self._roles)
        order = [self._roles[name] for _, name, _ in wanted]
        if not ({"range", "bearing", "range_difference"} & set(order) or {"x", "y"} <= set(order)):
            names = ", ".join(name for _, name, _ in fields[:20]) or "none"
            raise InputError(f"the cloud needs range, bearing, or x and y; its fields are {names}")
        layout = ">" if big_endian else "<"
        for offset, name, datatype in wanted:
            if datatype not in FIELD_CODES:
                raise InputError(f"field {name} has the unknown datatype {datatype}")
            padding = offset - struct.calcsize(layout)
            if padding < 0 or offset + struct.calcsize("<" + FIELD_CODES[datatype]) > step:
                raise InputError(f"field {name} overlaps another or ends beyond point_step")
            layout += f"{padding}x{FIELD_CODES[datatype]}"
        self._point = struct.Struct(f"{layout}{step - struct.calcsize(layout)}x")
        self._order = order
