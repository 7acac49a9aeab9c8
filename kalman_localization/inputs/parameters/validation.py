"""One parameter, and the check of a value against it."""

import math
import sys
from typing import Any, NamedTuple

from kalman_localization.declaration import Spec
from kalman_localization.errors import InputError
from kalman_localization.inputs.files.text import quote

TYPE_NAMES = {
    bool: "true or false",
    int: "a whole number",
    float: "a number",
    str: "text",
    tuple: "a list of text",
}
_NOT_GIVEN = (None, "None")
"""`ros2 param load` sends the nulls of a dump as that text."""


class ParameterError(InputError):
    """A parameter is unusable. `name` lets the reader of a file add the line."""

    def __init__(self, name: str, problem: str) -> None:
        super().__init__(f"parameter {quote(name)} {problem}")
        self.name = name


class Parameter(NamedTuple):
    """A setting as ROS sees it. `tuple` is a list of text; a default of None is "not given"."""

    type: type
    default: Any
    spec: Spec

    def checked(self, name: str, value: Any) -> Any:
        """`value` in this parameter's type, if it is allowed."""
        if self.default in (None, ()) and isinstance(value, str | None) and value in _NOT_GIVEN:
            return self.default
        if self.spec.is_limit and self.spec.limits and isinstance(value, float):
            low, high = self.spec.limits
            value = high if value == math.inf else low if value == -math.inf and low < 0 else value
        converted = _convert(value, self.type)
        if converted is None:
            problem = f"must be {TYPE_NAMES[self.type]}, not {quote(value)}"
            raise ParameterError(name, problem + _hint(value, self.type))
        choices, limits = self.spec.choices, self.spec.limits
        if choices and converted not in choices:
            allowed = ", ".join(map(repr, choices))
            raise ParameterError(name, f"must be one of {allowed}, not {quote(value)}")
        if limits and not limits[0] <= converted <= limits[1]:
            allowed = f"{limits[0]:.10g} to {limits[1]:.10g} {self.spec.unit}".rstrip()
            raise ParameterError(name, f"must be from {allowed}, not {quote(value)}")
        return converted


def _convert(value: Any, kind: type) -> Any:
    """`value` as `kind`, or None where that would change its meaning."""
    if kind is tuple:
        items = [value] if isinstance(value, str) else value
        is_text = isinstance(items, list | tuple) and all(isinstance(item, str) for item in items)
        return tuple(items) if is_text else None
    if kind in (bool, str):
        return value if isinstance(value, kind) else None
    is_number = isinstance(value, int | float) and not isinstance(value, bool)
    if not is_number or not abs(value) <= sys.float_info.max:
        return None
    return None if kind is int and value % 1 else kind(value)


def _hint(value: Any, kind: type) -> str:
    if isinstance(value, float) and not math.isfinite(value):
        return ": it must be finite"
    if kind is float and isinstance(value, str):
        return ": write it with a decimal point, and without quotes or a unit"
    if kind in (str, tuple) and value is not None:
        return ": put text in quotes"
    return ""
