"""Keeping the map up while driving: new, moved and missing beacons."""
