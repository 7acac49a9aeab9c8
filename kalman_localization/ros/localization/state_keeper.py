"""Saves the pose and calibration as the node runs, and restores them when it starts."""

import os
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import replace
from typing import Any

from kalman_localization.errors import InputError
from kalman_localization.inputs.common.checks import Check, check
from kalman_localization.inputs.common.findings import Finding
from kalman_localization.inputs.files.text import remove_abandoned_drafts
from kalman_localization.inputs.pipeline import Pipeline
from kalman_localization.inputs.saved_state import SavedState, load_state, save_state
from kalman_localization.ros.localization.map_keeper import MapKeeper


class StateKeeper:
    """Writes from another thread: a slow disk must not hold up the pose. No path, no writes."""

    def __init__(self, path: str, pipeline: Pipeline, maps: MapKeeper, logger: Any) -> None:
        self._path = os.path.expanduser(path)
        self._pipeline, self._maps = pipeline, maps
        self._logger = logger
        self._writer = ThreadPoolExecutor(max_workers=1)
        self._writing: Future[None] | None = None
        self._saved: SavedState | None = None
        self._problem = ""

    def restore(self) -> None:
        """A file that cannot be used is reported, and the node starts as it would without it."""
        if self._path:
            remove_abandoned_drafts(self._path)
        if not os.path.exists(self._path):
            return
        try:
            state = load_state(self._path)
            self._go_to_its_floor(state)
            changed = self._pipeline.restore(state, self._maps.is_in(state.map))
        except InputError as error:
            self._logger.warning(f"The saved pose is not used: {error}")
        else:
            self._logger.info(f"Restored the pose and the calibration from {self._path}")
            if changed:
                self._logger.info(
                    f"Changed since the state was saved: {', '.join(changed)}. "
                    "The new values replace what had been learned for them"
                )

    def _go_to_its_floor(self, state: SavedState) -> None:
        if (file := self._maps.to_resume(state.map)) and file != self._maps.file:
            settings = replace(self._pipeline.settings, map_file=file)
            self._pipeline.set_map(self._maps.read(settings))
            self._pipeline.configure(settings)

    def save(self) -> None:
        """Start a write, unless one is under way."""
        if self._writing is None or self._writing.done():
            self._writing = self._writer.submit(self._write, self._state())

    def checks(self) -> list[Check]:
        """Whether the latest save worked."""
        finding = Finding.NOT_SAVED if self._problem else Finding.SAVING
        return [check("saved state", [finding], {}, problem=self._problem)] if self._path else []

    def close(self) -> None:
        """Save the final state, and wait for the disk."""
        self._writer.shutdown()
        self._write(self._state())
        if self._problem:
            self._logger.warning(f"The state was not saved: {self._problem}")

    def _state(self) -> SavedState | None:
        """With no pose worth saving, the file's calibration is still put right if spoiled."""
        pipeline = self._pipeline
        if state := pipeline.saved_state():
            return state._replace(map=self._maps.saved)
        return self._saved and pipeline.updated(self._saved)

    def _write(self, state: SavedState | None) -> None:
        if not self._path or state is None or state == self._saved:
            return
        try:
            save_state(self._path, state)
        except InputError as error:
            self._problem = str(error)
        else:
            self._saved, self._problem = state, ""
