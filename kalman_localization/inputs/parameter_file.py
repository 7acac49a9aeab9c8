"""ROS parameter files, read without ROS."""

import os
import re
from collections.abc import Iterator, Mapping
from typing import Any

import yaml

from kalman_localization.errors import InputError
from kalman_localization.inputs.files.text import (
    MEGABYTE,
    FilePath,
    TextFile,
    quote,
    read_text,
    write_atomically,
)
from kalman_localization.inputs.files.yaml_file import Node, parse_yaml
from kalman_localization.inputs.parameters.schema import settings_from
from kalman_localization.inputs.parameters.sections import (
    PARAMETERS_KEY,
    other_sections,
    our_sections,
)
from kalman_localization.inputs.parameters.validation import ParameterError
from kalman_localization.inputs.settings import Settings

MAX_BYTES = 4 * MEGABYTE
MAX_VALUES = 50_000

_BOOLEANS = {
    spelling: value
    for value, words in ((True, "true yes on y"), (False, "false no off n"))
    for word in words.split()
    for spelling in (word, word.title(), word.upper())
}
_INTEGER = re.compile(r"[-+]?[0-9]{1,19}")
_HEXADECIMAL = re.compile(r"0[xX][0-9a-fA-F]{1,16}")
_FLOAT = re.compile(r"[-+]?([0-9]+(\.[0-9]*)?|\.[0-9]+)([eE][-+]?[0-9]+)?")
_NOT_FINITE = re.compile(r"[-+]?\.(inf|Inf|INF)|\.(nan|NaN|NAN)")
_PACKAGE_SHARE = re.compile(r"\$\(find-pkg-share +['\"]?([\w-]+)['\"]? *\)")


def read_parameters(path: FilePath) -> dict[str, Any]:
    """The localizer's values in a parameter file, by flat name. They are not validated."""
    return read_with_lines(path)[0]


def load_settings(path: FilePath) -> Settings:
    """The validated settings in a parameter file."""
    values, lines = read_with_lines(path)
    try:
        return settings_from(values)
    except ParameterError as error:
        raise InputError(f"{path}, line {lines[error.name]}: {error}") from error


def write_parameters(path: FilePath, values: Mapping[str, Any]) -> None:
    """Write flat values as a file that ROS applies under any node name."""
    tree: dict[str, Any] = {}
    for name, value in values.items():
        # ROS can load neither a null nor an empty list, and for both the default is meant.
        if value is None or (isinstance(value, list | tuple) and not value):
            continue
        *groups, key = name.split(".")
        branch = tree
        for group in groups:
            branch = branch.setdefault(group, {})
        branch[key] = value
    write_atomically(path, "\n".join(_lines({"/**": {PARAMETERS_KEY: tree}}, "")) + "\n")


def format_value(value: Any) -> str:
    """A value as YAML that ROS reads with the same type: text is always quoted."""
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(format_value, value))}]"
    plain = value.item() if hasattr(value, "item") else value  # numpy's scalars
    style = '"' if isinstance(plain, str) else None
    text = yaml.safe_dump(plain, default_style=style, allow_unicode=True, width=2**30)
    return text.partition("\n")[0]


def _lines(tree: Mapping[str, Any], indent: str) -> Iterator[str]:
    for key, value in tree.items():
        if isinstance(value, dict):
            yield f"{indent}{key}:"
            yield from _lines(value, indent + "  ")
        else:
            yield f"{indent}{key}: {format_value(value)}"


def read_with_lines(
    path: FilePath, node_name: str | None = None
) -> tuple[dict[str, Any], dict[str, int]]:
    """The values, and the line of each. A running node gives its fully qualified name.

    A later section overrides an earlier one.
    """
    file = read_text(path, MAX_BYTES)
    values, lines = {}, {}
    for section in our_sections(file, parse_yaml(file, MAX_VALUES), node_name):
        for name, node in _leaves(file, section).items():
            values[name], lines[name] = _value(file, name, node), node.line
    file.check_letters((lines[name], str(value)) for name, value in values.items())
    if isinstance(values.get("map_file"), str) and values["map_file"]:
        values["map_file"] = _locate(values["map_file"], path)
    return values, lines


def sections_of_others(path: FilePath, node_name: str) -> list[str]:
    """The names in a parameter file that do not mean this node."""
    file = read_text(path, MAX_BYTES)
    return other_sections(file, parse_yaml(file, MAX_VALUES), node_name)


def _locate(map_file: str, parameter_file: FilePath) -> str:
    """A relative path means the working directory, as in the node, or else beside the file."""
    path = os.path.expanduser(_PACKAGE_SHARE.sub(_package_share, map_file))
    beside = os.path.join(os.path.dirname(os.path.abspath(parameter_file)), path)
    return beside if not os.path.exists(path) and os.path.exists(beside) else path


def _package_share(substitution: re.Match[str]) -> str:
    """As the ament index finds it, without needing ROS. What is not found stays as it is."""
    package = substitution[1]
    for prefix in filter(None, os.environ.get("AMENT_PREFIX_PATH", "").split(os.pathsep)):
        if os.path.exists(f"{prefix}/share/ament_index/resource_index/packages/{package}"):
            return f"{prefix}/share/{package}"
    return substitution[0]


def _leaves(file: TextFile, section: Node) -> dict[str, Node]:
    if section.pairs is None and not section.is_null:
        raise file.error(section.line, f"'{PARAMETERS_KEY}' must hold 'name: value' lines")
    leaves: dict[str, Node] = {}
    for name, node in _walk(section, ""):
        first = leaves.setdefault(name, node)
        if first is not node and _value(file, name, first) != _value(file, name, node):
            raise file.error(node.line, f"{quote(name)} has another value on line {first.line}")
    return leaves


def _walk(group: Node, prefix: str) -> Iterator[tuple[str, Node]]:
    for key, node in group.pairs or ():
        if node.pairs is not None:
            yield from _walk(node, f"{prefix}{key}.")
        elif not (node.is_null and node.text):  # `ros2 param dump` writes null for "not given".
            yield prefix + key, node


def _value(file: TextFile, name: str, node: Node) -> Any:
    """A value with the type that ROS gives it, by which `1e-3` is a number."""
    if node.items is not None:
        return [_value(file, name, item) for item in node.items]
    if node.text is None or node.is_null:
        hint = "; a decimal comma inside {} or [] splits a number" if name[-1:].isdigit() else ""
        raise file.error(node.line, f"{quote(name)} has no value{hint}")
    text = node.text
    if node.quoted:
        return text
    if _INTEGER.fullmatch(text):
        return int(text)
    if _HEXADECIMAL.fullmatch(text):
        return int(text, 16)
    if _NOT_FINITE.fullmatch(text):
        return float(text.replace(".", ""))
    return float(text) if _FLOAT.fullmatch(text) else _BOOLEANS.get(text, text)
