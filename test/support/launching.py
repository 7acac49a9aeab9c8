"""`ros2 launch` against a stand-in install of this checkout."""

import os
import sys
from pathlib import Path

from benchmarks.wire.domain import NODE

ROOT = Path(__file__).parents[2]
PACKAGE = "kalman_localization"


def write_script(path, text):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(f"#!/bin/sh\n{text}\n")
    path.chmod(0o755)


def launcher(wire, tmp_path):
    """Installs into `tmp_path / "install"`, and gives a function that starts a launch file."""
    prefix = tmp_path / "install"
    (index := prefix / "share/ament_index/resource_index/packages").mkdir(parents=True)
    (index / PACKAGE).touch()
    (prefix / "share" / PACKAGE).symlink_to(ROOT)
    write_script(
        prefix / "lib" / PACKAGE / "localization_node", f'exec {sys.executable} -m {NODE} "$@"'
    )
    for variable, path in {"AMENT_PREFIX_PATH": prefix, "PATH": prefix / "bin"}.items():
        wire.environment[variable] = os.pathsep.join(filter(None, [str(path), os.getenv(variable)]))
    (tmp_path / "ros2_main.py").write_text("from ros2cli.cli import main\nraise SystemExit(main())")
    wire.environment["PYTHONPATH"] = os.pathsep.join([str(tmp_path), *sys.path])

    def start(file, **arguments):
        given = (f"{name}:={value}" for name, value in arguments.items())
        process = wire.start("ros2_main", "launch", "-n", ROOT / "launch" / file, *given)
        wire.callback(lambda: process.popen.poll() is None and process.stop())
        return process

    return start
