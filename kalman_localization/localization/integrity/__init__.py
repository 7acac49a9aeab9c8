"""Whether to believe the pose, and what to publish."""
