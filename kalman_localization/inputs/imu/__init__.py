"""The gyro and the tilt."""
