"""What both nodes use."""
