"""Stamps and frame names, as every kind of message carries them."""

from typing import Any


def frame_name(name: str) -> str:
    """A frame's name without the leading slash that ROS 1 allowed."""
    return name.lstrip("/")


def stamp_in_nanoseconds(stamp: float, message: Any) -> int:
    """`stamp` with the digits that a float loses, if it is the message's own."""
    if stamp and read_header(message)[0] == stamp:
        return int(message.header.stamp.sec) * 10**9 + int(message.header.stamp.nanosec)
    return round(stamp * 1e6) * 1000


def read_header(message: Any) -> tuple[float, str]:
    """The stamp in seconds and the frame: 0 and "" where the message has no header."""
    header = getattr(message, "header", None)
    if header is None:
        return 0.0, ""
    stamp = header.stamp
    return stamp.sec + stamp.nanosec / 1e9, frame_name(header.frame_id)
