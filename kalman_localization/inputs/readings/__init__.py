"""What every decoder gives back, and reading a message of any type by field paths."""
