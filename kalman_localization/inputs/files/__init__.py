"""Text, tables and YAML, however users saved them."""
