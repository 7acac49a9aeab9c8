"""Which of a message's entries are this sensor's, such as `tag_id == 3`."""

import re
from typing import Any

from kalman_localization.errors import InputError
from kalman_localization.inputs.readings.paths import Field
from kalman_localization.inputs.readings.reading import as_unsigned, numeric_id
from kalman_localization.localization.beacons import BeaconId, canonical_id

_CONDITION = re.compile(r"([^=!<>&]+)(?:& *(\d{1,18}) *)?(?:==?([^=]+))?")


class Selection:
    """A path and the value that it must have, perhaps masked. Without one, all but zero will do."""

    def __init__(self, text: str, parameter: str) -> None:
        parts = _CONDITION.fullmatch(text.strip())
        if not parts:
            raise InputError(f"{parameter}: {text!r} is not a condition such as tag_id == 3")
        self.field = Field(parts[1], parameter)
        self._mask = parts[2] and int(parts[2])
        self._text = parts[3] and parts[3].strip().strip("'\"")
        self._wanted = None if self._text is None else canonical_id(self._text)

    def admits(self, choices: tuple[Any, ...]) -> bool:
        """Whether an entry is wanted, given what each alternative path found in it."""
        value = next((each for each in choices if each is not None), None)
        if isinstance(value, bytes):  # As rclpy gives a field of type byte.
            value = int.from_bytes(value, "big")
        if self._mask and value is not None:
            value = int(value) & self._mask
        if self._text is None or value is None:
            return bool(value)
        return self._wanted in _spellings(value) or str(value).lower() == self._text.lower()


def _spellings(value: Any) -> tuple[BeaconId | None, ...]:
    if isinstance(value, str):
        return (canonical_id(value),)
    return numeric_id(value), *as_unsigned([value])
