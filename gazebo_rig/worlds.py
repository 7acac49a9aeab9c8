"""Writes the worlds in gazebo/ from their shared parts: `python -m gazebo_rig.worlds`.

Gazebo Harmonic does not look for an included file beside the world. Each world is therefore whole,
and runs from any folder with no environment variable.
"""

from pathlib import Path
from string import Template
from textwrap import indent

from gazebo_rig.robots import FOLDER

_PARTS = Path(__file__).with_name("world_parts")
_WORLDS = {
    "world.sdf": ("reflectors", ["differential_base", "lidar"]),
    "tags.sdf": ("tags", ["differential_base", "camera_and_imu", "gnss"]),
    "skid_steer.sdf": ("skid_steer", ["skid_steer_base", "lidar"]),
}


def worlds() -> dict[str, str]:
    """The text of each world, by its file's name."""
    template = Template((_PARTS / "world.xml").read_text())
    return {
        file: template.substitute(name=name, room=_joined(["room"]), robot=_joined(parts))
        for file, (name, parts) in _WORLDS.items()
    }


def _joined(parts: list[str]) -> str:
    text = "".join((_PARTS / f"{part}.xml").read_text() for part in parts)
    return indent(text, " " * 6).rstrip()


if __name__ == "__main__":
    for file, text in worlds().items():
        (FOLDER / file).write_text(text)
