"""Tags' whole poses, in the levelled frame of their camera."""

import numpy as np
from transforms3d.quaternions import quat2mat

from kalman_localization.inputs.frames.mount import Mount
from kalman_localization.inputs.frames.transform import MAX_LENGTH
from kalman_localization.inputs.readings.reading import Reading
from kalman_localization.localization.scan import Tags

_NOT_MEASURED = np.full((3, 3), np.nan)


def level_tags(reading: Reading, rows: list[int], mount: Mount) -> Tags | None:
    """The tags in these rows, if any has an orientation. Their points come already levelled."""
    points, quaternions, sizes = reading.points, reading.orientations, reading.tag_sizes
    if not (points and quaternions and any(quaternions[row] for row in rows)):
        return None
    positions = np.array(points)[rows]
    turns = [quat2mat(quaternions[row]) if quaternions[row] else _NOT_MEASURED for row in rows]
    axes = mount.axes
    # A mount does not show that a camera which faces the ceiling or the floor looks along z.
    along_x, _, along_z = np.abs(positions @ axes).sum(axis=0)
    return Tags(
        positions,
        axes @ np.array(turns),
        axes[:, 2 if mount.is_optical or along_z > along_x else 0],
        "xyz".index(reading.tag_normal[-1]),
        np.array([sizes[row] if 0 < sizes[row] < MAX_LENGTH else np.nan for row in rows])
        if sizes
        else None,
    )
