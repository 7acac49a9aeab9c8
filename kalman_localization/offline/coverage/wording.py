"""What a prediction assumed, in sentences."""

import math

from kalman_localization.offline.coverage.camera import MOST_OBLIQUE
from kalman_localization.offline.coverage.results import Coverage
from kalman_localization.offline.coverage.rivals import searched_beacons


def describe(coverage: Coverage) -> str:
    """The sensor, so that users see at once if it is not theirs."""
    sensor, camera = coverage.sensor, coverage.sensor.camera
    length = "range differences" if sensor.differences else "range"
    noises = ((length, sensor.range_std, "m"), ("bearing", sensor.bearing_std, "rad"))
    measures = " and ".join(f"{name} (noise {std:g} {unit})" for name, std, unit in noises if std)
    view = f"{math.degrees(sensor.field_of_view):g}°"
    if camera and camera.whole_poses:
        measures = (
            f"the poses of {camera.tag_size:g} m tags (corner noise {camera.corner_std:g} rad)"
        )
    if camera and sensor.field_of_view < math.pi:
        pitch = round(math.degrees(camera.pitch))
        aim = f"{abs(pitch)}° {'down' if pitch > 0 else 'up'}" if pitch else "level"
        view += f" by {math.degrees(camera.vertical_field_of_view):.0f}°, looking {aim}"
    if coverage.beacons.has_heights:
        view += f", at a height of {sensor.height:g} m"
    advice = ""
    if (
        camera
        and camera.pitch > math.pi / 4
        and coverage.driving
        and not coverage.driving.is_given_route
    ):
        advice = (
            " Random routes mostly miss floor tags, so give --route if the robot is steered over "
            "them."
        )
    return (
        f"The {'camera' if camera else 'sensor'} measures {measures}"
        f" {'with' if sensor.use_ids else 'without'} ids, from {sensor.min_range:g} to"
        f" {sensor.max_range:g} m over {view}.{advice}"
    )


def assumptions(coverage: Coverage) -> list[str]:
    """A paragraph for each that applies."""
    sensor, driving = coverage.sensor, coverage.driving
    notes = [
        f"Beacons in the map: {len(coverage.beacons):,}. Cells are {coverage.grid.cell:g} m wide.",
        "Nothing blocks the view, and every beacon in view is detected. The sensor is calibrated,"
        " and its noise is independent between beacons. The uncertainty in the map's std column "
        "is added to that noise.",
    ]
    if sensor.camera and coverage.beacons.has_orientations:
        notes.append(
            f"A tag is detected from up to {math.degrees(MOST_OBLIQUE):g}° off the direction that "
            "it faces (its arrow in the figures), if all its corners are in the image. Its pose "
            "in the map is assumed to be as accurate as a tape measure and a spirit level allow."
        )
    if len(coverage.headings) > 1:
        notes.append(
            f"A parked robot is evaluated at {len(coverage.headings)} headings. Each cell shows "
            "the verdict of the best heading, and the median error over the headings that give a "
            "position."
        )
    elif sensor.field_of_view < math.tau:
        notes.append(f"The parked robot faces {math.degrees(coverage.headings[0]):g}°.")
    if driving is None:
        notes.append("The robot has no odometry, so the parked figures also hold while it drives.")
    else:
        odometry = driving.drive.odometry
        random = f"between random goals at {driving.drive.speed:g} m/s"
        notes.append(
            f"The robot drives {'the given route' if driving.is_given_route else random}, takes"
            f" {driving.drive.rate:g} scans a second, and never mistakes one beacon for another."
            f" Its odometry error has a standard deviation of {odometry.distance_noise:g} m and "
            f"{odometry.drift_noise:g} rad after driving one metre, and of "
            f"{odometry.turn_noise:g} rad after turning one radian."
        )
    if not sensor.use_ids and len(coverage.beacons) > searched_beacons(sensor):
        notes.append(
            f"Ambiguity was checked only against the {searched_beacons(sensor)} beacons nearest "
            "to each cell. Places further away may also look the same to the sensor."
        )
    return notes
