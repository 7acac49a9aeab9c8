"""Any sensor's way from its messages to scans: choose a decoder, find the mount, level."""
