"""The health of the pose, and what has been learned."""

import math
from collections.abc import Mapping
from itertools import starmap

from kalman_localization.inputs.assurance import Assurance
from kalman_localization.inputs.common.causes import Cause
from kalman_localization.inputs.common.checks import (
    Activity,
    Check,
    beside,
    check,
    ellipse_size,
    growing,
    listed,
)
from kalman_localization.inputs.common.findings import Finding
from kalman_localization.inputs.settings import Settings
from kalman_localization.localization.results import (
    Calibrated,
    Estimate,
    State,
    Status,
)

_UNKNOWN_HEADING = 1.0
"""rad². Two standard deviations either way then cover most of the circle."""
_ADVICE = {"map": Finding.ADVISED_MAP_SCALE, "time_offset": Finding.ADVISED_CLOCK}


def localization_check(
    status: Status,
    estimate: Estimate | None,
    assurance: Assurance,
    activity: Activity,
    settings: Settings,
) -> Check:
    """The state and what explains it, the size of the ellipse, and whether there is a heading."""
    findings = [Finding[status.state.name], *growing(activity)]
    if status.state is State.WAITING and not settings.has_odometry:
        findings[0] = Finding.UNOBSERVED
    limit = settings.diagnostics.max_ellipse
    values = {"state": status.state.value, "localized": str(assurance.localized).lower()}
    if estimate is not None:
        size, var_yaw = ellipse_size(estimate.covariance), estimate.covariance.var_yaw
        values["ellipse (m)"] = beside(size, limit)
        values["heading std (rad)"] = f"{math.sqrt(max(var_yaw, 0.0)):.3g}"
        level, alert_limit = assurance.protection, settings.alert_limit or math.inf
        values["protection level (m)"] = beside(level.position, alert_limit)
        values["heading protection level (rad)"] = f"{level.heading:.3g}"
        if status.state is State.TRACKING:
            findings += [Finding.TWIN] * status.may_have_twin
            findings += [Finding.OVER_ALERT_LIMIT] * (level.position > alert_limit)
            findings += [Finding.TF_BEHIND] * (assurance.lag > size)
        if not size <= limit:
            findings.append(Finding.UNCERTAIN)
        # Without odometry, driving gives no heading, and none is expected.
        if var_yaw > _UNKNOWN_HEADING and settings.has_odometry and status.state is State.TRACKING:
            findings.append(Finding.NO_HEADING)
    if status.moved_beacons and settings.mapping:  # Shown in place of a plain "Tracking".
        findings.insert(0, Finding.REMAPPED)
    elif status.moved_beacons:
        findings.append(Finding.MOVED_BEACONS)
    values |= {"hypotheses": str(status.hypotheses), "recoveries": str(status.recoveries)}
    if len(status.explanations) > 1:
        findings.append(Finding.UNDECIDED)
    blanks = {**activity.names, "symptoms": ", and ".join(status.symptoms)}
    blanks["moved"] = listed(f"{name} by {far:.2f} m" for name, far in status.moved_beacons.items())
    return check("localization", findings, values, activity.causes, activity.dropped, **blanks)


def calibration_check(
    calibration: Mapping[str, Calibrated],
    noise: Mapping[str, float],
    range_offsets: Mapping[tuple[str, str], Calibrated],
    advice: Mapping[str, float],
) -> Check:
    """The estimates, under the names of the parameters or map columns that would hold them."""
    values = {name: _with_std(each) for name, each in calibration.items()}
    values |= {name: f"{value:.3g}" for name, value in noise.items()}
    for (sensor, anchor), each in range_offsets.items():
        values[f"{sensor}: range_offset of {anchor}"] = _with_std(each)
    return check("calibration", [Finding.CALIBRATION], values, [*starmap(_advised, advice.items())])


def _advised(name: str, value: float) -> Cause:
    sensor, is_mount, axis = name.partition(".mount.")
    if not is_mount:
        finding = _ADVICE.get(name.rpartition(".")[2], Finding.ADVISED_VALUE)
        return Cause(finding, {"name": name, "value": f"{value:.2f}"})
    way = {"x": ("back", "ahead"), "y": ("right", "left")}[axis][value > 0]
    return Cause(
        Finding.ADVISED_MOUNT, {"sensor": sensor, "value": f"{abs(value):.2f}", "way": way}
    )


def _with_std(estimate: Calibrated) -> str:
    return f"{estimate.value:.5g} +/- {estimate.std:.2g}"
