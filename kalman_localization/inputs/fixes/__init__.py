"""Position fixes: from a kit, from satellites, and headings."""
