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
    is_limit: bool = False
    """Whether an infinite value means the furthest that `limits` allow."""
    learned_with: str = ""
    """The switch with which the localizer learns it."""
    is_of_mount: bool = False

    @property
    def full_description(self) -> str:
        """With what many parameters have in common, for a reader who sees only this one."""
        text = self.description
        if self.learned_with:
            text += f" It is only the starting value if {self.learned_with} is true."
        if self.is_of_mount:
            text += " If any value of this mount is set, TF is not used and the others are 0."
        return text


def declare(
    default: Value, description: str, unit: str = "", kw_only: bool = False, **constraints: Any
) -> Value:
    """A dataclass field whose metadata holds a `Spec` under "spec".

    A field that joins a released class is `kw_only`, so that the others keep their positions.
    """
    spec = Spec(description, unit, **constraints)
    return field(default=default, kw_only=kw_only, metadata={"spec": spec})
