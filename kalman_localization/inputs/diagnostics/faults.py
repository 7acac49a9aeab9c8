"""A check's message taken apart again, so that logs can tell a new fault from a repeated one."""

import re
from functools import cache, lru_cache
from string import Formatter

from kalman_localization.inputs.diagnostics.checks import Check
from kalman_localization.inputs.diagnostics.findings import Finding

_BETWEEN_FAULTS = re.compile(r"; (?=[A-Z])")


def faults_of(check: Check) -> dict[str, str]:
    """Each fault's message by its kind, which stays the same whatever ids or values it names."""
    messages = _BETWEEN_FAULTS.split(check.message) if check.level else []
    return {_kind(message): message for message in messages}


@lru_cache(maxsize=256)
def _kind(message: str) -> str:
    matches = (name for name, pattern in _patterns() if pattern.fullmatch(message))
    return next(matches, message.partition(": ")[0])


@cache
def _patterns() -> list[tuple[str, re.Pattern[str]]]:
    """The wordiest first, since a short finding's blank could swallow the rest of a longer one."""
    patterns = {
        finding.name: "".join(
            re.escape(words) + (".*" if blank else "")
            for words, blank, _, _ in Formatter().parse(finding.text)
        )
        for finding in Finding
    }
    ordered = sorted(patterns.items(), key=lambda item: -len(item[1]))
    return [(name, re.compile(pattern, re.S)) for name, pattern in ordered]
