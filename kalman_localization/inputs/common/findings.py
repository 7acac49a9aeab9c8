"""Everything that the diagnostics can say. docs/reference/diagnostics.md explains each."""

from enum import Enum

OK, WARN, ERROR = 0, 1, 2
"""The levels of diagnostic_msgs/DiagnosticStatus."""


class Finding(Enum):
    """A level and a message. Figures go in a check's values, unless they are part of the fix."""

    TRACKING = OK, "Tracking"
    WAITING = WARN, "Waiting for odometry"
    UNOBSERVED = WARN, "Waiting for the first observation"
    SEARCHING = WARN, "Searching for the pose"
    AMBIGUOUS = WARN, "Ambiguous: several places in the map fit the observations"
    DEGENERATE = WARN, "Degenerate: the observations so far do not determine the pose"
    VERIFYING = WARN, "The saved pose is published with a wide covariance until beacons confirm it"
    LOST = ERROR, "Lost: the beacons contradict the pose"
    CONTRADICTED = ERROR, "The data contradict the model, so the covariance is widened: {symptoms}"
    TWIN = (
        WARN,
        "The saved pose fits, but the beacons have not ruled out another place: confirm it on "
        "initialpose, or set trust_saved_pose to true",
    )
    OVER_ALERT_LIMIT = WARN, "The protection level is above alert_limit"
    TF_BEHIND = WARN, "TF is behind the pose by more than its ellipse: raise correction_limit"
    RECOVERED = WARN, "Recovered: a search replaced the pose"
    UNCERTAIN = WARN, "The position ellipse is larger than diagnostics.max_ellipse"
    NO_HEADING = (
        WARN,
        "The position is known but the heading is not: driving a short way will determine it",
    )
    POSE_IN_WRONG_FRAME = WARN, "Ignored an initialpose that is not in frame {frame}"
    BAD_POSE = WARN, "Ignored an initialpose with NaN, infinity or a zero quaternion"
    BAD_TRANSFORM = WARN, "Dropped transforms with NaN, infinity, a zero quaternion or bad frames"

    FITS_CLOCK = (
        ERROR,
        "The data fit far better if the stamps of {sensor} are off by {value} s: "
        "set {sensor}.time_offset to {value}, or synchronize the clocks",
    )
    FITS_RANGE_SCALE = (
        ERROR,
        "The data fit far better if {sensor} reads {value} times the true range: "
        "correct its tag size or unit, or set {sensor}.range_scale to {value}",
    )
    FITS_RANGE_UNIT = (
        ERROR,
        "The data fit far better if {sensor} reports {unit} ({value} per metre), which is more "
        "than range_scale can correct: make its driver report metres",
    )
    FITS_DISTANCE_SCALE = (
        ERROR,
        "The data fit far better if the robot drives {value} times what the odometry says: "
        "correct the wheel radius or direction in the driver, or set odometry.distance_scale to "
        "{value}. If the wheels are right, the map was surveyed with a wrong tag size or unit",
    )
    FITS_SIDEWAYS_SCALE = (
        ERROR,
        "The data fit far better if the robot moves sideways {value} times what the odometry "
        "says: correct the sign or the scale of the sideways motion in the driver",
    )
    FITS_TURN_SCALE = (
        ERROR,
        "The data fit far better if the robot turns {value} times what the odometry says: "
        "correct the wheel separation or the left and right sides in the driver, or set "
        "odometry.turn_scale to {value}",
    )
    FITS_GYRO_SCALE = (
        ERROR,
        "The data fit far better if the gyro has the wrong sign or unit: "
        "correct its driver or mount, or set gyro.scale to {value}",
    )
    FITS_MOUNT = (
        ERROR,
        "The data fit far better if {sensor} is {how}: "
        "correct its transform, or set {sensor}.mount to {mount}",
    )
    FITS_MAP_SCALE = (
        ERROR,
        "The data fit far better if the map is in {unit}, one unit being {value} m: "
        "convert it to metres",
    )
    FITS_MIRRORED_MAP = (
        ERROR,
        "The data fit far better if the map is a mirror image: "
        "exchange its x and y columns, or negate one of them",
    )
    FITS_WITHOUT_IDS = (
        ERROR,
        "The data fit far better if the ids of {sensor} are not the map's beacon ids: set "
        "{sensor}.use_ids to false",
    )
    FITS_SWAPPED_IDS = (
        WARN,
        "The data fit far better if the ids {ids} are swapped: exchange them in the map",
    )
    FITS_HEIGHTS = (
        WARN,
        "The data fit far better if the beacons are {value} m above or below {sensor}: "
        "give their heights in a z column of the map",
    )
    UNDECIDED = WARN, "The data cannot tell these causes apart, so apply only one of the fixes"

    RECEIVING = OK, "Receiving"
    STARTING = OK, "No message yet"
    NO_ODOMETRY = ERROR, "No odometry on {topic}"
    NO_TF_ODOMETRY = (
        ERROR,
        "No transform from {odom} to {base} on /tf: "
        "publish it, or correct odom_frame_id and base_frame_id",
    )
    OTHER_ODOM_FRAME = (
        ERROR,
        "On /tf, {base} moves in frame {root} and not in {odom}, so TF does not lead from the map "
        "to the robot: set odom_frame_id to {root}",
    )
    SILENT = WARN, "No messages on {topic}"
    OTHER_CLOCK = WARN, "Stamps are far from the node's clock: check use_sim_time"
    OWN_CLOCK = (
        WARN,
        "Stamps are {lead} s from the node's clock, while other inputs agree with that clock: "
        "synchronize this device's clock",
    )
    WRONG_TYPE = ERROR, "Topic {topic} has the type {found}, not {wanted}: correct {name}"
    UNREADABLE = ERROR, "Cannot read the messages: {problem}"
    BAD_VALUES = WARN, "Dropped values that are NaN, infinite or a zero quaternion"
    OVERLOADED = WARN, "Overloaded: shedding old messages"
    BAD_STAMPS = WARN, "Dropped odometry with stray or out-of-order stamps"
    RESTARTED = WARN, "Time jumped back, so localization started over"
    CLOCK_STEPPED = WARN, "Time jumped back while the odometry went on, so the pose was kept"
    JUMPED = WARN, "The odometry jumped: the pose in the map was kept"
    KEEPS_JUMPING = (
        WARN,
        "The odometry keeps jumping, so the motion is unreliable: "
        "check that {topic} has only one publisher",
    )
    TWO_PUBLISHERS = (
        ERROR,
        "More than one publisher is on {topic}: its messages alternate between {seen}. "
        "Only one stream is followed. Remap the other publisher to a topic of its own",
    )
    TWO_BROADCASTERS = (
        ERROR,
        "More than one node publishes {link} on /tf, which alternates between {seen}: turn one "
        "publisher off (with robot_localization, usually the wheel driver's)",
    )
    CONSTANT_POSE = (
        ERROR,
        "The odometry's twist says that the robot {motion}, but its pose does not: "
        "set odom_use_twist to true",
    )
    ZERO_TWIST = (
        ERROR,
        "The odometry's pose says that the robot {motion}, but its twist is zero: "
        "set odom_use_twist to false",
    )
    NO_CHILD_TRANSFORM = (
        ERROR,
        "No transform from the odometry's child frame {child} to the base frame {base}, so they "
        "are treated as the same frame: publish the transform, or correct base_frame_id",
    )
    SLIPPING = WARN, "The wheels keep slipping: the gyro or the beacons contradict them"

    NO_GYRO = WARN, "No messages on {topic}: {stand_in}"
    NO_IMU_TRANSFORM = (
        ERROR,
        "No transform from {base} to {frame}, so the gyro is not used: "
        "publish it or set imu.mount.*",
    )
    NO_TURN_RATE = (
        WARN,
        "The IMU messages are marked as having no angular velocity, so the gyro is not used",
    )
    BAD_GYRO_STAMPS = WARN, "Dropped gyro samples stamped out of order or far from the other inputs"

    NOTHING_SEEN = WARN, "Messages arrive, but they hold no beacons"
    NO_TAG_YET = (
        WARN,
        "No tag of the map has appeared on {topic}, where the frames so far are: {frames}",
    )
    ID_PREFIX = (
        ERROR,
        "The frames {frames} look like tags, but are not read as the map's ids: "
        "set {sensor}.id_prefix to {prefix}",
    )
    OPTICAL_FRAME = (
        ERROR,
        "Frame {frame} is optical, with the beacons ahead along its z axis, but its mount points "
        "that axis up: set {sensor}.mount to {mount}",
    )
    CLOCK_AHEAD = (
        WARN,
        "The stamps are {lead} s ahead of the odometry's: set {sensor}.time_offset to {offset}",
    )
    CLOCK_BEHIND = (
        WARN,
        "The stamps are {lead} s behind the odometry's: set {sensor}.time_offset to {offset}, "
        "or raise history if the messages really take that long",
    )
    CLOCK_DRIFT = (
        WARN,
        "The stamps drift from the odometry's by {drift} s a minute and are now {offset} s off, "
        "which a constant time_offset cannot correct: set {sensor}.use_arrival_time to true and "
        "its time_offset to 0, or synchronize the clocks",
    )
    HEIGHT_COLUMN = (
        WARN,
        "The map's column {column} is not used, so the anchors are taken to be at the sensor's "
        "height: rename it to z if it holds their heights, or else remove it",
    )
    NO_TRANSFORM = ERROR, "No transform from {base} to {frame}: publish it or set {sensor}.mount.*"
    AT_ORIGIN = WARN, "Dropped observations at (0, 0, 0): check the camera calibration"
    UNKNOWN_IDS = WARN, "No id in the messages is in the map: {ids}"
    FOREIGN_IDS = WARN, "Recent messages contain only ids that are not in the map: {ids}"
    SILENT_ANCHORS = WARN, "Anchors have fallen silent while further ones are heard: {ids}"
    GATED_BEACONS = WARN, "Beacons are being gated: {ids}"
    MISMATCHED_TAGS = (
        WARN,
        "Tags are seen in a different orientation than the map gives, so only their positions "
        "are used until the map's orientations are corrected: {tags}",
    )
    FIX_IN_WRONG_FRAME = (
        WARN,
        "Dropped position fixes in frame {wrong_frame}, not {global_frame}: publish the transform "
        "between the two, or set global_frame_id to {wrong_frame}",
    )
    NO_SOLUTION = WARN, "Dropped fixes for which the device had no solution"
    FAR_FROM_DATUM = (
        WARN,
        "Dropped fixes that are over 50 km from the datum: check datum.latitude and "
        "datum.longitude, and that they are not exchanged",
    )
    NO_DATUM = (
        ERROR,
        "Satellite fixes cannot be placed in the map: set datum.latitude, datum.longitude and "
        "datum.yaw, which init estimates from a drive with both beacons and fixes",
    )
    FIXES_IN_DEGREES = (
        ERROR,
        "The fixes move by degrees of latitude and longitude, in fields that are read as metres: "
        "give the receiver's sensor_msgs/msg/NavSatFix as {sensor}.type and topic",
    )
    WRONG_AXES = (
        WARN,
        "The positions in frame {frame} change along z while {level} stays the same, so z does not "
        "point up: publish the frame's rotation on TF",
    )
    NO_REFERENCE = WARN, "Dropped time differences that do not name two different anchors"
    FLAT_INTENSITY = WARN, "Every return has the intensity {value}, so no reflector shows: {advice}"
    MOSTLY_GATED = WARN, "Most observations are being gated"
    HIGH_NIS = WARN, "The mean NIS is above diagnostics.max_mean_nis"
    LATE = WARN, "Dropped observations older than the history parameter allows"
    EARLY = WARN, "Dropped observations stamped too far ahead of the odometry"
    NUMERICAL = WARN, "Skipped updates that failed numerically"

    CALIBRATION = OK, "Calibration and learned noise"
    ADVISED_VALUE = (
        WARN,
        "The robot is tracked well, with a calibration far from the configured one: "
        "set {name} to {value}, so that it need not be learned at each start",
    )
    ADVISED_CLOCK = (
        WARN,
        "The data fit best if a sensor's stamps are off from the odometry's: set {name} to "
        "{value}, since the filter learns such an offset only in part",
    )
    ADVISED_MAP_SCALE = (
        WARN,
        "The wheels and the ranges both measure {value} times the map's distances: measure "
        "between two beacons, and if the map is off, multiply its coordinates by {value}",
    )
    ADVISED_MOUNT = (
        WARN,
        "Either {sensor} is {value} m further {way} than its mount says, or the base pivots that "
        "far from its origin, and the ellipse covers both: measure the mount, and if it is right, "
        "move the base frame to where the base pivots",
    )

    NOT_CONFIGURED = ERROR, "Cannot configure: {problem}"
    NO_SECTION = (
        WARN,
        "The parameter file {file} has no section for node {node}, only for {sections}, so its "
        "values are not used: put them under the node's full name, "
        "or under /**/ and its name for any namespace",
    )
    NOT_ACTIVE = WARN, "Not active: waiting for a lifecycle manager"
    PUBLISHING = OK, "Publishing"
    SHARED_TOPIC = (
        WARN,
        "Another node also publishes on {topic}, namely {nodes}: "
        "set {name} to a topic that is free",
    )
    SHARED_TRANSFORM = (
        ERROR,
        "Another node publishes {parent} to {child} on TF, which conflicts with this node's "
        "transform: stop that node, or set tf_broadcast to false in one of the two",
    )
    MOVED_BEACONS = WARN, "Beacons seem to have been moved, so correct the map: {moved}"
    MAPPING = OK, "Mapping"
    REMAPPED = OK, "Tracking. These beacons were moved, and have their new places: {moved}"
    MAP_NOT_SAVED = WARN, "Cannot save the map: {problem}"
    SAVING = OK, "Saving the state"
    NOT_SAVED = WARN, "Cannot save the state: {problem}"

    def __init__(self, level: int, text: str) -> None:
        self.level = level
        self.text = text
