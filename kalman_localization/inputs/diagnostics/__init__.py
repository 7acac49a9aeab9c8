"""What /diagnostics says, and the counts behind it."""
