"""Coordinate frames: the TF tree, sensor mounts and the base's tilt."""
