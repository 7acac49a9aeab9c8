"""The draft, tried on the bag by the localizer's own inputs, which find what is still wrong."""

from collections import defaultdict

from kalman_localization.inputs.common.findings import Finding
from kalman_localization.inputs.fixes.satellites import SATELLITE_TYPES
from kalman_localization.inputs.parameters.schema import settings_from
from kalman_localization.inputs.pipeline import Pipeline
from kalman_localization.inputs.sensors.catalog import IMU_TYPE
from kalman_localization.inputs.settings import Settings
from kalman_localization.localization.beacons import BeaconMap
from kalman_localization.localization.localizer import Localizer
from kalman_localization.localization.scan import Scan
from kalman_localization.localization.se2 import Pose
from kalman_localization.offline.bags.feed import Feed
from kalman_localization.offline.bags.reader import BagReader
from kalman_localization.offline.init.draft import Draft
from kalman_localization.offline.init.noise import add_noise

_MAX_SCANS = 6000
"""Kept of each sensor: minutes of driving."""
_ALL_CHECKS = ("",)
_WORTH_TELLING = (
    Finding.TWO_PUBLISHERS,
    Finding.TWO_BROADCASTERS,
    Finding.HEIGHT_COLUMN,
    Finding.NO_TRANSFORM,
    Finding.UNREADABLE,
    Finding.AT_ORIGIN,
    Finding.WRONG_AXES,
    Finding.NO_REFERENCE,
)
"""Findings about the inputs themselves that no parameter cures."""
_CURES = {
    "odom_use_twist": "The odometry's twist reports motion, but its pose does not change.",
    "odom_frame_id": (
        "On /tf, the base moves in this frame, although the odometry topic names a different one."
    ),
    "time_offset": (
        "The sensor's stamps are this many seconds ahead of the odometry's (negative is behind), "
        "judging by when the messages arrived."
    ),
    "use_arrival_time": (
        "The sensor's clock drifts from the odometry's, so its messages are timed by their arrival."
    ),
    "mount.roll": (
        "The messages are in an optical frame (z forward). These angles assume that the camera "
        "is level."
    ),
}


class _Listener(Localizer):
    """Keeps the scans, and estimates nothing."""

    def __init__(self, beacons: BeaconMap, settings: Settings) -> None:
        super().__init__(beacons, settings)
        self.scans: dict[str, list[Scan]] = defaultdict(list)

    def add_odometry(self, stamp: float, base_in_odom: Pose, arrival: float | None = None) -> None:
        pass

    def add_gyro(self, stamp: float, turn_rate: float) -> None:
        pass

    def add_scan(self, scan: Scan, arrival: float | None = None) -> None:
        if len(self.scans[scan.sensor]) < _MAX_SCANS:
            self.scans[scan.sensor].append(scan)


def rehearse(bag: BagReader, beacons: BeaconMap, draft: Draft) -> None:
    """Add the cures that the plain checks offer, and then each sensor's noise."""
    feed, listener = _run(bag, beacons, draft)
    if cures := feed.pipeline.cures():
        for name, value in cures.items():
            sensor, _, key = name.partition(".")
            group, key = (draft.sensors[sensor], key) if key else (draft, name)
            if key in _CURES:
                group.guess(key, value, _CURES[key])
            elif group.values.get(key, 0.0) != value:
                group.set(key, value)
        feed, listener = _run(bag, beacons, draft)
    for check in feed.diagnostics.latest:
        told = (each.message for each in check.faults if each.finding in _WORTH_TELLING)
        draft.warnings += [f"{check.name}: {message}." for message in told]
    for name, group in draft.sensors.items():
        if group.values["type"] in (IMU_TYPE, *SATELLITE_TYPES):  # Their scatter tells little.
            continue
        add_noise(group, scans := listener.scans[name])
        if not any(key.endswith("_std") for key in group.entries):
            draft.warnings.append(
                f"Too few observations from {name} were found to measure its noise."
            )
        if any(scan.tags is not None for scan in scans):
            size = feed.pipeline.settings.sensors[name].tag_size
            group.guess(
                "tag_size",
                size,
                "This is only the default. Set it to the edge length of the tags' black square, "
                "in metres.",
            )


def _run(bag: BagReader, beacons: BeaconMap, draft: Draft) -> tuple[Feed, _Listener]:
    settings = settings_from(draft.parameters)
    listener = _Listener(beacons, settings)
    feed = Feed(bag, Pipeline(settings, beacons, listener, not len(beacons)), _ALL_CHECKS)
    for _ in feed:
        pass
    return feed, listener
