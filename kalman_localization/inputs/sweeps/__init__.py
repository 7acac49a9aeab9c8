"""A lidar's sweep: when each reflector was seen, and where it would be in an instant scan."""
