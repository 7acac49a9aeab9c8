"""Message classes by name."""

from importlib import import_module

from kalman_localization.errors import InputError


def message_class(name: str) -> type:
    """The class for a name such as "sensor_msgs/msg/Range"."""
    package, *_, kind = name.split("/")
    try:
        return getattr(import_module(f"{package}.msg"), kind)
    except (ImportError, AttributeError) as error:
        advice = f"check the spelling, and that the package {package} is installed and sourced"
        raise InputError(f"the message type {name} cannot be imported: {advice}") from error
