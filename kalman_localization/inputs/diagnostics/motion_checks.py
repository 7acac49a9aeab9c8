"""The health of the odometry and the IMU."""

from kalman_localization.inputs.common import drops
from kalman_localization.inputs.common.checks import (
    FINDING_BY_COUNT,
    Activity,
    Check,
    beside,
    check,
    traffic_report,
)
from kalman_localization.inputs.common.findings import Finding
from kalman_localization.inputs.settings import Settings
from kalman_localization.localization.results import (
    Status,
)

_MAX_SLIP = 2.5
"""Of the last five seconds. One bump counts as slip for 1.5 s, and needs no warning."""
_MAX_JUMPS = 1
"""In the last five seconds. That is a restart, and more leave no motion to rely on."""
_IMU_FINDING_BY_COUNT = {
    **FINDING_BY_COUNT,
    **dict.fromkeys(("late", "out of order", "stray stamp"), Finding.BAD_GYRO_STAMPS),
    drops.NO_TRANSFORM: Finding.NO_IMU_TRANSFORM,
    drops.NO_TURN_RATE: Finding.NO_TURN_RATE,
}


def odometry_check(status: Status, activity: Activity, settings: Settings) -> Check:
    """The odometry's rate, age, clock and faults."""
    timeout = settings.diagnostics.odometry_timeout
    silent = Finding.NO_TF_ODOMETRY if settings.motion_source == "tf" else Finding.NO_ODOMETRY
    findings, values = traffic_report(activity, timeout, silent)
    if activity.recent["jumps"] > _MAX_JUMPS:
        findings[findings.index(Finding.JUMPED)] = Finding.KEEPS_JUMPING
    slip = activity.recent["slipping"] / activity.rate if activity.rate else 0.0
    if slip > _MAX_SLIP:
        findings.append(Finding.SLIPPING)
    values |= {
        "jumps": str(status.odometry_jumps),
        "restarts": str(status.restarts),
        "recent slip (s)": beside(slip, _MAX_SLIP),
    }
    return check("odometry", findings, values, activity.causes, activity.dropped, **activity.names)


def imu_check(activity: Activity, settings: Settings) -> Check:
    """The IMU's rate, age, clock, mount and faults."""
    findings, values = traffic_report(
        activity, settings.imu.timeout, Finding.NO_GYRO, _IMU_FINDING_BY_COUNT
    )
    values["frame"] = activity.names["frame"]
    stand_in = (
        "the wheels take over"
        if settings.has_odometry
        else "turns are estimated from the beacons alone"
    )
    return check(
        "imu",
        findings,
        values,
        activity.causes,
        activity.dropped,
        **activity.names,
        stand_in=stand_in,
    )
