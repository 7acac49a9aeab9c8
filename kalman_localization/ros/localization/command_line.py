"""The parameters on the node's command line.

Parameter files go through the same reader as in `replay`, not through rcl's. So the two agree on
every file, and a bad one gets a message with its line.
"""

from collections.abc import Mapping, Sequence
from typing import Any

from kalman_localization.errors import InputError
from kalman_localization.inputs.common.causes import Cause
from kalman_localization.inputs.common.checks import listed
from kalman_localization.inputs.common.findings import Finding
from kalman_localization.inputs.parameter_file import read_with_lines, sections_of_others
from kalman_localization.inputs.parameters.foreign import is_foreign

_FILE_FLAG = "--params-file"
_VALUE_FLAGS = ("-p", "--param")


class CommandLine:
    """Takes the parameter files out of `argv`, and leaves the rest `for_rclpy`."""

    def __init__(self, argv: Sequence[str]) -> None:
        self.for_rclpy: list[str] = []
        self.unused_files: list[Cause] = []
        """The files in which `parameters` found sections for other nodes only."""
        self._sources: list[tuple[str, str]] = []
        words = iter(argv)
        for word in words:
            if word != _FILE_FLAG and word not in _VALUE_FLAGS:
                self.for_rclpy.append(word)
                continue
            operand = next(words, None)
            if operand is None:
                raise InputError(f"{word} needs a value")
            if word != _FILE_FLAG:
                if "--ros-args" not in self.for_rclpy:
                    raise InputError(f"put --ros-args before {word}")
                self.for_rclpy += [word, operand]
            self._sources.append((word, operand))

    def parameters(
        self, node_name: str, overrides: Mapping[str, Any]
    ) -> tuple[dict[str, Any], dict[str, str]]:
        """The values for this node, and the place where each was given. The last one wins.

        `overrides` are the `-p` values, as rclpy parsed them.
        """
        values: dict[str, Any] = {}
        places: dict[str, str] = {}
        for flag, operand in self._sources:
            if flag == _FILE_FLAG:
                found, lines = read_with_lines(operand, node_name)
                values |= found
                # A section for all nodes that sets only use_sim_time is not the localizer's.
                if all(map(is_foreign, found)) and (
                    others := sections_of_others(operand, node_name)
                ):
                    blanks = {"file": operand, "node": node_name, "sections": listed(others)}
                    self.unused_files.append(Cause(Finding.NO_SECTION, blanks))
                places |= {name: f"{operand}, line {line}" for name, line in lines.items()}
            elif (name := operand.partition(":=")[0].rpartition(":")[2]) in overrides:
                values[name], places[name] = overrides[name], "command line"
        return values, places
