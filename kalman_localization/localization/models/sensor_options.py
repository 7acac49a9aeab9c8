"""The parameters of one sensor's measurement models: its noise and its calibration."""

from dataclasses import dataclass

from kalman_localization.declaration import declare


@dataclass(frozen=True)
class SensorOptions:
    """One sensor."""

    range_std: float = declare(
        0.05,
        "The standard deviation of a measured range, as on the data sheet, for messages that give "
        "none. A larger value trusts the ranges less.",
        "m",
        limits=(1e-5, 100.0),
        live=True,
        learned_with="adapt_noise",
    )
    bearing_std: float = declare(
        0.02,
        "The standard deviation of a measured bearing, as on the data sheet, for messages that "
        "give none. A larger value trusts the bearings less.",
        "rad",
        limits=(1e-6, 1.0),
        live=True,
        learned_with="adapt_noise",
    )
    use_ids: bool = declare(
        True,
        "If true, the id in an observation says which beacon of the map was seen. Set it to "
        "false if the ids are only counters, and observations are then matched to beacons by "
        "geometry.",
    )
    range_scale: float = declare(
        1.0,
        "The sensor's scale error: reported range = range_scale * true range + range_offset, so "
        "use 1.02 if the sensor reads 2% too long.",
        limits=(0.2, 5.0),
        learned_with="calibrate_sensors",
    )
    range_offset: float = declare(
        0.0,
        "The sensor's constant range error, which is subtracted from every reported range, so use "
        "+0.3 if the sensor reports 5.3 m for a true 5.0 m.",
        "m",
        limits=(-100.0, 100.0),
        learned_with="calibrate_sensors",
    )
    range_depth: float = declare(
        0.0,
        "Use 0 if the sensor reports the straight-line distance to a beacon, and 1 if it reports "
        "the depth along its axis, distance * cos(bearing), as some cameras do.",
        limits=(-1.0, 2.0),
        learned_with="calibrate_sensors",
    )
    bearing_offset: float = declare(
        0.0,
        "The sensor's constant bearing error, which is subtracted from every reported bearing, so "
        "use +0.02 if a beacon straight ahead is reported 0.02 rad to the left.",
        "rad",
        limits=(-1.0, 1.0),
        learned_with="calibrate_sensors",
    )
    time_offset: float = declare(
        0.0,
        "The sensor's clock error, which is subtracted from every stamp, so use +0.1 if a "
        "measurement taken at 5.0 s on the odometry's clock is stamped 5.1 s.",
        "s",
        limits=(-1e10, 1e10),
        learned_with="calibrate_sensors",
    )
    mount_std: float = declare(
        0.015,
        "The standard deviation of the error in the x and y of the sensor's mount, from TF or "
        "from parameters. Raise it for a roughly measured mount, so that the filter allows for a "
        "larger error.",
        "m",
        limits=(0.0, 1.0),
    )
    trust_mount_yaw: bool = declare(
        False,
        "Set this to true if the yaw of the sensor's mount is exact, so that the published "
        "heading follows the sensor. If false, the bearing_offset is blamed half on the mount "
        "and half on the odometry.",
        kw_only=True,
    )
    tag_size: float = declare(
        0.15,
        "The edge length of a tag's black square, for messages that give none. It sets how "
        "precise a tag's pose is taken to be and does not rescale it, so give the detector the "
        "right size too.",
        "m",
        kw_only=True,
        limits=(1e-3, 100.0),
    )
    corner_std: float = declare(
        0.0005,
        "The standard deviation of the direction to a tag's corner, which is about 0.3 divided by "
        "the focal length in pixels. A larger value trusts the tags' poses less.",
        "rad",
        kw_only=True,
        limits=(1e-7, 1.0),
        live=True,
        learned_with="adapt_noise",
    )
    pitch_offset: float = declare(
        0.0,
        "A tag camera's pitch error, which is positive if tags ahead of the robot are reported too "
        "low, because the camera points higher than its mount says.",
        "rad",
        kw_only=True,
        limits=(-1.0, 1.0),
        learned_with="calibrate_sensors",
    )
    roll_offset: float = declare(
        0.0,
        "A tag camera's roll error, which is positive if tags to the left of the robot are "
        "reported too high and tags to the right too low.",
        "rad",
        kw_only=True,
        limits=(-1.0, 1.0),
        learned_with="calibrate_sensors",
    )
    focal_scale: float = declare(
        1.0,
        "The focal length that the tag detector uses divided by the true one, so use 1.02 if tags "
        "are reported 2% too far along the camera's axis.",
        kw_only=True,
        limits=(0.2, 5.0),
        learned_with="calibrate_sensors",
    )
    position_std: float = declare(
        0.1,
        "The standard deviation of a position fix in x and in y, for messages that give no "
        "covariance. A larger value trusts the fixes less.",
        "m",
        kw_only=True,
        limits=(1e-5, 100.0),
        live=True,
        learned_with="adapt_noise",
    )
    heading_std: float = declare(
        0.05,
        "The standard deviation of a position fix's heading if use_heading is true, for messages "
        "that give no covariance. A larger value trusts the headings less.",
        "rad",
        kw_only=True,
        limits=(1e-6, 1.0),
        live=True,
        learned_with="adapt_noise",
    )
