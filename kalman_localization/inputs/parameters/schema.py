"""Settings as flat ROS parameters, derived from the dataclasses that define them."""

import dataclasses
import difflib
import math
import re
from collections.abc import Iterable, Mapping
from functools import cache
from operator import attrgetter
from typing import Any, get_args, get_origin, get_type_hints

from kalman_localization.declaration import Spec
from kalman_localization.inputs.files.text import quote
from kalman_localization.inputs.parameters.foreign import is_foreign
from kalman_localization.inputs.parameters.sensor_settings import SensorSettings
from kalman_localization.inputs.parameters.validation import Parameter, ParameterError
from kalman_localization.inputs.settings import Settings

MAX_SENSORS = 256

_MAX_WARNINGS = 50
_SENSORS = Parameter(
    tuple,
    tuple(Settings().sensors),
    Spec(
        "The names of the sensors, which you choose. Each name is the prefix of that sensor's "
        "parameters, as in lidar.topic."
    ),
)
_SENSOR_NAME = re.compile(r"[A-Za-z_][A-Za-z0-9_]{0,99}")


def describe(sensor_names: Iterable[str] = _SENSORS.default) -> dict[str, Parameter]:
    """Every parameter of a robot with these sensors, by name."""
    described = {**_describe_group(Settings), "sensors": _SENSORS}
    for sensor in sensor_names:
        described |= _prefixed(sensor, _describe_group(SensorSettings))
    return described


def sensor_names(values: Mapping[str, Any]) -> tuple[str, ...]:
    """The validated `sensors` parameter, on which the other names depend."""
    names = _SENSORS.checked("sensors", values.get("sensors", _SENSORS.default))
    if not 1 <= len(names) <= MAX_SENSORS:
        raise ParameterError("sensors", f"must list 1 to {MAX_SENSORS} names, not {len(names)}")
    for name in names:
        if not _SENSOR_NAME.fullmatch(name):
            problem = "a name has letters, digits and _; the topic goes in <name>.topic"
        elif name in _types(Settings) or is_foreign(name):
            problem = "another parameter has that name"
        elif names.count(name) > 1:
            problem = "it is listed twice"
        else:
            continue
        raise ParameterError("sensors", f"cannot have {quote(name)}: {problem}")
    return names


def split_unknown(values: Mapping[str, Any]) -> tuple[dict[str, Any], list[str]]:
    """The values that are ours, and a warning for each name that is nobody's.

    For the node, which runs on past a misspelling that `settings_from` refuses.
    """
    described = describe(sensor_names(values))
    known = {name: value for name, value in values.items() if name in described}
    strangers = _strangers(values, described)
    warnings = [str(_unknown(name, described)) for name in strangers[:_MAX_WARNINGS]]
    if more := len(strangers) - len(warnings):
        warnings.append(f"{more} more parameters are unknown")
    return known, warnings


def settings_from(values: Mapping[str, Any]) -> Settings:
    """Validated settings from values by flat name. What is absent takes its default."""
    names = sensor_names(values)
    described = describe(names)
    if strangers := _strangers(values, described):
        raise _unknown(strangers[0], described)
    checked = {
        name: described[name].checked(name, value)
        for name, value in values.items()
        if name in described
    }
    for name in names:
        checked[f"{name}.topic"] = checked.get(f"{name}.topic") or name
    for name in ("odom_topic", "global_frame_id"):
        if checked.get(name) == "":
            raise ParameterError(name, "must not be empty")
    place = ("datum.latitude", "datum.longitude")
    if len(given := [name for name in place if checked.get(name) is not None]) == 1:
        raise ParameterError(given[0], f"needs its partner: set both {' and '.join(place)}")
    sensors = {name: _build(SensorSettings, checked, f"{name}.") for name in names}
    return dataclasses.replace(_build(Settings, checked, ""), sensors=sensors)


def values_of(settings: Settings) -> dict[str, Any]:
    """The flat values that give these settings, without those that are not given."""
    values = {**_flatten(settings), "sensors": list(settings.sensors)}
    for name, sensor in settings.sensors.items():
        values |= _prefixed(name, _flatten(sensor))
    return {name: value for name, value in values.items() if value is not None}


def _prefixed(group: str, members: Mapping[str, Any]) -> dict[str, Any]:
    return {f"{group}.{name}": member for name, member in members.items()}


@cache
def _types(group: type) -> dict[str, Any]:
    return get_type_hints(group)


def _describe_group(group: Any) -> dict[str, Parameter]:
    described: dict[str, Parameter] = {}
    for field in dataclasses.fields(group):
        hint = _types(group)[field.name]
        if dataclasses.is_dataclass(hint):
            described |= _prefixed(field.name, _describe_group(hint))
        elif "spec" in field.metadata:
            kind = tuple if get_origin(hint) is tuple else (get_args(hint) or [hint])[0]
            described[field.name] = Parameter(kind, field.default, field.metadata["spec"])
    return described


def _build(group: Any, values: Mapping[str, Any], prefix: str) -> Any:
    arguments = {}
    for name, hint in _types(group).items():
        if dataclasses.is_dataclass(hint):
            arguments[name] = _build(hint, values, f"{prefix}{name}.")
        elif prefix + name in values:
            arguments[name] = values[prefix + name]
    return group(**arguments)


def _flatten(group: Any) -> dict[str, Any]:
    return {name: attrgetter(name)(group) for name in _describe_group(type(group))}


def _strangers(values: Mapping[str, Any], described: Mapping[str, Parameter]) -> list[str]:
    return [name for name in values if name not in described and not is_foreign(name)]


def _unknown(name: str, described: Mapping[str, Parameter]) -> ParameterError:
    """The error for a name that is not ours, with the likeliest intention."""
    members = [other[len(name) + 1 :] for other in described if other.startswith(f"{name}.")]
    if members:
        return ParameterError(name, f"is a group, with keys such as {', '.join(members[:6])}")
    misplaced = [other for other in described if other.endswith(f".{name}")]
    candidates = misplaced or [*described, "use_sim_time"]
    (nearest,) = difflib.get_close_matches(name[:200].lower(), candidates, n=1, cutoff=0.0)
    problem = f"is unknown; the nearest valid name is {nearest!r}"
    group, _, member = name.partition(".")
    if member in _describe_group(SensorSettings):
        problem += f", or add {quote(group)} to 'sensors'"
    return ParameterError(name, problem)


def within_limits(values: Mapping[str, float], settings: Settings) -> dict[str, float]:
    """Learned values as a parameter file may hold them."""
    described = describe(settings.sensors)
    held = {}
    for name, value in values.items():
        low, high = described[name].spec.limits or (-math.inf, math.inf)
        if math.isfinite(value):
            held[name] = float(f"{min(max(value, low), high):.9g}")
    return held
