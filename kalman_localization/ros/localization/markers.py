"""The picture for RViz: beacons, matches, rejections, and how well the robot is localized."""

import math
from collections import deque
from collections.abc import Iterable

import numpy as np
from builtin_interfaces.msg import Duration
from geometry_msgs.msg import Point, Vector3
from rclpy.publisher import Publisher
from std_msgs.msg import ColorRGBA, Header
from visualization_msgs.msg import Marker, MarkerArray

from kalman_localization.arrays import Points
from kalman_localization.inputs.pipeline import Pipeline
from kalman_localization.localization.beacons import BeaconMap
from kalman_localization.localization.mapping.mapper import Mapper
from kalman_localization.localization.results import Estimate, ScanResult, State
from kalman_localization.ros.common.fill import fill_planar

MAX_BEACONS = 1000
MAX_LABELS = 50
"""Of a larger map, only so many of the beacons nearest the robot are drawn, and named."""

_REDRAW_DISTANCE = 2.0
_TRAIL_STEP, _TRAIL_POINTS = 0.1, 300
"""The trail has a point for each so many metres."""
_CIRCLE = np.exp(1j * np.linspace(0, math.tau, 41))
_SIGMAS_95 = math.sqrt(5.991)
_LINES = (Marker.LINE_LIST, Marker.LINE_STRIP)
_COLORS = {
    "beacons": ColorRGBA(r=1.0, g=0.8, b=0.1, a=1.0),
    "candidates": ColorRGBA(r=0.6, g=0.6, b=0.6, a=0.8),
    "labels": ColorRGBA(r=1.0, g=1.0, b=1.0, a=0.9),
    "matches": ColorRGBA(r=0.2, g=0.9, b=0.3, a=0.8),
    "rejections": ColorRGBA(r=1.0, g=0.2, b=0.2, a=0.8),
    "ellipse": ColorRGBA(r=0.3, g=0.6, b=1.0, a=0.6),
    "localized": ColorRGBA(r=0.2, g=0.9, b=0.3, a=1.0),
    "not localized": ColorRGBA(r=1.0, g=0.2, b=0.2, a=1.0),
}


