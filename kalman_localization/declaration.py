"""A parameter, declared once. Its ROS declaration, its validation and its docs follow from that."""

from dataclasses import dataclass, field
from typing import Any, TypeVar

Value = TypeVar("Value")


@dataclass(frozen=True)
class Spec:
    """What is known of a parameter besides its name, type and default."""

    description: str
    unit: str = ""
    limits: tuple[float, float] | None = None
    choices: tuple[str, ...] = ()
    live: bool = False
    """Whether it may change while the localizer runs."""


def declare(default: Value, description: str, unit: str = "", **constraints: Any) -> Value:
    """A dataclass field whose metadata holds a `Spec` under "spec"."""
    return field(default=default, metadata={"spec": Spec(description, unit, **constraints)})
