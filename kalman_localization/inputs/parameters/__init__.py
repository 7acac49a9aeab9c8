"""The definition and validation of each ROS parameter."""
