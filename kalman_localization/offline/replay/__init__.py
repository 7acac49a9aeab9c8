"""Localization from a bag, written to a folder."""

from kalman_localization.offline.replay.command import RESULT_FILES, replay

__all__ = ["RESULT_FILES", "replay"]
