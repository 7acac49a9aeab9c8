"""The parameter file and map that a command is given."""

import dataclasses
import os
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from kalman_localization.errors import InputError
from kalman_localization.inputs.parameter_file import load_settings, read_parameters
from kalman_localization.inputs.sensors.catalog import needs_map
from kalman_localization.inputs.settings import Settings


def settings_with_map(parameter_file: Path, map_file: Path | None, needed: bool = True) -> Settings:
    """The file's settings, with `--map` in place of its `map_file`."""
    settings = load_settings(parameter_file)
    if map_file is not None:
        return dataclasses.replace(settings, map_file=os.path.expanduser(map_file))
    if (
        needed
        and not (settings.map_file or settings.mapping)
        and needs_map(settings.sensors.values())
    ):
        raise InputError(f"{parameter_file}: no map: set map_file there, or give --map")
    return settings


def portable_parameters(parameter_file: Path, settings: Settings) -> dict[str, Any]:
    """The file's values, such that a copy in another folder still finds the map."""
    located = {"map_file": os.path.abspath(settings.map_file)} if settings.map_file else {}
    return {**read_parameters(parameter_file), **located}


def refuse_to_overwrite(results: Iterable[Path], *inputs: str | Path | None) -> None:
    """Stop before a result replaces an input."""
    written = {os.path.realpath(path) for path in results}
    for path in inputs:
        if path and os.path.realpath(path) in written:
            raise InputError(f"{path}: the results would replace this input; choose another --out")


def report_beside(result: Path) -> Path:
    """Where the report of a single result file goes."""
    if not result.name or result.suffix.lower() == ".html":
        raise InputError(f"{result}: --out must name a file, and its report takes the .html name")
    return result.with_suffix(".html")
