"""The localizer's explanations as causes: in words, and as the parameters that cure them."""

import math
from collections.abc import Mapping

from kalman_localization.inputs.common.causes import Cause
from kalman_localization.inputs.common.findings import Finding
from kalman_localization.inputs.frames.mount import Mount
from kalman_localization.localization.results import Explanation, Mistake

_PARAMETERS = {
    Mistake.CLOCK: (Finding.FITS_CLOCK, "{sensor}.time_offset"),
    Mistake.RANGE_SCALE: (Finding.FITS_RANGE_SCALE, "{sensor}.range_scale"),
    Mistake.DISTANCE_SCALE: (Finding.FITS_DISTANCE_SCALE, "odometry.distance_scale"),
    Mistake.TURN_SCALE: (Finding.FITS_TURN_SCALE, "odometry.turn_scale"),
    Mistake.GYRO_SCALE: (Finding.FITS_GYRO_SCALE, "gyro.scale"),
}
_UNITS = {
    "millimetres": (0.0008, 0.00125),
    "centimetres": (0.008, 0.0125),
    "inches": (0.023, 0.028),
    "feet": (0.29, 0.32),
    "degrees of latitude and longitude": (1e4, 2e5),
}
"""The metres in one unit, give or take the error of a fit."""
_FURTHEST_SCALE = 5.0
"""The limit of `range_scale`."""


def cause_of(
    explanation: Explanation, mounts: Mapping[str, Mount | None], has_heights: bool
) -> Cause:
    """`mounts` are the fixed ones, by sensor. No parameter cures a mount that moves."""
    mistake, sensor, value = explanation.mistake, explanation.sensor, explanation.value
    blanks = {"sensor": sensor, "value": f"{value:#.3g}".rstrip(".")}
    if mistake is Mistake.RANGE_SCALE and not 1 / _FURTHEST_SCALE <= value <= _FURTHEST_SCALE:
        return Cause(Finding.FITS_RANGE_UNIT, blanks | {"unit": _unit(1 / value)})
    if mistake in _PARAMETERS:
        finding, name = _PARAMETERS[mistake]
        return Cause(finding, blanks, {name.format(sensor=sensor): float(f"{value:.4g}")})
    if mistake is Mistake.MAP_SCALE:
        return Cause(Finding.FITS_MAP_SCALE, blanks | {"unit": _unit(value)})
    if mistake is Mistake.SIDEWAYS_SCALE:
        return Cause(Finding.FITS_SIDEWAYS_SCALE, blanks)
    if mistake is Mistake.MIRRORED_MAP:
        return Cause(Finding.FITS_MIRRORED_MAP)
    if mistake is Mistake.SWAPPED_IDS:
        return Cause(Finding.FITS_SWAPPED_IDS, {"ids": " and ".join(map(str, explanation.ids))})
    if mistake is Mistake.MEANINGLESS_IDS:
        return Cause(Finding.FITS_WITHOUT_IDS, blanks, {f"{sensor}.use_ids": False})
    if mistake is Mistake.HEIGHT and not has_heights:
        return Cause(Finding.FITS_HEIGHTS, blanks)
    return _of_mount(explanation, mounts.get(sensor))


def _unit(metres: float) -> str:
    units = (name for name, (low, high) in _UNITS.items() if low < metres < high)
    return next(units, "another unit")


def _of_mount(explanation: Explanation, mount: Mount | None) -> Cause:
    sensor, value = explanation.sensor, explanation.value
    metres, degrees = f"{abs(value):.2f} m", f"{abs(math.degrees(value)):.0f} degrees"
    side = "left" if value > 0 else "right"
    how, change = {
        Mistake.MOUNT_X: (f"{metres} further {'ahead' if value > 0 else 'back'}", {"x": value}),
        Mistake.MOUNT_Y: (f"{metres} further {side}", {"y": value}),
        Mistake.HEIGHT: (f"{metres} {'lower' if value > 0 else 'higher'}", {"z": -value}),
        Mistake.MOUNT_YAW: (f"turned {degrees} to the {side}", {"yaw": value}),
        Mistake.MIRRORED_SCAN: ("upside down, which mirrors its bearings", {"roll": math.pi}),
    }[explanation.mistake]
    values = {} if mount is None else mount.parameters(**change)
    shown = ", ".join(f"{key} {each:g}" for key, each in values.items()) or "where it is"
    cure = {f"{sensor}.mount.{key}": each for key, each in values.items()}
    return Cause(Finding.FITS_MOUNT, {"sensor": sensor, "how": how, "mount": shown}, cure)
