"""TF messages, into the tree of frames."""

from typing import Any

from kalman_localization.inputs.frames.transform import read_transform
from kalman_localization.inputs.frames.tree import FrameTree
from kalman_localization.inputs.messages import drops
from kalman_localization.inputs.messages.headers import frame_name, read_header


def add_transforms(
    frames: FrameTree, message: Any, global_frame: str, unstamped: float | None
) -> int:
    """Returns how many were unusable. `unstamped` replaces a zero stamp; None means static."""
    unusable = 0
    try:
        for stamped in message.transforms:
            stamp, parent = read_header(stamped)
            transform = read_transform(stamped.transform.translation, stamped.transform.rotation)
            if transform is None:
                unusable += 1
            elif parent != global_frame:  # Going through it would feed our output back.
                when = None if unstamped is None else stamp or unstamped
                frames.add(parent, frame_name(stamped.child_frame_id), transform, when)
    except drops.MALFORMED:
        unusable += 1
    return unusable
