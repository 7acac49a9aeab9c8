"""Coordinate frames: the TF tree, sensor mounts and map to odom."""