class Markers:
    """Publishes the whole picture each time, and does nothing while nobody subscribes."""

    def __init__(self, publisher: Publisher | None) -> None:
        self._publisher = publisher
        # A zero stamp lets RViz draw with the latest transform.
        self._header = Header()
        self._results: dict[str, ScanResult] = {}
        self._map_markers: list[Marker] = []
        self._drawn: tuple[BeaconMap, complex] | None = None
        self._trail: deque[tuple[Point, ColorRGBA]] = deque(maxlen=_TRAIL_POINTS)

    def publish(self, pipeline: Pipeline, localized: bool, frame: str) -> None:
        """Draw the map, the estimate, and each sensor's latest scan since the last call."""
        localizer, results, self._results = pipeline.localizer, self._results.values(), {}
        if self._publisher is None or not self._publisher.get_subscription_count():
            localizer.on_scan = None
            return
        localizer.on_scan = self._remember
        self._header.frame_id = frame
        estimate = localizer.estimate
        markers = list(self._map(localizer.beacons, estimate, localizer.mapper))
        if results:
            markers += self._rays(localizer.beacons, results)
        color = _COLORS["localized" if localized else "not localized"]
        level = pipeline.assurance.protection.position if estimate else math.nan
        place = complex(*estimate.pose[:2]) if estimate else 0j
        markers.append(self._state(localizer.status.state, localized, level, place, color))
        if estimate:
            circle = self._marker(
                "protection level", Marker.LINE_STRIP, 0.02, place + level * _CIRCLE, color
            )
            markers += [self._ellipse(estimate), circle, self._trail_to(place, color)]
        self._publisher.publish(MarkerArray(markers=markers))

    def forget_scans(self) -> None:
        """Call when the map changes: the results name its rows."""
        self._results.clear()

    def _remember(self, result: ScanResult) -> None:
        self._results[result.scan.sensor] = result

    def _marker(
        self,
        name: str,
        kind: int,
        size: float,
        points: Iterable[complex] = (),
        color: ColorRGBA | None = None,
    ) -> Marker:
        """It expires unless drawn again, which also clears what a new map no longer has."""
        return Marker(
            header=self._header,
            ns=name,
            type=kind,
            scale=Vector3(x=size) if kind in _LINES else Vector3(x=size, y=size, z=size),
            color=color or _COLORS[name],
            lifetime=Duration(sec=2),
            points=[Point(x=float(point.real), y=float(point.imag)) for point in points],
        )

    def _map(
        self, beacons: BeaconMap, estimate: Estimate | None, mapper: Mapper | None
    ) -> list[Marker]:
        if not len(beacons):
            return []
        centre = complex(*estimate.pose[:2]) if estimate else complex(beacons.points.mean())
        drawn = self._drawn
        if (
            mapper
            or not drawn
            or drawn[0] is not beacons
            or abs(drawn[1] - centre) > _REDRAW_DISTANCE
        ):
            self._drawn = beacons, centre
            rows = _nearest(beacons.points, centre)
            new = [row for row in rows if mapper and row in mapper.candidates]
            if mapper:
                rows = [r for r in rows if mapper.beacons.in_use[r] and r not in mapper.candidates]
            posts = self._marker("beacons", Marker.SPHERE_LIST, 0.15, beacons.points[rows])
            for point, height in zip(posts.points, np.nan_to_num(beacons.z[rows]), strict=True):
                point.z = float(height)
            labels = [
                self._label(number, beacons.ids[row], posts.points[number])
                for number, row in enumerate(rows[:MAX_LABELS])
            ]
            self._map_markers = [posts, *labels] if rows else []
            if new:
                candidates = self._marker(
                    "candidates", Marker.SPHERE_LIST, 0.1, beacons.points[new]
                )
                self._map_markers.append(candidates)
        return self._map_markers

    def _label(self, number: int, text: str, beacon: Point) -> Marker:
        label = self._marker("labels", Marker.TEXT_VIEW_FACING, 0.25)
        label.id, label.text, label.scale = number, text, Vector3(z=0.25)
        label.pose.position = Point(x=beacon.x, y=beacon.y + 0.25, z=beacon.z)
        return label

    def _rays(self, beacons: BeaconMap, results: Iterable[ScanResult]) -> list[Marker]:
        lines: dict[str, list[complex]] = {"matches": [], "rejections": []}
        for result in results:
            sensor, ends = _ray_ends(beacons, result)
            for end, accepted in zip(ends, result.accepted, strict=True):
                if np.isfinite(end):
                    lines["matches" if accepted else "rejections"] += [sensor, end]
        return [
            self._marker(name, Marker.LINE_LIST, 0.02, points)
            for name, points in lines.items()
            if points
        ]

    def _state(
        self, state: State, localized: bool, level: float, place: complex, color: ColorRGBA
    ) -> Marker:
        marker = self._marker("state", Marker.TEXT_VIEW_FACING, 0.3, color=color)
        marker.scale, marker.pose.position = (
            Vector3(z=0.3),
            Point(x=place.real, y=place.imag, z=1.0),
        )
        marker.text = "localized" if localized else f"not localized: {state.value}"
        marker.text += f"\nwithin {level:.2f} m" if math.isfinite(level) else ""
        return marker

    def _trail_to(self, place: complex, color: ColorRGBA) -> Marker:
        """Points and not a line, as the robot did not drive the way of a recovery."""
        last = self._trail[-1][0] if self._trail else None
        if last is None or abs(place - complex(last.x, last.y)) >= _TRAIL_STEP:
            self._trail.append((Point(x=place.real, y=place.imag), color))
        marker = self._marker("trail", Marker.SPHERE_LIST, 0.04, color=color)
        marker.points, marker.colors = map(list, zip(*self._trail, strict=True))
        return marker

    def _ellipse(self, estimate: Estimate) -> Marker:
        variances, axes = np.linalg.eigh(np.array(estimate.covariance.rows())[:2, :2])
        minor, major = (2 * _SIGMAS_95 * np.sqrt(np.maximum(variances, 1e-12))).tolist()
        marker = self._marker("ellipse", Marker.CYLINDER, 0.0)
        marker.scale = Vector3(x=major, y=minor, z=0.01)
        x, y, _ = estimate.pose
        direction = math.atan2(axes[1, 1], axes[0, 1])
        fill_planar(marker.pose.position, marker.pose.orientation, x, y, direction)
        return marker


def _nearest(points: Points, centre: complex) -> list[int]:
    """The rows of the points that get drawn, the nearest first."""
    distances = np.abs(points - centre)
    rows = np.argpartition(distances, min(MAX_BEACONS, len(points) - 1))[:MAX_BEACONS]
    return rows[np.argsort(distances[rows])].tolist()


def _ray_ends(beacons: BeaconMap, result: ScanResult) -> tuple[complex, Points]:
    """The sensor, and where it saw each thing. What it did not measure is the beacon's.

    The ray of a position fix ends where that put the sensor.
    """
    x, y, yaw = result.pose.compose(result.scan.sensor_in_base)
    sensor, scan = complex(x, y), result.scan
    if scan.fix is not None:
        return sensor, np.array([complex(scan.fix.x, scan.fix.y)])
    to_beacon, matched = np.full(len(result.beacons), complex(np.nan)), result.beacons >= 0
    to_beacon[matched] = beacons.points[result.beacons[matched]] - sensor
    ranges = np.where(np.isnan(scan.ranges) | scan.are_differences, np.abs(to_beacon), scan.ranges)
    directions = np.where(np.isnan(scan.bearings), np.angle(to_beacon), yaw + scan.bearings)
    return sensor, sensor + np.where(result.accepted, to_beacon, ranges * np.exp(1j * directions))
