"""A pose from no pose."""
