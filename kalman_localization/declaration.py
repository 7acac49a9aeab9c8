"""A parameter, declared once. Its ROS declaration, its validation and its docs follow from that."""

from dataclasses import dataclass, field
from typing import Any, TypeVar

Value = TypeVar("Value")

NOISE_IS_LEARNED = "and it is only the starting value if adapt_noise is true."
"""How the description of every noise parameter ends."""


@dataclass(frozen=True)
class Spec:
    """What is known of a parameter besides its name, type and default."""

    description: str
    unit: str = ""
    limits: tuple[float, float] | None = None
    choices: tuple[str, ...] = ()
    live: bool = False
    """Whether it may change while the localizer runs."""
    is_limit: bool = False
    """Whether an infinite value means the furthest that `limits` allow."""


def declare(
    default: Value, description: str, unit: str = "", kw_only: bool = False, **constraints: Any
) -> Value:
    """A dataclass field whose metadata holds a `Spec` under "spec".

    A field that joins a released class is `kw_only`, so that the others keep their positions.
    """
    spec = Spec(description, unit, **constraints)
    return field(default=default, kw_only=kw_only, metadata={"spec": spec})
