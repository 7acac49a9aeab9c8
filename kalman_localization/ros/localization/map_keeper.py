"""The node's map: which file is in use, and writing what mapping has made of it."""

import filecmp
import itertools
import os
import shutil
from importlib import import_module
from pathlib import Path

from kalman_localization.errors import InputError
from kalman_localization.inputs.common.checks import Check, check, listed
from kalman_localization.inputs.common.datum import Datum
from kalman_localization.inputs.common.findings import Finding
from kalman_localization.inputs.map_file import map_of, write_map
from kalman_localization.inputs.saved_state import SavedMap
from kalman_localization.inputs.sensors.catalog import needs_map
from kalman_localization.inputs.settings import Settings
from kalman_localization.localization.beacons import BeaconMap
from kalman_localization.localization.localizer import Localizer

_USUAL_OUTPUT = "beacons.csv"


class MapKeeper:
    """A file that was there before the node wrote to it is first copied."""

    def __init__(self, settings: Settings) -> None:
        self._started_with = self.file = _absolute(settings.map_file)
        self._output, self._is_mapping = _absolute(settings.map_output), settings.mapping
        self._written: set[str] = set()
        self._problem = ""

    @property
    def output(self) -> str:
        """`map_output` is for the map that the node started with, and not for other floors."""
        own = self._output if self.file == self._started_with else ""
        return own or self.file or _absolute(_USUAL_OUTPUT)

    @property
    def saved(self) -> SavedMap:
        """For the saved state."""
        return SavedMap(self.output if self._is_mapping else self.file, self._started_with)

    def to_resume(self, saved: SavedMap | None) -> str:
        """The map that the node had changed to when it saved this, if it was started as now."""
        is_same_start = saved is not None and saved.started_with == self._started_with
        return saved.file if saved and is_same_start and os.path.exists(saved.file) else ""

    def is_reading(self, settings: Settings) -> bool:
        """Whether these settings name the map that is in use."""
        return _absolute(settings.map_file) == self.file

    def is_in(self, saved: SavedMap | None) -> bool:
        """Whether a saved pose is one in the present map, or in a copy of it."""
        if saved is None or saved.file in (self.file, self.output):
            return True
        both = saved.file, self.file
        return all(map(os.path.isfile, both)) and filecmp.cmp(*both, shallow=False)

    def read(self, settings: Settings) -> BeaconMap:
        """Raises InputError, and then leaves all as it was."""
        file = _absolute(settings.map_file)
        if not (file or settings.mapping) and needs_map(settings.sensors.values()):
            raise InputError(
                "no map: set the parameter 'map_file', or 'mapping' to make one. If a parameter "
                "file sets it, its section must be named for this node, or be '/**' to apply to "
                "every node"
            )
        beacons = map_of(settings)
        # The localizer leaves these to their first use, which here would hold up the pose.
        import_module("scipy.special")
        _ = beacons.tree
        self.file = file
        return beacons

    def describe(self, count: int) -> str:
        """What is in use, for the log."""
        if self._is_mapping:
            return f"Mapping from {count} beacons. The map will be written to {self.output}"
        return (
            f"Using {count} beacons from {self.file}"
            if self.file
            else "Using position fixes, and no map"
        )

    def save(self, localizer: Localizer, datum: Datum | None) -> str:
        """Says what was written. Raises InputError, and then leaves the old file whole."""
        if not self._is_mapping:
            raise InputError("the parameter 'mapping' is false, so the map has not changed")
        if not len(beacons := localizer.mapped()):
            raise InputError("no beacon has been seen from several places yet")
        try:
            copy = "" if self.output in self._written else _copy_aside(Path(self.output))
            write_map(self.output, beacons, datum)
        except InputError as error:
            self._problem = str(error)
            raise
        self._written.add(self.output)
        self._problem = ""
        wrote = f"Wrote {len(beacons)} beacons to {self.output}"
        return f"{wrote}. The old file is {copy}" if copy else wrote

    def checks(self, localizer: Localizer) -> list[Check]:
        """While mapping: how far the map is, and whether the latest write worked."""
        if (mapper := localizer.mapper) is None:
            return []
        values = {
            "beacons": str(int(mapper.beacons.in_use.sum()) - len(mapper.candidates)),
            "candidates": str(len(mapper.candidates)),
            "retired": listed(mapper.retired),
            "file": self.output,
        }
        finding = Finding.MAP_NOT_SAVED if self._problem else Finding.MAPPING
        return [check("map", [finding], values, problem=self._problem)]


def _absolute(path: str) -> str:
    return os.path.abspath(os.path.expanduser(path)) if path else ""


def _copy_aside(path: Path) -> str:
    """Under the first name that is free, or that holds the same already."""
    if not path.is_file():
        return ""
    copies = (path.with_name(f"{path.stem}.old{n}{path.suffix}") for n in itertools.count(1))
    try:
        copy = next(each for each in copies if not each.exists() or filecmp.cmp(each, path, False))
        shutil.copy2(path, copy)
    except OSError as error:
        raise InputError(f"{path}: cannot keep a copy of it: {error.strerror}") from error
    return str(copy)
