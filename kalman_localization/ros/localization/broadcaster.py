"""The node's transform on /tf, and noticing another node that gives the same frame a parent."""

import math
import time
from collections import deque
from typing import Any

from geometry_msgs.msg import TransformStamped
from rclpy.node import Node

from kalman_localization.inputs.common.causes import Cause
from kalman_localization.inputs.common.findings import Finding
from kalman_localization.inputs.common.headers import frame_name
from kalman_localization.inputs.frames.transform import Transform
from kalman_localization.inputs.frames.tree import MAX_FRAMES
from kalman_localization.inputs.pipeline import Output
from kalman_localization.ros.common.fill import fill_planar, fill_stamp

try:
    from tf2_msgs.msg import TFMessage
except ImportError:
    TFMessage = None

HAS_TF = TFMessage is not None
DEPTH = 100
_REMEMBERED = 2000
"""Of our own transforms. More than the inbox holds, as they come back through it."""
_RIVAL_LASTS = 10.0
"""Seconds for which a rival on /tf is reported. AMCL may send less than once a second."""


class Broadcaster:
    """Tells its own transforms by their content, as Humble does not say who sent a message."""

    def __init__(self, node: Node) -> None:
        self._node = node
        self._publisher = node.create_publisher(TFMessage, "/tf", DEPTH)
        self._message = TFMessage(transforms=[TransformStamped()])
        self._child = ""
        self._sent: deque[tuple[int, float]] = deque(maxlen=_REMEMBERED)
        self._static_parents: dict[str, str] = {}
        self._rival = "", -math.inf
        """The parent that another node gave our child frame on /tf, and when."""

    def publish(
        self,
        output: Output,
        global_frame: str,
        tolerance: float,
        awaits_tf: bool,
        levelling: Transform | None,
    ) -> None:
        """Send the global frame to the odometry frame, dated `tolerance` seconds ahead.

        While the pipeline `awaits_tf`, nothing is sent if another node publishes on /tf.
        """
        if output.odom_frame in ("", global_frame):  # tf2 would refuse it, once a message.
            return
        self._child = output.odom_frame
        if awaits_tf and self._node.count_publishers(self._publisher.topic_name) > 1:
            return
        (stamped,) = self._message.transforms
        stamped.header.frame_id, stamped.child_frame_id = global_frame, self._child
        fill_stamp(stamped.header.stamp, output.stamp_ns + round(tolerance * 1e9))
        transform = stamped.transform
        rotation = transform.rotation
        fill_planar(transform.translation, rotation, *output.odom_in_map)
        if levelling is not None:
            turn = Transform.of_planar(output.odom_in_map).compose(levelling).quaternion
            rotation.w, rotation.x, rotation.y, rotation.z = turn
        self._sent.append(_fingerprint(stamped))
        self._publisher.publish(self._message)

    def hear(self, message: Any, static: bool) -> None:
        """Look through a message of /tf or /tf_static."""
        for stamped in message.transforms:
            child, parent = frame_name(stamped.child_frame_id), stamped.header.frame_id
            if static:
                if len(self._static_parents) < MAX_FRAMES:
                    self._static_parents[child] = parent
            elif child == self._child and _fingerprint(stamped) not in reversed(self._sent):
                self._rival = parent, time.monotonic()

    def cause(self) -> Cause | None:
        """A rival, if one has been heard lately or is static."""
        parent, heard = self._rival
        if time.monotonic() - heard > _RIVAL_LASTS:
            parent = self._static_parents.get(self._child, "")
        blanks = {"parent": parent, "child": self._child}
        return Cause(Finding.SHARED_TRANSFORM, blanks) if parent else None

    def close(self) -> None:
        """Destroy the publisher."""
        self._node.destroy_publisher(self._publisher)


def _fingerprint(stamped: Any) -> tuple[int, float]:
    return stamped.header.stamp.nanosec, stamped.transform.translation.x
