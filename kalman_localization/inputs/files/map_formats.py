"""Which format a map is in. Its content decides, and its name only where that leaves a doubt."""

import re
from pathlib import Path

from kalman_localization.errors import InputError
from kalman_localization.inputs.files.map_tables import MapTable, csv_table
from kalman_localization.inputs.files.map_yaml import yaml_table
from kalman_localization.inputs.files.tag_lists import tag_list
from kalman_localization.inputs.files.tagslam_poses import tagslam_poses
from kalman_localization.inputs.files.text import MEGABYTE, FilePath, TextFile
from kalman_localization.inputs.files.wpilib_layout import wpilib_layout, wpilib_table
from kalman_localization.inputs.files.yaml_file import parse_yaml

MAX_YAML_BYTES = 16 * MEGABYTE
MAX_YAML_VALUES = 1_500_000

_COMMENTS = r"(?:[ \t]*(?:#.*)?\n){0,200}"
_JSON_START = re.compile(r'\s*(\{\s*"|\[\s*[{\[])')
_YAML_START = re.compile(_COMMENTS + r"(?:---\n|- +[{\w]+:|\[\s*\{|beacons: *\n)")
_YAML_LIST = re.compile(r"^\w+: *(?:#.*)?\n" + _COMMENTS + r" *- +(?:\[|\{?\w+:)", re.M)
"""A key with a list below it, which may come after other keys."""
_SEARCHED = 100_000
"""Characters in which such a list is looked for."""


def has_yaml_suffix(path: FilePath) -> bool:
    """Whether the name says YAML, of which JSON is a part."""
    return Path(path).suffix.lower() in (".yaml", ".yml", ".json")


def map_table(file: TextFile) -> MapTable:
    """The beacons of a file in any format."""
    if tags := tag_list(file):
        return tags
    if _JSON_START.match(file.content):
        file = file._replace(content=file.content.replace("\t", " "))  # YAML forbids tabs.
    elif not _is_yaml(file):
        may_be_wpilib = "rotation" in file.content[:_SEARCHED].lower()
        return (may_be_wpilib and wpilib_table(file)) or csv_table(file)
    if len(file.content) > MAX_YAML_BYTES:
        limit = f"{MAX_YAML_BYTES // MEGABYTE} MB"
        raise InputError(f"{file.path}: larger than the limit of {limit} for YAML; use CSV")
    root = parse_yaml(file, MAX_YAML_VALUES)
    return wpilib_layout(file, root) or tagslam_poses(file, root) or yaml_table(file, root)


def _is_yaml(file: TextFile) -> bool:
    by_content = _YAML_START.match(file.content) or _YAML_LIST.search(file.content, 0, _SEARCHED)
    return bool(by_content) or has_yaml_suffix(file.path)
