"""Beacon localization for mobile robots. docs/reference/python.md shows how to use it without ROS.

The names below are imported when they are first used. The executables import this package too, and
must settle numpy's threads and answer `--help` before they pay for numpy.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from kalman_localization.errors import InputError
    from kalman_localization.inputs.map_file import read_map
    from kalman_localization.localization.beacons import BeaconMap
    from kalman_localization.localization.localizer import Localizer
    from kalman_localization.localization.options import OdometryOptions, Options, SensorOptions
    from kalman_localization.localization.results import Estimate, PoseCovariance, State
    from kalman_localization.localization.scan import Fix, Scan, Tags
    from kalman_localization.localization.se2 import Pose

__all__ = [
    "BeaconMap",
    "Estimate",
    "Fix",
    "InputError",
    "Localizer",
    "OdometryOptions",
    "Options",
    "Pose",
    "PoseCovariance",
    "Scan",
    "SensorOptions",
    "State",
    "Tags",
    "read_map",
]

_MODULES = {
    "errors": ("InputError",),
    "inputs.map_file": ("read_map",),
    "localization.beacons": ("BeaconMap",),
    "localization.localizer": ("Localizer",),
    "localization.options": ("OdometryOptions", "Options", "SensorOptions"),
    "localization.results": ("Estimate", "PoseCovariance", "State"),
    "localization.scan": ("Fix", "Scan", "Tags"),
    "localization.se2": ("Pose",),
}


def __getattr__(name: str) -> Any:
    for module, names in _MODULES.items():
        if name in names:
            return getattr(import_module(f"{__name__}.{module}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
