"""The motion: from a topic or from TF into the localizer, and back out as map to odom."""
