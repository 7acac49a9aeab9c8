"""The pose and calibration that outlive a restart."""

import json
import sys
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from kalman_localization.errors import InputError
from kalman_localization.inputs.common.datum import Datum
from kalman_localization.inputs.files.text import (
    MEGABYTE,
    FilePath,
    quote,
    read_text,
    write_atomically,
)
from kalman_localization.inputs.settings import MAX_COORDINATE
from kalman_localization.localization.results import Calibrated, PoseCovariance
from kalman_localization.localization.se2 import Pose

FORMAT_VERSION = 2
MAX_BYTES = MEGABYTE
_SWEEP_KEYS = ("sensor", "direction", "stamp")


class SavedMap(NamedTuple):
    """The map that a pose is in."""

    file: str
    started_with: str
    """The `map_file` that the node was started with. It may have changed floors since."""


class SavedState(NamedTuple):
    """The base in `global_frame`, and the calibration by parameter name."""

    pose: Pose
    covariance: PoseCovariance
    calibration: Mapping[str, Calibrated]
    global_frame: str
    configured: Mapping[str, float] = {}
    """The parameters and the anchors that all this was learned with. Format 1 has none."""
    range_offsets: Mapping[tuple[str, str], Calibrated] = {}
    """By sensor and anchor."""
    sweeps: Mapping[str, tuple[str, str]] = {}
    """By lidar: the direction of its sweep, and the moment of its stamp."""
    datum: Datum | None = None
    map: SavedMap | None = None


def save_state(path: FilePath, state: SavedState) -> None:
    """Replace the file in one step. A state that could not be loaded leaves the old one."""
    document = {
        "format_version": FORMAT_VERSION,
        "global_frame": state.global_frame,
        "pose": state.pose._asdict(),
        "covariance": state.covariance._asdict(),
        "calibration": {name: value._asdict() for name, value in state.calibration.items()},
        "configured": dict(state.configured),
        "range_offsets": [
            {"sensor": sensor, "id": anchor, **offset._asdict()}
            for (sensor, anchor), offset in state.range_offsets.items()
        ],
        "sweeps": [
            {"sensor": sensor, "direction": direction, "stamp": stamp}
            for sensor, (direction, stamp) in state.sweeps.items()
        ],
        "datum": state.datum and state.datum._asdict(),
        "map": state.map and state.map._asdict(),
    }
    _state_from(path, document)
    write_atomically(path, json.dumps(document, indent=2) + "\n")


def load_state(path: FilePath) -> SavedState:
    """Read what `save_state` wrote."""
    file = read_text(path, MAX_BYTES)
    try:
        document = json.loads(file.content)
    except json.JSONDecodeError as error:
        raise file.error(error.lineno, f"not a saved state: {error.msg}") from error
    except (RecursionError, ValueError) as error:
        raise InputError(f"{path}: not a saved state: nesting or a number is too large") from error
    return _state_from(path, document)


def _state_from(path: FilePath, document: Any) -> SavedState:
    if not isinstance(document, dict) or "format_version" not in document:
        raise InputError(f"{path}: not a saved state: it has no 'format_version'")
    if document["format_version"] not in (1, FORMAT_VERSION):
        version = quote(document["format_version"])
        raise InputError(f"{path}: format version {version}; this release reads 1 and 2")
    frame, entries = document.get("global_frame"), document.get("calibration")
    if not isinstance(frame, str) or not isinstance(entries, dict):
        raise InputError(f"{path}: 'global_frame' or 'calibration' is missing or malformed")
    state = SavedState(
        _numbers(path, document, "pose", Pose),
        _numbers(path, document, "covariance", PoseCovariance),
        {name: _numbers(path, entries, name, Calibrated) for name in entries},
        frame,
        _configured(path, document),
        {
            (sensor, anchor): _numbers(path, {"range_offsets": entry}, "range_offsets", Calibrated)
            for entry, sensor, anchor in _entries(path, document, "range_offsets", "sensor", "id")
        },
        {
            sensor: (direction, stamp)
            for _, sensor, direction, stamp in _entries(path, document, "sweeps", *_SWEEP_KEYS)
        },
        _numbers(path, document, "datum", Datum) if document.get("datum") else None,
        _map(path, document),
    )
    _check_ranges(path, state)
    return state


def _map(path: FilePath, document: dict[str, Any]) -> SavedMap | None:
    if not (entry := document.get("map")):
        return None
    ((_, *files),) = _entries(path, {"map": [entry]}, "map", *SavedMap._fields)
    return SavedMap(*files)


def _configured(path: FilePath, document: dict[str, Any]) -> dict[str, float]:
    values = document.get("configured", {})
    if not isinstance(values, dict) or not all(isinstance(v, int | float) for v in values.values()):
        raise InputError(f"{path}: 'configured' must give a number for each name")
    return values


def _entries(path: FilePath, document: dict[str, Any], name: str, *keys: str) -> list[Any]:
    """Each entry of the list under `name`, followed by its text under these keys."""
    entries = document.get(name, [])
    if not isinstance(entries, list) or not all(
        isinstance(entry, dict) and isinstance(entry.get(key), str)
        for entry in entries
        for key in keys
    ):
        raise InputError(f"{path}: '{name}' must be a list of entries with {', '.join(keys)}")
    return [(entry, *map(entry.get, keys)) for entry in entries]


def _numbers(path: FilePath, parent: dict[str, Any], name: str, record: Any) -> Any:
    """The named tuple of finite numbers under `name`."""
    entry = parent.get(name)
    for key in record._fields:
        value = entry.get(key) if isinstance(entry, dict) else None
        if not isinstance(value, int | float) or not abs(value) <= sys.float_info.max:
            raise InputError(f"{path}: {quote(f'{name}.{key}')} is {quote(value)}, not a number")
    return record(*(float(parent[name][key]) for key in record._fields))


def _check_ranges(path: FilePath, state: SavedState) -> None:
    if max(map(abs, state.pose)) > MAX_COORDINATE:
        raise InputError(f"{path}: 'pose' is beyond the limit of {MAX_COORDINATE:g} m")
    if state.datum and not (abs(state.datum.latitude) <= 90 and abs(state.datum.altitude) < 1e6):
        raise InputError(f"{path}: 'datum' is no place on the globe")
    variances = np.linalg.eigvalsh(state.covariance.rows())
    if not -1e-9 * variances[-1] <= variances[0] <= variances[-1] <= MAX_COORDINATE**2:
        raise InputError(f"{path}: 'covariance' has a negative or an absurd variance")
    for name, (_, std) in (*state.calibration.items(), *state.range_offsets.items()):
        if std < 0:
            raise InputError(f"{path}: {quote(name)} has a negative 'std'")
