"""Paths to the fields of a message, such as `results[0].pose|bbox.center`."""

import array
import math
import re
from typing import Any

import numpy as np

from kalman_localization.errors import InputError

_WORD = r"[A-Za-z]\w*"
_NAME = rf"{_WORD}(\[(\d{{1,9}}|max {_WORD}(\.{_WORD})*)\])?"
_PATH = re.compile(rf"-?/?({_NAME}(\.{_NAME})*|\.)")
_STEP = re.compile(r"\[(\d+)\]|(\w+)(?:\[max ([\w.]+)\])?")


def is_array(value: Any) -> bool:
    """Whether a field is an array, in any of the forms that rclpy and rosbags use."""
    return isinstance(value, (list, tuple, np.ndarray, array.array))


class Path:
    """One way to a value. A leading "/" starts at the message, and a leading "-" negates."""

    def __init__(self, text: str, parameter: str) -> None:
        text = text.strip()
        if not _PATH.fullmatch(text):
            raise InputError(f"{parameter}: {text!r} is not a field path such as results[0].pose")
        self.negated = text.startswith("-")
        self.from_message = text.lstrip("-").startswith("/")
        steps = _STEP.findall(text)
        self._steps = [name or int(index) for index, name, _ in steps]
        self._scores = {at: Path(by, parameter) for at, (_, _, by) in enumerate(steps) if by}

    def follow(self, value: Any, start: int = 0) -> Any:
        """The value at the end; a list, past an array with no index; None, past a short array."""
        for position in range(start, len(self._steps)):
            step = self._steps[position]
            if isinstance(step, int):
                if step >= len(value):
                    return None
                value = value[step]
            elif is_array(value):
                return [self.follow(item, position) for item in value]
            elif position in self._scores and hasattr(value, step):
                value = _best(getattr(value, step), self._scores[position].follow(value))
                if value is None:
                    return None
            elif hasattr(value, step):
                value = getattr(value, step)
            else:
                raise AttributeError(f"no field {step} among {_field_names(value)}")
        return value


def _best(items: Any, scores: Any) -> Any:
    """The item with the highest score; the first, if the scores are equal or left out."""
    if len(scores) != len(items):
        return items[0] if len(items) else None
    ranks = [-math.inf if math.isnan(score) else score for score in scores]
    return items[ranks.index(max(ranks))] if ranks else None


def _field_names(value: Any) -> str:
    slots = getattr(value, "get_fields_and_field_types", None)
    names = slots() if slots else getattr(value, "__dict__", ())
    return ", ".join(name for name in names if not name.startswith("_")) or "none"


class Field:
    """A parameter's paths: alternatives separated by "|", for types that differ by version."""

    def __init__(self, text: str, parameter: str) -> None:
        self.parameter = parameter
        self._paths = [Path(part, parameter) for part in text.split("|")]

    def read(self, message: Any, entries: Any = None) -> list[Any]:
        """What each alternative that exists gives: from each of `entries`, or from the message."""
        found, problems = [], []
        for path in self._paths:
            try:
                if entries is None or path.from_message:
                    value = path.follow(message)
                else:
                    value = [path.follow(entry) for entry in entries]
            except AttributeError as error:
                problems.append(error)
            else:
                found.append(
                    np.negative(np.array(value, float)).tolist() if path.negated else value
                )
        if not found:
            raise InputError(f"{self.parameter}: {problems[0]}")
        return found
