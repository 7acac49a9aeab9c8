"""Which sections of a parameter file are the localizer's."""

from collections.abc import Iterator

from kalman_localization.errors import InputError
from kalman_localization.inputs.files.text import TextFile, quote
from kalman_localization.inputs.files.yaml_file import Node

PARAMETERS_KEY = "ros__parameters"

_NODE_NAME = "/kalman_localization"
_LAYOUT = f"'/**:' or a node's name, then '{PARAMETERS_KEY}:' with two underscores"

_Section = tuple[str, Node]
"""A node's full name or a pattern for it, and the parameters under it."""


def our_sections(file: TextFile, root: Node, node_name: str | None) -> list[Node]:
    """The `ros__parameters` blocks that apply to the localizer, in the file's order."""
    if not root.pairs:
        raise file.error(root.line, f"not a parameter file: it must start with {_LAYOUT}")
    sections = list(_sections(file, root, ""))
    name = node_name or _localizer_name(file, sections)
    return [block for pattern, block in sections if _matches(pattern, name)]


def other_sections(file: TextFile, root: Node, node_name: str) -> list[str]:
    """The names of the sections that do not apply to this node."""
    return [name for name, _ in _sections(file, root, "") if not _matches(name, node_name)]


def _sections(file: TextFile, node: Node, name: str) -> Iterator[_Section]:
    for key, child in node.pairs or ():
        if key == PARAMETERS_KEY and name:
            yield name, child
        elif child.pairs and key != PARAMETERS_KEY:
            yield from _sections(file, child, f"{name}/{key.strip('/')}")
        else:
            raise file.error(child.line, f"{quote(key)} must be indented under {_LAYOUT}")


def _localizer_name(file: TextFile, sections: list[_Section]) -> str:
    """The node's full name, with none running. A renamed one has a `map_file`, or is alone."""
    names = {name for name, _ in sections}
    if _NODE_NAME in names:
        return _NODE_NAME
    with_map = {name for name, block in sections if "map_file" in dict(block.pairs or ())}
    candidates = {name for name in names if name.endswith(_NODE_NAME)} or with_map
    if not candidates:
        candidates = {_NODE_NAME} if any(_matches(name, _NODE_NAME) for name in names) else names
    for pattern in ("/**", "/*", f"/**{_NODE_NAME}", f"/*{_NODE_NAME}"):
        candidates = candidates - {pattern} or candidates
    if len(candidates) > 1:
        listed = ", ".join(map(quote, sorted(candidates)[:10]))
        raise InputError(f"{file.path}: cannot tell which of {listed} is the localizer; keep one")
    (name,) = candidates
    return name.removesuffix("/**").removesuffix("/*") + _NODE_NAME if name[-1] == "*" else name


def _matches(pattern: str, name: str) -> bool:
    """As in ROS, `*` stands for one part of a name and `**` for any number of parts."""
    parts = name.split("/")
    reached = {0}
    for token in pattern.split("/"):
        if token == "**" and reached:
            reached = set(range(min(reached), len(parts) + 1))
        else:
            reached = {at + 1 for at in reached if at < len(parts) and token in ("*", parts[at])}
    return len(parts) in reached
