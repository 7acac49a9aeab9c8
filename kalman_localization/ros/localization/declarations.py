"""The settings as the node's ROS parameters."""

from collections.abc import Callable, Mapping
from typing import Any

from rcl_interfaces.msg import (
    FloatingPointRange,
    IntegerRange,
    ParameterDescriptor,
    SetParametersResult,
)
from rclpy.node import Node
from rclpy.parameter import Parameter as RosParameter

from kalman_localization.errors import InputError
from kalman_localization.inputs.parameters.schema import (
    describe,
    settings_from,
    split_unknown,
    values_of,
)
from kalman_localization.inputs.parameters.validation import TYPE_NAMES, Parameter, ParameterError
from kalman_localization.inputs.settings import Settings
from kalman_localization.ros.localization.command_line import CommandLine
from kalman_localization.ros.localization.graph import full_name

_SIM_TIME = "use_sim_time"
_READ_ONLY = ("sensors", "autostart")

Apply = Callable[[Settings, list[str], list[str]], None]
"""Takes new settings, the names that were set, and the changed ones that are not live. Refuses with
an InputError."""


class Declarations:
    """Declares every setting, and keeps `settings` in step with the parameters."""

    def __init__(self, node: Node, command_line: CommandLine, apply: Apply) -> None:
        self._node = node
        self._apply = apply
        name = full_name(node.get_namespace(), node.get_name())
        given, places = command_line.parameters(name, self._take_overrides())
        try:
            self._values, self.warnings = split_unknown(given)
            self.settings = settings_from(self._values)
            self._set_sim_time(given.get(_SIM_TIME, False))
        except ParameterError as error:
            place = places.get(error.name)
            raise InputError(f"{place}: {error}" if place else str(error)) from error
        self._described = describe(self.settings.sensors)
        self._declare()
        node.add_on_set_parameters_callback(self._on_set)

    def _take_overrides(self) -> dict[str, Any]:
        """The values that rclpy declared from `-p`. They are declared again, with descriptions."""
        values = {name: p.value for name, p in self._node.get_parameters_by_prefix("").items()}
        for name in values.keys() - {_SIM_TIME, "start_type_description_service"}:
            self._node.undeclare_parameter(name)
        return values

    def _set_sim_time(self, value: Any) -> None:
        if not isinstance(value, bool):
            raise ParameterError(_SIM_TIME, f"must be {TYPE_NAMES[bool]}")
        self._node.set_parameters([RosParameter(_SIM_TIME, value=value)])

    def _declare(self) -> None:
        values = values_of(self.settings)
        for name, parameter in self._described.items():
            value = values.get(name)
            if parameter.type is tuple:
                value = list(value) if value else None  # An empty list has no ROS type.
            descriptor = _descriptor(parameter, read_only=name in _READ_ONLY)
            self._node.declare_parameter(name, value, descriptor, ignore_override=True)

    def _on_set(self, parameters: list[RosParameter]) -> SetParametersResult:
        changes = {p.name: p.value for p in parameters if p.name in self._described}
        try:
            self._change(changes)
        except InputError as error:
            return SetParametersResult(successful=False, reason=str(error))
        return SetParametersResult(successful=True)

    def _change(self, changes: Mapping[str, Any]) -> None:
        for name, value in changes.items():
            if value is None:
                raise ParameterError(name, "cannot be unset")
        values = {**self._values, **changes}
        settings = settings_from(values)
        old, new = values_of(self.settings), values_of(settings)
        changed = [name for name in changes if old.get(name) != new.get(name)]
        if changed or "map_file" in changes:
            not_live = [name for name in changed if not self._described[name].spec.live]
            self._apply(settings, list(changes), not_live)
        self._values, self.settings = values, settings


def _descriptor(parameter: Parameter, read_only: bool) -> ParameterDescriptor:
    spec = parameter.spec
    descriptor = ParameterDescriptor(
        description=spec.full_description + f" [{spec.unit}]" * bool(spec.unit),
        additional_constraints=", ".join(spec.choices) or TYPE_NAMES[parameter.type],
        read_only=read_only,
        dynamic_typing=True,  # Or rclpy would refuse 1 for 1.0. The settings check the type.
    )
    if spec.limits and parameter.type is int:
        low, high = map(int, spec.limits)
        descriptor.integer_range = [IntegerRange(from_value=low, to_value=high)]
    elif spec.limits:
        least, most = map(float, spec.limits)
        descriptor.floating_point_range = [FloatingPointRange(from_value=least, to_value=most)]
    return descriptor
