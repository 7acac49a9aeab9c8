"""Reflectors in scans and clouds, and the timing of a lidar's sweep."""
