"""Plain checks for mistakes in frames, names, types, clocks and publishers."""
