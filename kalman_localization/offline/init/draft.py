"""The parameter file as it takes shape, with a word on where each value came from."""

import textwrap
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from kalman_localization.inputs.parameter_file import format_value
from kalman_localization.inputs.parameters.sections import PARAMETERS_KEY

_WIDTH = 100
"""Characters in a line of comment."""


class Entry(NamedTuple):
    """A parameter's value and its comment."""

    value: Any
    comment: str = ""
    is_guess: bool = False


@dataclass
class Group:
    """Parameters by flat name: the robot's own, or one sensor's without its name."""

    entries: dict[str, Entry] = field(default_factory=dict)

    def set(self, name: str, value: Any, comment: str = "") -> None:
        """A value that the bag shows."""
        self.entries[name] = Entry(value, comment)

    def guess(self, name: str, value: Any, comment: str) -> None:
        """A value that the user should check."""
        self.entries[name] = Entry(value, comment, is_guess=True)

    @property
    def values(self) -> dict[str, Any]:
        """Without the comments."""
        return {name: entry.value for name, entry in self.entries.items()}


@dataclass
class Draft(Group):
    """The whole file."""

    sensors: dict[str, Group] = field(default_factory=dict)
    left_out: dict[str, str] = field(default_factory=dict)
    """Why each topic that might have been used is not."""
    warnings: list[str] = field(default_factory=list)

    @property
    def all_entries(self) -> dict[str, Entry]:
        """By the parameters' full names."""
        entries = self.entries | {"sensors": Entry(list(self.sensors))}
        for sensor, group in self.sensors.items():
            entries |= {f"{sensor}.{name}": entry for name, entry in group.entries.items()}
        return entries

    @property
    def parameters(self) -> dict[str, Any]:
        """As reading the file would give them."""
        return {name: entry.value for name, entry in self.all_entries.items()}

    def as_yaml(self, heading: str) -> str:
        """The file's text."""
        tree: dict[str, Any] = {}
        for name, entry in self.all_entries.items():
            *groups, key = name.split(".")
            branch = tree
            for group in groups:
                branch = branch.setdefault(group, {})
            branch[key] = entry
        lines = [*_comment(heading, ""), *_lines({"/**": {PARAMETERS_KEY: tree}}, "")]
        for topic, why in self.left_out.items():
            lines += _comment(f"Left out {topic}: {why}.", "")
        return "\n".join(lines) + "\n"


def _lines(tree: dict[str, Any], indent: str) -> Iterator[str]:
    for key, item in tree.items():
        if isinstance(item, Entry):
            yield from _comment("GUESS: " * item.is_guess + item.comment, indent)
            yield f"{indent}{key}: {format_value(item.value)}"
        else:
            yield f"{indent}{key}:"
            yield from _lines(item, indent + "  ")


def _comment(text: str, indent: str) -> list[str]:
    """Names from the bag stay comments, whatever characters they have."""
    plain = "".join(letter if letter.isprintable() else " " for letter in text)
    lines = textwrap.wrap(plain, _WIDTH - len(indent) - 2, break_long_words=False)
    return [f"{indent}# {line}" for line in lines]
