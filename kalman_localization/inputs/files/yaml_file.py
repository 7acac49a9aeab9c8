"""YAML as a tree of text with line numbers.

Scalars stay as they were written, so an id such as `007` or `1:30` is not turned into a number.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple

import yaml

from kalman_localization.errors import InputError
from kalman_localization.inputs.files.text import TextFile, quote

MAX_DEPTH = 32

_LOADER = getattr(yaml, "CSafeLoader", yaml.SafeLoader)
_NULLS = frozenset({"", "~", "null", "Null", "NULL"})


class Node(NamedTuple):
    """A scalar has `text`, a sequence `items`, and a mapping `pairs`, which may repeat a key."""

    line: int
    text: str | None = None
    quoted: bool = False
    items: "list[Node] | None" = None
    pairs: "list[tuple[str, Node]] | None" = None

    @property
    def is_null(self) -> bool:
        """Whether this is a value that was left out."""
        return self.text in _NULLS and not self.quoted


def parse_yaml(file: TextFile, max_nodes: int) -> Node:
    """The file's one document, with at most `max_nodes` values once aliases are expanded."""
    if max(map(file.content.count, ",\n")) > max_nodes:  # Known without the slow parsing.
        raise InputError(f"{file.path}: more than the limit of {max_nodes:,} values")
    events = yaml.parse(file.content, Loader=_LOADER)
    try:
        documents = _TreeBuilder(file, events, max_nodes).documents()
    except yaml.MarkedYAMLError as error:
        raise _syntax_error(file, error) from error
    except yaml.reader.ReaderError as error:
        line = file.content.count("\n", 0, file.content.find(chr(error.character))) + 1
        raise file.error(line, "not valid YAML: it has a control character") from error
    if len(documents) > 1:
        raise file.error(documents[1].line, "a second YAML document starts here; keep one")
    return documents[0] if documents else Node(1, "")


def _syntax_error(file: TextFile, error: yaml.MarkedYAMLError) -> Exception:
    line = error.problem_mark.line if error.problem_mark else 0
    problem = f"not valid YAML: {error.problem}"
    if error.context_mark and error.context_mark.line != line:
        problem += f" ({error.context} from line {error.context_mark.line + 1})"
    nearby = "\n".join(file.content.split("\n", line + 1)[max(line - 1, 0) : line + 1])
    if "\t" in nearby or "\u00a0" in nearby:
        problem += "; use plain spaces, not tabs or non-breaking spaces"
    return file.error(line + 1, problem)


class _TreeBuilder:
    """Builds nodes from parser events, and so stops at a limit without reading the rest."""

    def __init__(self, file: TextFile, events: Iterator[Any], max_nodes: int) -> None:
        self._file = file
        self._events = events
        self._max_nodes = max_nodes
        self._count = 0
        self._deepest = 0
        self._anchors: dict[str, tuple[Node, int, int]] = {}
        """Each anchor's node, how many values it holds, and how many levels."""

    def documents(self) -> list[Node]:
        roots = (self._node(e, 0) for e in self._events if isinstance(e, yaml.NodeEvent))
        return [root for root in roots if not root.is_null]

    def _node(self, event: Any, depth: int) -> Node:
        line = event.start_mark.line + 1
        if isinstance(event, yaml.AliasEvent):
            return self._alias(str(event.anchor), line, depth)
        if event.anchor is None:
            return self._content(event, line, depth)
        count, deepest = self._count, self._deepest
        self._deepest = depth
        node = self._content(event, line, depth)
        self._anchors[event.anchor] = (node, self._count - count, self._deepest - depth)
        self._deepest = max(self._deepest, deepest)
        return node

    def _alias(self, anchor: str, line: int, depth: int) -> Node:
        if anchor not in self._anchors:
            raise self._file.error(line, f"the alias {quote(anchor)} has no anchor before it")
        node, count, levels = self._anchors[anchor]
        self._spend(count, depth + levels, line)
        return node

    def _content(self, event: Any, line: int, depth: int) -> Node:
        self._spend(1, depth, line)
        if isinstance(event, yaml.ScalarEvent):
            return Node(
                line, event.value, bool(event.style) or event.tag == "tag:yaml.org,2002:str"
            )
        children = []
        for child in self._events:
            if isinstance(child, yaml.CollectionEndEvent):
                break
            children.append(self._node(child, depth + 1))
        if isinstance(event, yaml.SequenceStartEvent):
            return Node(line, items=children)
        return Node(line, pairs=self._pairs(children))

    def _pairs(self, children: list[Node]) -> list[tuple[str, Node]]:
        pairs, merged = [], []
        for key, value in zip(children[::2], children[1::2], strict=True):
            if key.text is None:
                raise self._file.error(key.line, "a key must be text, not a list or a mapping")
            if key.text == "<<":
                merged += value.items or [value]
            else:
                pairs.append((key.text, value))
        taken = {name for name, _ in pairs}
        for source in merged:
            added = [pair for pair in source.pairs or () if pair[0] not in taken]
            taken.update(name for name, _ in added)
            pairs += added
        return pairs

    def _spend(self, count: int, depth: int, line: int) -> None:
        self._count += count
        if self._count > self._max_nodes:
            problem = f"more than the limit of {self._max_nodes:,} values, with aliases expanded"
            raise self._file.error(line, problem)
        if depth > self._deepest:
            self._deepest = depth
            if depth > MAX_DEPTH:
                raise self._file.error(line, f"nested deeper than the limit of {MAX_DEPTH} levels")
