"""TF messages: into the tree of frames, and from it the base in the odometry frame."""

import math
from collections import Counter
from typing import Any

from kalman_localization.inputs.common import drops
from kalman_localization.inputs.common.causes import Cause
from kalman_localization.inputs.common.headers import frame_name
from kalman_localization.inputs.frames.transform import read_transform
from kalman_localization.inputs.frames.tree import FrameTree, Stamped
from kalman_localization.inputs.odometry.odometry_input import OdometryInput, Sample
from kalman_localization.inputs.odometry.odometry_link import OdometryLink
from kalman_localization.inputs.odometry.publishers import PublisherWatch
from kalman_localization.inputs.settings import Settings
from kalman_localization.localization.se2 import Pose

_GLANCE_PERIOD = 0.1
"""Seconds between the messages that are read only to notice a change in the tree."""
_LINK_WAIT = 0.3
"""Seconds of odometry in which its counterpart on TF may still be on its way."""


class TfInput:
    """Feeds the tree, and keeps the odometry topic in step with the odometry on TF."""

    def __init__(
        self, settings: Settings, frames: FrameTree, odometry: OdometryInput, dropped: Counter[str]
    ) -> None:
        self._frames, self._odometry, self._dropped = frames, odometry, dropped
        self._global_frame = frame_name(settings.global_frame_id)
        self._gives_motion = settings.motion_source == "tf"
        self._needs_link = self._gives_motion or (settings.has_odometry and settings.tf_broadcast)
        self._link = OdometryLink(frames)
        self.world: FrameTree | None = None
        """If set, it gets the transforms that may relate a kit's frame to the global one."""
        self._publishers = odometry.publishers if self._gives_motion else PublisherWatch()
        self._glanced = -math.inf
        self._anchor: tuple[Stamped, Pose] | None = None
        """A transform on TF, and the topic's odometry frame in TF's at that time."""
        self._unlinked_since: float | None = None
        """When the topic first had to do without TF."""

    @property
    def awaits_link(self) -> bool:
        """Whether it is too early to conclude that TF has no odometry."""
        since, now = self._unlinked_since, self._odometry.traffic.arrival or 0.0
        return since is not None and abs(now - since) < _LINK_WAIT

    @property
    def is_linked(self) -> bool:
        """Whether TF has had the base in the odometry frame."""
        return self._anchor is not None

    def is_worth_reading(self, data: bytes, arrival: float) -> bool:
        """Whether a serialized message names the odometry's frame, or is due for a glance.

        Most of a busy /tf is wheels and arms, and decoding it all would cost more than localizing.
        """
        odometry = self._odometry
        names = odometry.odom_frame or self._global_frame, *self._link.parents(odometry.base_frame)
        if any(name.encode() in data for name in names):
            return True
        if is_due := abs(arrival - self._glanced) >= _GLANCE_PERIOD:
            self._glanced = arrival
        return is_due

    def receive(self, message: Any, unstamped: float | None, arrival: float) -> Sample | None:
        """Returns the odometry that it holds, with `motion_source: tf`.

        `unstamped` replaces a zero stamp, and None means that the transforms are static.
        """
        try:
            for stamped in message.transforms:
                self._add(stamped, unstamped)
        except drops.MALFORMED:
            self._dropped[drops.BAD_TRANSFORM] += 1
        odometry = self._odometry
        if not (self._needs_link and odometry.odom_frame):
            return None
        if self._gives_motion and not odometry.base_frame:
            odometry.base_frame = self._link.base_under(odometry.odom_frame)
        names = odometry.odom_frame, odometry.base_frame
        if (arrived := self._link.arrived(*names)) is None:
            return None
        if self._gives_motion:
            return odometry.read_transform(arrived, self._link.moving_child(*names), arrival)
        self._publishers.admits(arrived.stamp, names, arrived.transform.planar(), arrival)
        return None

    def base_in_odom(self, sample: Sample) -> Pose:
        """Where TF has the base at the newest sample's stamp. Without TF, where the topic has it.

        TF may be slower than the topic, or come later. The topic's motion bridges that gap.
        """
        if self._gives_motion or not self._needs_link:
            return sample.reported
        odometry = self._odometry
        on_tf = self._link.before(odometry.odom_frame, odometry.base_frame, sample.stamp)
        if on_tf is not None and (self._anchor is None or self._anchor[0] != on_tf):
            now = (
                self._odometry.child.levelled(on_tf.transform)
                .planar()
                .compose(odometry.motion.since(on_tf.stamp))
            )
            self._anchor = on_tf, now.compose(sample.moved.inverse())
            self._unlinked_since = None
        if self._anchor is None:
            if self._unlinked_since is None:
                self._unlinked_since = odometry.traffic.arrival
            return sample.reported
        return self._anchor[1].compose(sample.moved)

    def absorb_jump(self) -> None:
        """The topic's odometry frame has moved."""
        self._anchor = None

    def causes(self) -> list[Cause | None]:
        """What is wrong with the odometry on TF."""
        odom, base = self._odometry.odom_frame, self._odometry.base_frame
        return [
            self._link.cause(odom, base) if odom != self._global_frame else None,
            self._publishers.cause_on_tf(),
        ]

    def _add(self, stamped: Any, unstamped: float | None) -> None:
        header, parent = stamped.header, frame_name(stamped.header.frame_id)
        is_global = parent == self._global_frame
        if is_global and self.world is None:
            return
        transform = read_transform(stamped.transform.translation, stamped.transform.rotation)
        child = frame_name(stamped.child_frame_id)
        if transform is None or not (parent and child) or parent == child:  # As tf2 refuses.
            self._dropped[drops.BAD_TRANSFORM] += 1
            return
        seconds, nanoseconds = header.stamp.sec, header.stamp.nanosec
        stamp = seconds + nanoseconds / 1e9 or unstamped or 0.0
        sample = Stamped(stamp, transform, seconds * 1_000_000_000 + nanoseconds)
        is_static, odometry = unstamped is None, self._odometry
        if not is_global:  # Going through it would feed our output back.
            self._frames.add(parent, child, sample, is_static)
        is_output = child in (odometry.odom_frame or "odom", odometry.base_frame)
        if self.world is not None and (is_static or not is_output):
            self.world.add(parent, child, sample, is_static)
